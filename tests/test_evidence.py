"""A small run of each command that makes a figure of the manual, so that none can rot."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pytest

from tests.calibration import calibrate, estimator_study, random_jobs
from tests.faults import (
    audits,
    grid_study,
    heat,
    more_mutants,
    more_terms,
    mutants,
    own_faults,
    own_mutants,
    own_noises,
    power,
)

RUNS = [
    (calibrate, "--seeds 3 --first-seed 0 --only linearization.bound", "passed | 3 of 3"),
    (power, "fixed_seed", "Failed, of 1: 1 in the quick run, 1 in the standard one."),
    (estimator_study, "meshes --hurst 0.3 --paths 2", "| 0.3 | `triangle` | tanh |"),
    (estimator_study, "grids --hurst 0.3 --paths 2", "| 0.3 | tanh | 400 × 20, 1 |"),
    (estimator_study, "schemes --paths 1", "| `chessboard` | `chessboard` 100% |"),
    (random_jobs, "3 --seconds 1", "| within | "),
    (mutants, "sine-Gordon float64 v0 1/√dt", "| all | 1 | 1 | 0 | 0 | 1 | 0 | 0 | 0 |"),
    (
        more_mutants,
        "developed sine-Gordon linearised",
        "| all | 1 | 1 | 0 | 0 | 0 | 1 | 0 | 0 | 0 |",
    ),
    (grid_study, "orders leapfrog --hurst 0.35", "(0.233) | more than"),
    (grid_study, "one-step backward_euler --hurst 0.5", "(0.250) | 0."),
    (heat, "tamed --noises rough", "| tamed differences | Allen-Cahn | 0.3"),
    (own_faults, "rod, u_xx hidden 1.25", "('wrong', 'fail', True): 1"),
    (
        own_mutants,
        "sine-Gordon float64 u_xx 1.03 --generators rng",
        "| rng | 1 | 1 | 0 |",
    ),
    (audits, "halved --seeds 1 --seed 0", "| heat, halved diffusivity | 0 | 0 | 1 | 1 |"),
    (more_terms, "mutants advection 1.03", "| all | 1 | 1 | 0 | 0 | 1 |"),
    (own_noises, "white cells", "fail true"),
    (grid_study, "faults past_the_limit", "| fail | stability |"),
    (grid_study, "alarms leapfrog --seeds 1 --seed 1", "leapfrog: {'pass': 1}"),
]


@pytest.mark.parametrize(("module", "words", "shown"), RUNS, ids=[run[1] for run in RUNS])
def test_a_table_can_be_made(module, words, shown, small_studies, monkeypatch, capsys):
    """Small grids do: this shows only that a command works. Its `tox` run has the real grids."""
    monkeypatch.setattr(module, "ProcessPoolExecutor", partial(ThreadPoolExecutor, 1))
    monkeypatch.setattr(calibrate, "SYNTHETIC_RUNS", 1000)
    monkeypatch.setattr(calibrate, "BATCHED", {})
    monkeypatch.setattr(sys, "argv", [module.__name__, *words.split()])
    assert not module.main()
    assert shown in capsys.readouterr().out


def test_a_benchmark_can_be_run(monkeypatch):
    """Its figure is printed, and is not judged: the session fails since the others are missing."""
    monkeypatch.delenv("PYTEST_XDIST_WORKER", raising=False)  # it would disable benchmarks
    chosen = ["tests/benchmarks", "--part", "targets", "-k", "one_worker"]
    command = [sys.executable, "-m", "pytest", *chosen, "-p", "no:cacheprovider"]
    run = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True)
    assert " 1 passed" in run.stdout
    assert "ALERT one-worker was not measured" not in run.stdout
    assert "ALERT steps was not measured" in run.stdout
