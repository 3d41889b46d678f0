"""From `roughwave simulate` to `roughwave estimate`, as a user types them."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import roughwave as rw
from roughwave.cli import main
from roughwave.data.files import read_file
from roughwave.data.matrix import Choices
from roughwave.data.saved_paths import MeshParameters, read_parameters

FORMAT_1 = Path(__file__).parents[1] / "data" / "simulation-format-1.npz"
FLAGS = "--l1 0.5 --l2 0.5 --F tanh(u)"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(command, status=(0,)):
        found = main(shlex.split(command))
        out, err = capsys.readouterr()
        assert found in status, out + err
        return err if found == 2 else out

    return run


@pytest.fixture
def estimate(run):
    def estimate(arguments):
        return json.loads(run(f"estimate {arguments} --json", (0, 3)))

    return estimate


@pytest.fixture
def v(run):
    run("simulate --seed 1")
    return np.load("simulation.npz")["v"]


def resave(source, target, **changes):
    with np.load(source) as file:
        np.savez(target, **(dict(file) | changes))


def test_defaults_are_the_papers_model(v):
    model = rw.Model(hurst=0.35, theta=1.0, F=np.tanh, u0=lambda x: np.exp(-x * x))
    expected = rw.simulate(model, rw.Mesh(64, 64, 0.5, 0.5, 0.4), seed=1)[0]
    np.testing.assert_allclose(v, expected, atol=1e-9)


def test_the_stored_parameters_make_the_same_paths_again(run):
    said = run(
        "simulate --hurst 0.6 --theta 0.5 --F 1+u^2/9 --u0 sin(x) --v0 x --n1 8 --n2 16 --l1 0.25 "
        "--l2 1 --t0 0.1 --x0 -0.3 --substeps 2 --replicates 3 --scheme paper"
    )
    stored = vars(read_parameters(Path("simulation.npz")))
    assert f"seed {stored['seed']}" in said
    flags = " ".join(f"--{key}={value}" for key, value in stored.items() if key != "version")
    run(f"simulate {flags} --workers 1 --out again.npz")
    model = rw.Model(0.6, 0.5, lambda u: 1 + u**2 / 9, np.sin, lambda x: x)
    mesh = rw.Mesh(8, 16, 0.25, 1, 0.1, -0.3, 2)
    expected = rw.simulate(model, mesh, 3, seed=stored["seed"], scheme="paper")
    for name in ("simulation.npz", "again.npz"):
        np.testing.assert_allclose(np.load(name)["v"], expected, atol=1e-9)


def test_the_new_terms_reach_the_solver_and_the_file(run):
    run(
        "simulate --seed 3 --drift=-sin(u) --damping 0.2 --speed 1.5 --boundary neumann "
        "--nt 6 --nx 9 --dx 0.3 --dt 0.1 --x0 -1"
    )
    model = rw.Model(
        0.35, 1, np.tanh, lambda x: np.exp(-x * x), None, lambda u: -np.sin(u), 0.2, 1.5
    )
    expected = rw.simulate(model, rw.Grid(6, 9, 0.1, 0.3, -1, "neumann"), seed=3)[0]
    stored = vars(read_parameters(Path("simulation.npz")))
    flags = " ".join(f"--{key}={value}" for key, value in stored.items() if key != "version")
    run(f"simulate {flags} --out again.npz")
    for name in ("simulation.npz", "again.npz"):
        np.testing.assert_allclose(np.load(name)["u"], expected, atol=1e-9)


@pytest.mark.parametrize(
    ("flags", "mark", "number"),
    [
        ("--drift 0.0 --damping 0 --speed 1", "roughwave_format", 1),
        ("--nt 4", "roughwave_grid_format", 1),
        ("--drift u", "roughwave_format", 2),
        ("--damping 0.1", "roughwave_format", 2),
        ("--speed 2", "roughwave_grid_format", 2),
        ("--boundary periodic", "roughwave_grid_format", 2),
    ],
)
def test_only_a_new_term_makes_a_file_of_format_2(run, flags, mark, number):
    run(f"simulate {flags}")
    with np.load("simulation.npz") as file, np.load(FORMAT_1) as old:
        assert file[mark] == number
        keys, old_keys = (set(json.loads(str(each["parameters"]))) for each in (file, old))
    assert (keys - {"nt", "nx", "dt", "dx"} <= old_keys) == (number == 1)


def test_estimate_names_a_drift_and_damping_that_it_leaves_out(run):
    assert "not fit for estimating" in run("simulate --seed 1 --drift=-2*u --damping 0.3")
    (warning, *_) = json.loads(run("estimate simulation.npz --json", (3,)))["warnings"]
    assert warning["name"] == "extra-terms"
    assert "drift -2*u and damping 0.3" in warning["message"]


@pytest.mark.parametrize(
    "flags", ["--speed 2", "--speed 2 --out a.csv", "--dx 2 --out a.csv", "--boundary dirichlet"]
)
def test_the_hint_estimates_theta_at_another_speed_and_between_walls(run, flags):
    said = run(f"simulate --seed 1 --F 1 --theta 0.7 {flags}")
    found = json.loads(run(said.split("Next: roughwave ")[1] + " --json --hurst 0.35"))
    four_standard_errors = 4 / np.sqrt(2 * 32 * 32)
    assert found["theta"] == pytest.approx(0.7, rel=four_standard_errors)


def test_simulate_gives_the_times_that_it_used(run):
    said = run("simulate --n1 2 --n2 2 --t0 0.4")  # the lattice has the step 0.25 / √2
    assert "from t0 = 0.53033 to t = 1.23744. The lattice has no time 0.4" in said
    assert "has no time" not in run("simulate --n1 2 --n2 2 --t0 0")


def test_each_run_has_a_fresh_seed(run):
    assert run("simulate --n1 8 --n2 8") != run("simulate --n1 8 --n2 8")


def test_csv_keeps_every_bit_and_its_hint_works(run, v):
    hint = run("simulate --seed 1 --out new/v.csv").split("Next: roughwave ")[1]
    np.testing.assert_array_equal(np.loadtxt("new/v.csv", delimiter=","), v)
    from_npz = run("estimate simulation.npz --hurst estimate --json", (0, 3))
    assert json.loads(run(hint + " --json", (0, 3)))["theta"] == json.loads(from_npz)["theta"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--out file/v.npz", "Cannot write into"),
        ("--out folder.npz", "must name a file"),
        ("--out v.txt", ".npz or .csv"),
        ("--out v.csv --replicates 2", "holds one path"),
        ("--n1 20000 --n2 20000", "too large"),
        ("--hurst 0.2", "outside"),
        ("--u0 exp(-u)", "The variable is x"),
        ("--drift sin(y)", "--drift 'sin(y)': y is unknown. The variables are u, x, t"),
        ("--damping -1", "would amplify"),
        ("--speed 0", "speed=0 must be greater than 0"),
        ("--n1 8 --boundary neumann", "--n1 is for a null mesh, and --boundary for"),
        ("--n1 8 --speed 2", "--n1 is for a null mesh, and --speed for"),
    ],
)
def test_simulate_refuses_before_the_work(run, monkeypatch, flags, message):
    monkeypatch.setattr("roughwave.solver.paths.job_of", None)
    Path("file").touch()
    Path("folder.npz").mkdir()
    assert message in run(f"simulate {flags}", (2,))


def test_simulate_says_how_far_it_refined_and_obeys_substeps(run):
    flags = "simulate --boundary neumann --nt 4 --nx 5 --dx 0.25 --F 1 --theta 1e-3 --drift=-50*u"
    assert "the lattice was refined to" in run(flags)
    refined = read_parameters(Path("simulation.npz"))
    assert refined.substeps > 1
    assert "refined" not in run(f"{flags} --substeps 1")
    assert read_parameters(Path("simulation.npz")).substeps == 1


def test_a_long_simulation_shows_its_progress(run, monkeypatch, capsys):
    monkeypatch.setattr("roughwave.commands.simulation_progress._FIRST_WAIT", 0)
    assert main(["simulate", "--nt", "2", "--nx", "3", "--theta", "0.0123"]) == 0
    lines = capsys.readouterr().err.splitlines()
    assert lines[0].startswith("Measuring how fine the lattice must be")
    assert lines[-1] == "Simulating: 100% done, about 0:00:00 left."


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--covariance exp(-r^2) --boundary periodic", "not positive definite"),
        ("--eigenvalues 1/k", "Give --boundary"),
        ("--nt 4 --drift=-1e5*u --substeps 1", "The step is unstable"),
        ("--equation heat --boundary neumann --dx 1e200", "--dx is 1e+200, which is too large"),
        ("--equation heat --boundary neumann --diffusivity 1e308 --dt 1e10", "too large"),
        ("--equation heat --boundary neumann --x0 1e20", "cannot tell points apart"),
        ("--equation heat --boundary neumann --u0 log(x-2)", "u0 is NaN or infinite"),
        ("--dx 1e-200 --drift u", "too small"),
    ],
)
def test_a_simulation_that_is_refused_replaces_no_file(run, flags, message):
    Path("mine.npz").write_text("mine")
    assert message in run(f"simulate {flags} --out mine.npz", (2,))
    assert Path("mine.npz").read_text() == "mine"


def test_a_covariance_need_only_fit_the_light_cone(run):
    """On the grid's own interval, which is shorter, no ring would hold it."""
    assert "Wrote" in run("simulate --covariance 1/(1+r^2) --F 1")


def test_json_is_the_librarys_answer(estimate, run):
    run("simulate --seed 1 --n1 32 --n2 16 --l1 0.25 --l2 0.5 --hurst 0.45 --F 2+sin(u)")
    v = np.load("simulation.npz")["v"]
    for flag, hurst, source in (
        ("", 0.45, "file"),
        ("--hurst 0.4", 0.4, "given"),
        ("--hurst estimate", None, "estimated"),
    ):
        expected = rw.estimate(v, l1=0.25, l2=0.5, F=lambda u: 2 + np.sin(u), hurst=hurst)
        found = estimate(f"simulation.npz {flag}")
        assert found["hurst_source"] == source
        for key in ("theta", "theta_interval", "hurst", "hurst_interval", "paper_theta"):
            np.testing.assert_array_equal(found[key], getattr(expected, key))


def test_the_table_says_where_h_came_from_and_never_varies(run, v):
    table = run("estimate simulation.npz", (0, 3))
    assert re.search(r"^H +0\.35 +taken from the file", table, re.M)
    assert re.search(r"^theta +[\d.]+ +[\d.]+ to [\d.]+$", table, re.M)
    assert table == run("estimate simulation.npz", (0, 3))
    assert "estimated from these data" in run("estimate simulation.npz --hurst estimate", (0, 3))


def test_warnings_give_status_3_in_every_output(run, v):
    wrong = "estimate simulation.npz --F exp(-3*u)"
    warnings = json.loads(run(f"{wrong} --json --html page.html", (3,)))["warnings"]
    table = run(wrong, (3,))
    assert "in place of the file's tanh(u)" in table
    for text in (table, Path("page.html").read_text("utf-8")):
        assert "Do not trust" in text
        assert warnings[0]["name"] in text


def test_replicates_are_picked_by_a_flag(run, estimate):
    run("simulate --seed 1 --replicates 3 --n1 16 --n2 16")
    assert "--replicate 1 to 3" in run("estimate simulation.npz", (2,))
    np.save("last.npy", np.load("simulation.npz")["v"][2])
    alone = estimate(f"last.npy {FLAGS} --hurst 0.35")
    assert estimate("simulation.npz --replicate 3")["theta"] == alone["theta"]


def test_a_stored_file_reference_runs_only_when_given_again(run):
    Path("mine.py").write_text("open('ran', 'w').close()\nfrom numpy import tanh\n")
    run("simulate --seed 1 --F mine.py:tanh")
    Path("ran").unlink()
    assert "--F 'mine.py:tanh'" in run("estimate simulation.npz", (2,))
    assert not Path("ran").exists()
    run("estimate simulation.npz --F mine.py:tanh", (0, 3))
    assert Path("ran").exists()


def test_format_1_stays_readable(estimate):
    assert read_parameters(FORMAT_1) == MeshParameters(
        hurst=0.4, theta=0.8, F="2 + sin(u)", u0="exp(-x^2)", v0="0", n1=16, n2=32, l1=0.25,
        l2=0.5, t0=0.0, x0=0.0, substeps=1, replicates=1, seed=1, scheme="triangle",
        version="0.1.0",
    )  # fmt: skip
    assert read_file(FORMAT_1, Choices()).values.shape == (17, 33)
    four_standard_errors = 4 / np.sqrt(2 * 16 * 32)
    found = estimate(shlex.quote(str(FORMAT_1)))
    assert found["theta"] == pytest.approx(0.8, rel=four_standard_errors)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"roughwave_format": 5}, "Upgrade"),
        ({"parameters": "{}"}, "damaged"),
        ({"parameters": np.array({}, dtype=object)}, "damaged"),
        ({"v": np.eye(12)}, "Give --l1 and --l2"),
    ],
)
def test_stored_parameters_that_do_not_fit_are_refused(run, changes, message):
    resave(FORMAT_1, "changed.npz", **changes)
    assert message in run("estimate changed.npz", (2,))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("v.npy --F u", "--l1 and --l2"),
        ("v.npy --l1 1 --l2 1", "--F"),
        ("v.npy --dt 1 --F u", "both --dt and --dx"),
        (f"v.npy {FLAGS} --dt 1 --dx 1", "not both"),
        ("v.npy --l1 0 --l2 1 --F u", "l1=0"),
        (f"v.npy {FLAGS} --hurst 0.25", "outside"),
        (f"v.npy {FLAGS} --html v.npy", "ends in .html"),
        ("simulation.npz --dt 1 --dx 1", "already on a null mesh"),
    ],
)
def test_estimate_names_what_is_missing_or_wrong(run, v, arguments, message):
    np.save("v.npy", v)
    assert message in run(f"estimate {arguments}", (2,))


def test_the_tutorial_can_be_followed(run):
    page = (Path(__file__).parents[3] / "docs" / "estimate.md").read_text("utf-8")
    steps = re.findall(r"^\$ roughwave (.*)\n((?:(?!\$|```).*\n)*)", page, re.M)
    assert len(steps) >= 5
    for command, shown in steps:
        assert shown.split("\n")[0] in run(command)


def test_the_page_stands_alone_and_keeps_names_as_text(run):
    run("simulate --seed 1 --n1 256 --n2 128")
    np.savez("a&b.npz", **{"<script>\x1b[2J": np.load("simulation.npz")["v"]})
    table = run(f"estimate a&b.npz {FLAGS}*(u<99) --html page.html", (0, 3))
    page = Path("page.html").read_text("utf-8")
    assert "\x1b" not in table + page
    assert "<script" not in page
    for text in ("a&amp;b.npz", "&lt;script&gt;", "u&lt;99", "The field (one value in 2 × 1)"):
        assert text in page
    assert page.count("<figure>") == 4
    assert set(re.findall(r'(?:src|href)="(.{5})', page)) == {"data:"}


@pytest.mark.parametrize(("substeps", "status"), [(1, 3), (4, 0)])
def test_the_paper_schemes_coarse_paths_are_named(substeps, status, tmp_path, capsys):
    out = str(tmp_path / "paper.npz")
    flags = ["--scheme", "paper", "--substeps", str(substeps), "--n1", "16", "--n2", "16"]
    assert main(["simulate", "--seed", "0", "--out", out, *flags]) == 0
    assert ("not fit for estimating" in capsys.readouterr().out) == bool(status)
    assert main(["estimate", out]) == status
    assert ("paper-scheme" in capsys.readouterr().out) == bool(status)


@pytest.mark.parametrize("where", ["--n1 32 --n2 32", "--nt 32 --nx 41"])
def test_all_the_paths_of_a_file_give_one_narrower_estimate(run, where):
    hint = run(f"simulate --seed 1 --theta 0.8 --replicates 16 {where}").split("Next: roughwave ")[
        1
    ]
    pooled, one = (json.loads(run(f"{h} --json")) for h in (hint, hint.replace("all", "1")))
    assert (pooled["paths"], pooled["theta"]) == (16, pytest.approx(0.8, rel=0.025))
    assert np.ptp(pooled["theta_interval"]) < np.ptp(one["theta_interval"]) / 3


def test_a_path_of_another_equation_is_not_pooled_in_silence():
    paths = rw.simulate(rw.Wave(0.35), rw.Mesh(32, 32, 0.5, 0.5, 0.4), 12, seed=1)
    paths[5] *= 2
    found = rw.estimate(paths, 0.5, 0.5, np.ones_like, pooled=True)
    assert "unlike-paths" in [warning.name for warning in found.warnings]
