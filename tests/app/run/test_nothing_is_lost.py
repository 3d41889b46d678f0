"""One rule for the outputs of every command."""

import os
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import roughwave as rw
from roughwave.checks.engine.suites import STUDY
from roughwave.cli import main
from roughwave.reports.output import write_report
from roughwave.reports.own_files import require_own_files
from roughwave.reports.stored.results_file import read_record
from tests.faults.examples import leapfrog

STORED = Path(__file__).parents[2] / "reports" / "stored"
PSI = ["verify", "--profile", "quick", "--only", "closed-form.psi"]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def refused(command, said, capsys):
    before = files()
    assert main(command) == 2
    assert said in capsys.readouterr().err
    assert files() == before


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_the_report_does_not_replace_its_baseline(link, capsys):
    assert main(PSI) == 0
    baseline = "roughwave-report/results.json"
    if link:
        link(baseline, baseline := "other.json")
    refused([*PSI, "--baseline", baseline], "is the baseline", capsys)
    with pytest.raises(rw.InputError, match="is the baseline"):
        rw.verify(only="closed-form.psi", baseline=baseline, out=Path("roughwave-report").resolve())


@pytest.mark.parametrize(
    ("command", "link", "said"),
    [
        ("estimate d.html --html d.html --F 1", "", "the file of data"),
        ("estimate d.html --html link.html --F mine.py:F", "link.html", "the file of --F"),
        ("simulate --u0 mine.py:F --out link.npz", "link.npz", "the file of --u0"),
        ("converge --solver mine.py:F --out .", "summary.md", "the file of --solver"),
        ("converge --command 'sh mine.py' --out .", "errors.csv", "a file of --command"),
        ("verify --out . --history results.json", "", "is the history"),
    ],
)
def test_an_output_that_is_an_input_is_refused(command, link, said, capsys):
    np.savetxt("d.html", np.eye(9))
    Path("mine.py").write_text("F = abs\n")
    if link:
        os.symlink("mine.py", link)
    refused(shlex.split(command), said, capsys)


@pytest.mark.parametrize("name", STUDY.files)
def test_a_file_of_the_users_with_one_of_our_names_is_not_replaced(name):
    if name == "errors.pdf":
        Figure().savefig(name)
    else:
        Path(name).write_text('{"format": 1, "title": "roughwave: my notes"}\n')
    before = files()
    with pytest.raises(rw.InputError, match=f"{name}, but roughwave did not write it"):
        rw.converge(leapfrog, out=".")
    assert files() == before


def test_our_own_files_are_replaced_until_the_user_edits_one():
    study = read_record(STORED / "study-1.json")
    write_report(study, Path())
    assert main([*PSI, "--out", "."]) == 0
    require_own_files(Path(), STUDY.files)
    Path("errors.tex").write_text(Path("errors.tex").read_text().replace("Additive", "My"))
    with pytest.raises(rw.InputError, match=r"errors\.tex, but it was changed"):
        require_own_files(Path(), STUDY.files)
    shutil.copy(STORED / "study-1.json", "results.json")  # an earlier release kept no digests
    require_own_files(Path(), STUDY.files)


def test_the_figure_is_replaced_with_the_other_files_or_not_at_all(monkeypatch):
    study = read_record(STORED / "study-1.json")
    for name in STUDY.files:
        Path(name).write_text("old")
    before, replace = files(), Path.replace
    for unlucky in ("errors.pdf", "results.json"):

        def full_disk(path, target, unlucky=unlucky):
            if target.name == unlucky and path.read_bytes() != b"old":
                raise OSError(28, "No space left on device")
            return replace(path, target)

        monkeypatch.setattr(Path, "replace", full_disk)
        with pytest.raises(rw.InputError, match="No space"):
            write_report(study, Path())
        assert files() == before


def test_an_earlier_simulation_of_the_default_name_is_kept(capsys):
    seen = []
    for seed in ("1", "2", "2", "3"):
        assert main(["simulate", "--seed", seed, "--n1", "8", "--n2", "8"]) == 0
        seen.append(Path("simulation.npz").read_bytes())
    kept = {"simulation-1.npz": seen[0], "simulation-2.npz": seen[1], "simulation.npz": seen[3]}
    assert {path.name: content for path, content in files().items()} == kept
    assert "is kept as simulation-2.npz" in capsys.readouterr().out
    assert main(["simulate", "--out", "simulation.npz"]) == 0
    assert len(files()) == 3
    assert Path("simulation.npz").read_bytes() != seen[3]


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("plot study.json missing.json --out mine.pdf", "missing.json"),
        ("plot study.json --slope 1e300 --out mine.pdf", "A slope must be"),
        ("estimate flat.npy --dt 1 --dx 1 --F 1 --html mine.html", "smooth-data"),
        ("accept failed.json baseline.json", "failed checks"),
        ("verify --only no-such-check", "no-such-check"),
        ("converge --solver mine.py:missing", "missing"),
    ],
)
def test_a_refusal_replaces_no_earlier_output(command, said, capsys):
    study = (STORED / "study-1.json").read_text("utf-8")
    Path("study.json").write_text(study, "utf-8")
    Path("failed.json").write_text(study.replace('"pass"', '"fail"'), "utf-8")
    write_report(read_record(Path("study.json")), Path("roughwave-report"))
    shutil.copy(STORED / "baseline-1.json", "baseline.json")
    np.save("flat.npy", np.ones((20, 30)))
    for name in ("mine.pdf", "mine.html", "mine.py"):
        Path(name).write_text("# mine")
    refused(command.split(), said, capsys)
