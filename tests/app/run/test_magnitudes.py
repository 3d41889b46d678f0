"""Finite numbers that are too large or too small are refused at once, with their flag."""

from pathlib import Path

import numpy as np
import pytest

import roughwave as rw
from roughwave.cli import main
from tests.faults.examples import FOLDER, leapfrog

WAVE = ["converge", "--solver", f"{FOLDER / 'leapfrog.py'}:solve"]
ENERGY = [*WAVE, "--boundary", "dirichlet", "--eigenvalues", "k**-2"]
HEAT = [*WAVE, "--equation", "heat", "--boundary", "dirichlet"]
ESTIMATE = ["estimate", "u.npy", "--F", "1"]
FLAGS = [
    *((WAVE, flag) for flag in ("--time", "--domain 0", "--speed", "--theta", "--courant")),
    *((HEAT, flag) for flag in ("--time", "--domain 0", "--diffusivity", "--theta")),
    *((ESTIMATE, flag) for flag in ("--dt", "--dx", "--speed", "--l1", "--l2")),
    (ENERGY, "--energy"),
    (WAVE, "--F"),
    (["verify"], "--theta"),
]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(("value", "word"), [("1e-300", "small"), ("1e300", "large")])
@pytest.mark.parametrize(("command", "flag"), FLAGS)
def test_an_extreme_flag_is_named(command, flag, value, word, capsys):
    assert main([*command, *flag.split(), value]) == 2
    assert f"{flag.split()[0]} is {float(value):g}, which is too {word}" in capsys.readouterr().err
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ([*ENERGY, "--energy", "1e-12"], "--energy 1e-12 is too short"),
        ([*WAVE, "--damping", "1e300"], "--damping is 1e+300"),
        ([*WAVE, "--domain", "-1e308", "1e308"], "the length of --domain"),
        ([*WAVE, "--domain", "1e15", "1e15+1"], "too short for its distance from 0"),
    ],
)
def test_other_extremes_are_named(command, said, capsys):
    assert main(command) == 2
    assert said in capsys.readouterr().err


def test_a_model_from_python_has_the_same_limits():
    with pytest.raises(rw.InputError, match="speed is 1e-300"):
        rw.converge(leapfrog, model=rw.Wave(speed=1e-300))


def test_extreme_coordinates_in_a_file_are_named(capsys):
    u = np.random.default_rng(0).normal(size=(20, 30))
    np.savez("u.npz", u=u, dt=1e-300, dx=1e300)
    assert main(["estimate", "u.npz", "--F", "1"]) == 2
    assert "is 1e-300, which is too small" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("dt", "dx", "speed", "name"),
    [
        (1e-300, 1, 1, "no-null-mesh"),
        (1e-300, 1, 1e-300, "no-null-mesh"),
        (1e300, 1, 1e300, "no-null-mesh"),
        (1, 1e-300, 1e-300, "out-of-scale"),
        (1, 1e300, 1e300, "out-of-scale"),
    ],
)
def test_extreme_steps_from_python_are_refused(dt, dx, speed, name):
    (u,) = rw.simulate(rw.Model(0.35, F=np.ones_like), rw.Grid(64, 65, 1 / 64, 1 / 64), seed=0)
    with pytest.raises(rw.InputError, match=f"^{name}: "):
        rw.estimate(u, dt=dt, dx=dx, speed=speed, F=np.ones_like)
