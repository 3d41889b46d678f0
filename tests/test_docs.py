"""The manual and the examples against the product."""

import re
import runpy
import shlex
from pathlib import Path

import numpy as np
import pytest

import roughwave as rw
from roughwave.checks.engine.catalogue import catalogue
from roughwave.cli import main, make_parser

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = ROOT / "examples" / "numpy_solver.py"


def test_the_manual_names_every_family_and_no_check_that_is_gone():
    named = set(re.findall(r"`([\w.-]+)`", "".join(page.read_text("utf-8") for page in PAGES)))
    ids, families = ({getattr(claim, key) for claim in catalogue()} for key in ("id", "family"))
    assert [c.id for c in catalogue() if not named & {c.id, c.family}] == []
    checks = {name for name in named if name.partition(".")[0] in families and "." in name}
    assert checks - ids <= {"solver.py"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#:]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]


def test_every_command_of_the_manual_parses():
    text = "".join(page.read_text("utf-8") for page in PAGES).replace("\\\n", "")
    commands = re.findall(r"^(?:\$ |    |.* && )?roughwave ([a-z]+(?: .*--.*)?)$", text, re.M)
    assert len(commands) > 25
    for command in commands:
        assert callable(make_parser().parse_args(shlex.split(command)).run)


def test_the_example_is_the_triangle_scheme(monkeypatch):
    """On the same noise it gives the built-in solver's path, so it has its law."""
    example = runpy.run_path(str(EXAMPLE))
    model = rw.Model(0.3, 1.4, np.sin, np.cos, np.tanh)
    mesh = rw.Mesh(3, 5, 0.6, 0.5, 0.2, x0=0.3, substeps=2)

    def its_strips(covariance, hurst, steps, count, rng):
        noise = example["triangle_noise"](hurst, steps, 2 * steps - 1, rng)
        return (noise[None, n, n : 2 * steps - 1 - n] for n in range(steps))

    monkeypatch.setattr("roughwave.solver.wave.strips.strips", its_strips)
    theirs = example["solve"](model, mesh, np.random.default_rng(0))
    ours = rw.solve(model, mesh, np.random.default_rng(0), scheme="triangle")
    assert theirs == pytest.approx(ours, abs=1e-12)


def test_the_walk_through_finds_its_bug(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    right = EXAMPLE.read_text("utf-8")
    command = ["verify", "--profile", "quick", "--solver", "buggy.py:solve", "--exact"]
    command += ["--only", "variance.anisotropic-mesh"]
    Path("buggy.py").write_text(right.replace("model.theta / 2", "model.theta / 2**0.5"), "utf-8")
    assert main(command) == 1
    assert "as if the noise were multiplied by 1.4" in capsys.readouterr().out
    Path("buggy.py").write_text(right, "utf-8")
    assert main(command) == 0


def test_the_heat_equations_walk_through_finds_its_bug(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "test-a-heat-solver.md").read_text("utf-8")
    right = re.search(r"```python\n(.*?)```", page, re.S)[1]
    Path("mine.py").write_text(right, "utf-8")
    Path("buggy.py").write_text(right.replace("grid.dx, 0.1", "grid.dx, 0.102"), "utf-8")
    first, second = re.findall(r"^roughwave (.*)", page.replace("\\\n", ""), re.M)
    assert main([*shlex.split(first), "--workers", "1"]) == 0
    report = Path("roughwave-report/index.html").read_text("utf-8")
    assert ("stochastic heat equation" in report, "wave equation" in report) == (True, False)
    assert main(["accept", "roughwave-report/results.json", "baseline.json"]) == 0
    assert main([*shlex.split(second), "--workers", "1", "--baseline", "baseline.json"]) == 1
    shown = capsys.readouterr().out
    for said in ("pass  equation", "No noise ", "Additive noise ", "The diffusivity"):
        assert re.search(rf"    ({said}.*)", page)[1] in shown
    assert "ALERT" in shown
    assert "--equation heat" in shown.partition("To repeat")[2]


def test_the_studys_walk_through_finds_its_bug(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "test-a-solver.md").read_text("utf-8")
    right = re.search(r"```python\n(.*?)```", page, re.S)[1]
    Path("mine.py").write_text(right, "utf-8")
    Path("buggy.py").write_text(right.replace("grid.dx, 0.2", "grid.dx, 0.21"), "utf-8")
    command = re.search(r"^roughwave (converge .*buggy.*\n.*)", page, re.M)[1].replace("\\\n", "")
    assert main(shlex.split(command.replace("buggy", "mine"))[:-2]) == 0
    assert main(shlex.split(command)) == 1
    shown = capsys.readouterr().out
    for said in ("pass  equation", "No noise ", "Additive noise ", "The solver converges"):
        assert re.search(rf"    ({said}.*)", page)[1] in shown
