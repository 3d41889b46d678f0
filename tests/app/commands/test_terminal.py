"""What a newcomer reads."""

import json
import shlex
import time
from pathlib import Path

import pytest

import roughwave as rw
from roughwave.cli import main
from roughwave.run.options import Options
from roughwave.run.running import Listener, run
from tests.faults.examples import SINE_GORDON, example

SOLVER = Path(__file__).parents[3] / "examples" / "sine_gordon.py"
STUDY = [
    *shlex.split("converge --profile quick --workers 1 --boundary dirichlet --time 0.75"),
    *("--theta=0.5", "--drift=-sin(u)", "--u0=sin(pi*x)", f"--solver={SOLVER}:solve"),
]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch, small_studies):
    """Small grids do: these tests are about what the terminal shows."""
    monkeypatch.chdir(tmp_path)


def test_a_failed_run_ends_with_its_cause_and_the_command_that_repeats_it(capsys):
    assert main([*STUDY, "--damping", "0.1"]) == 1
    lines = capsys.readouterr().out.splitlines()
    assert "u_tt + 0.1 u_t = u_xx − sin(u) + 0.5 Ẇ on [0, 1]" in lines[1]
    assert lines[3].split(None, 2) == ["pass", "stability", "short waves do not grow"]
    assert "Left out of this kind of study: time, space, law, energy." in lines
    assert any(line.endswith(": linearity, multiplicative, ito, weak, velocity.") for line in lines)
    assert "The damping is missing" in lines[-6]
    assert lines[-5:-3] == [
        "Declared:     u_tt = u_xx − 0.1 u_t − sin(u) + 0.5 Ẇ",
        "Your solver:  u_tt = u_xx − sin(u) + 0.5 Ẇ",
    ]
    assert main([*shlex.split(lines[-3].partition(": roughwave ")[2]), "--verbose"]) == 1
    assert "(at most 2×10⁻⁵, our own bound)" in capsys.readouterr().out


def test_a_record_shows_the_orders_and_each_cause():
    options = SINE_GORDON | {"model": rw.Wave(0.35, 0.6, 1, "sin(pi*x)", drift="-sin(u)")}
    only = ["convergence.equation", "convergence.additive"]
    record = rw.converge(example("sine_gordon"), profile="quick", only=only, **options)
    for shown in (str(record), record._repr_html_()):
        assert "amplitude is 17% too low" in shown
        assert f"{record.checks[1].estimate:.3f} ±" in shown


def test_verify_puts_the_results_of_the_users_model_first(capsys):
    only = "--profile quick --only closed-form.psi linearization.bound"
    assert main(shlex.split(f"verify {only} --theta 0.8 --F sin(u) --u0 cos(x)")) == 0
    shown = capsys.readouterr().out
    assert shown.index("Rate, your model") < shown.index("Closed forms") < shown.index("pass  ")
    record = json.loads(Path("roughwave-report/results.json").read_bytes())
    assert record["problem"] == "u_tt = u_xx + 0.8·sin(u) Ẇ; u0 = cos(x)"
    assert record["checks"][0]["id"] == "linearization.bound"
    assert main(["verify", "--F", "sin(u)"]) == 2
    assert "The solution of this model is 0" in capsys.readouterr().err


def test_a_slow_solver_hears_early_how_long_its_run_may_take():
    def slow(model, grid, dW):
        time.sleep(0.02)
        return example("sine_gordon")(model, grid, dW)

    class Impatient(Listener):
        def noted(self, note):
            raise TimeoutError(note)

    with pytest.raises(TimeoutError, match=r"may take about \d+ minutes"):
        run(Options(verb="converge", solver=slow, effort=20, workers=1, **SINE_GORDON), Impatient())
