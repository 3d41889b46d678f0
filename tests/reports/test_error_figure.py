"""The figure of errors, through `Record.plot`, `roughwave plot` and a study's report."""

import errno
import os
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import roughwave as rw
from roughwave.cli import main
from roughwave.reports.output import write_report
from roughwave.reports.stored.results_file import read_record, results_json
from tests.reports.samples import check, rate, record, unmeasured
from tests.reports.studies import STEPS, measured, study

RELEASED = Path(__file__).with_name("stored") / "study-1.json"  # of the last release


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def plotted(*records, **options):
    axes = Figure().add_subplot()
    for each in records:
        assert each.plot(axes, **options) is axes
    return axes


def legend(axes):
    texts = [axes.get_legend().get_title(), *axes.get_legend().get_texts()]
    return [" ".join(text.get_text().split()) for text in texts]


def guides(axes):
    ends = [np.log(line.get_xydata()) for line in axes.lines if line.get_linestyle() == "--"]
    return [round((b[1] - a[1]) / (b[0] - a[0]), 6) for a, b in ends]


def stored(name, run):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(results_json(run), "utf-8")
    return name


def words(svg):
    return " ".join(" ".join(ElementTree.parse(svg).getroot().itertext()).split())


@pytest.mark.parametrize(("against", "plot"), [("step", 0), ("time", 1)])
def test_a_released_record_gives_the_points_and_bars_of_its_report(against, plot):
    run = read_record(RELEASED)
    own = run.checks[0].plots[plot].series[0]
    x = np.array(own.x) ** (-1 if against == "step" else 1)
    axes = plotted(run, against=against)
    ((line, _, (bars,)),) = axes.containers
    expected = np.array(sorted(zip(x, own.y, own.error, strict=True)))
    assert line.get_xydata() == pytest.approx(expected[:, :2], rel=1e-3)
    halves = [(high[1] - low[1]) / 2 for low, high in bars.get_segments()]
    assert halves == pytest.approx(expected[:, 2], rel=0.05)
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    assert len(guides(axes)) == 1


@pytest.mark.parametrize(("name", "step"), [("time", "Δt"), ("space", "Δx")])
def test_schemes_share_the_refined_step_and_each_has_its_guide(name, step):
    orders = [0.5, 0.33, 0.25]
    axes = plotted(*(study(measured(name, order, 0.5), problem="walls") for order in orders))
    assert axes.get_xlabel() == step
    assert axes.get_ylabel() == "Error against the exact solution"
    assert [list(each[0].get_xdata()) for each in axes.containers] == [STEPS[::-1]] * 3
    assert guides(axes) == orders
    heading, *entries = legend(axes)
    assert "H = 0.5" in heading
    assert "walls" in heading
    assert entries == [f"mine.py:solve: order {order:.3f} ± 0.006" for order in orders]


def test_what_differs_between_records_is_said_of_each():
    two = study(measured(hurst=0.3), measured(hurst=0.4), measured("multiplicative"))
    own = study(measured("multiplicative", hurst=0.3), problem="F = sin(u)")
    heading, *entries = legend(plotted(two, own))
    assert "Problem 1: the default Problem 2: F = sin(u)" in heading
    assert [entry.partition("(")[2].partition(" noise")[0] for entry in entries] == [
        "H = 0.3, problem 1, Additive",
        "H = 0.4, problem 1, Additive",
        "H = 0.3, problem 2, Multiplicative",
    ]


def test_no_order_and_no_bars_are_shown_that_were_not_measured():
    hidden = plotted(study(measured("time", fitted=False)), label="mine")
    assert (legend(hidden)[1:], guides(hidden)) == (["mine"], [])
    smooth = plotted(study(measured("equation", 2, steps=["0.0490874", "0.0245437"])))
    assert not smooth.containers[0].has_yerr
    assert legend(smooth)[1].endswith("order 2.000")


def test_a_new_figure_is_pyplots_and_keeps_the_users_own_lines():
    axes = study().plot()
    assert axes.figure is pyplot.gcf()
    pyplot.close(axes.figure)
    axes.plot([0.01, 0.1], [0.1, 0.2], label="a paper's")
    assert "a paper's" in legend(study().plot(axes))
    axes.clear()
    assert len(legend(study().plot(axes))) == 2


@pytest.mark.parametrize(
    ("run", "against", "message"),
    [
        (record(rate(0.35)), "step", "comes from `roughwave verify`"),
        (record(check("noise.scale")), "step", "a test of a noise generator"),
        (study(check("convergence.law")), "step", "without --own-noise"),
        (
            study(unmeasured("convergence.contract", 0.35, "fail", "No dW.")),
            "step",
            "failed. No dW",
        ),
        (study(measured("equation")), "time", "no run times"),
        (study(measured(size=float("nan"))), "step", "above 0 and finite"),
        (study(), "cost", 'Use "step" or "time"'),
    ],
)
def test_a_record_that_cannot_be_drawn_is_refused(run, against, message):
    with pytest.raises(rw.InputError, match=message):
        run.plot(against=against)


def test_axes_that_cannot_take_the_curve_are_refused():
    with pytest.raises(rw.InputError, match="against step, not time"):
        study().plot(plotted(study()), against="time")
    with pytest.raises(rw.InputError, match="Give one Axes"):
        study().plot(Figure().subplots(2))


def test_labels_come_from_the_paths_and_stay_text(capsys):
    files = [
        stored("_a$x_$ <b>.json", study(problem="F = $u^$ \x1b")),
        stored("euler/results.json", study(verdict="fail")),
        stored("roughwave-report/results.json", study()),
        stored("a/same.json", study()),
        stored("b/same.json", study()),
    ]
    with matplotlib.rc_context({"text.usetex": True}):
        assert main(["plot", *files, "--out", "new/figure.svg"]) == 0
    for part in ("_a$x_$ <b> (", r"F = $u^$ \x1b", "euler (", "mine.py:solve (", "same.json ("):
        assert part in words("new/figure.svg")
    assert 'results.json is "fail"' in capsys.readouterr().err


def test_a_png_names_letters_that_its_font_lacks(capsys):
    assert main(["plot", stored("波.json", study()), "--out", "figure.PNG"]) == 0
    assert Path("figure.PNG").read_bytes().startswith(b"\x89PNG")
    assert "The font lacks" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("good.json --out good.json", "must end in .pdf"),
        ("old.svg --out old.svg", "is one of the files to read"),
        ("good.json verify.json --out old.svg", "verify.json: The record has no errors"),
        ("damaged.json --out old.svg", "are damaged"),
        ("missing.json --out old.svg", "Cannot read missing.json"),
        (". --out old.svg", "is a folder. Give results.json"),
    ],
)
def test_bad_input_costs_no_file(arguments, message, capsys):
    stored("old.svg", read_record(stored("good.json", study())))
    stored("verify.json", record(rate(0.35)))
    Path("damaged.json").write_text(results_json(study()).replace("1/16", "1/0"), "utf-8")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(["plot", *arguments.split()]) == 2
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_studys_own_figure_is_the_commands_and_follows_its_report(monkeypatch):
    folder, run = Path("roughwave-report"), study(replace(measured(), plots=()))
    write_report(run, folder)
    assert main(["plot", str(folder / "results.json"), "--out", "figure.pdf"]) == 0
    figure = Path("figure.pdf").read_bytes()
    assert (folder / "errors.pdf").read_bytes() == figure
    assert b"/Type3" not in figure

    def disk_is_full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    failed = study(unmeasured("convergence.contract", 0.35, "fail", "No dW."))
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", disk_is_full)
        with pytest.raises(rw.InputError, match="No space left"):
            write_report(failed, folder)
    assert (folder / "errors.pdf").read_bytes() == figure
    write_report(failed, folder)
    assert (folder / "errors.pdf").read_bytes() != figure


def test_a_figure_that_cannot_be_made_does_not_cost_the_results(monkeypatch):
    monkeypatch.setattr("roughwave.reports.output.figure_file", lambda *_: 1 / 0)
    write_report(study(replace(measured(), plots=())), Path())
    assert read_record("results.json").passed
