"""The mesh's rules."""

import math

import pytest

import roughwave as rw
from roughwave.solver.errors import InputError
from roughwave.solver.mesh import lattice

GOOD = {"n1": 32, "n2": 64, "l1": 0.5, "l2": 0.5, "t0": 0.4}


def test_the_papers_mesh():
    mesh = rw.Mesh(**GOOD, substeps=2)
    assert (mesh.h1, mesh.h2) == (1 / 64, 1 / 128)
    assert mesh.step == pytest.approx(1 / (256 * math.sqrt(2)))
    assert mesh.t0 == pytest.approx(0.4005, abs=5e-5)
    assert lattice(mesh) == (4, 2, 145, 401)


def test_the_first_index_runs_left_and_the_second_right():
    mesh = rw.Mesh(n1=2, n2=3, l1=0.6, l2=0.3, t0=0, x0=-1.2)
    t, x = mesh.points()
    assert t.shape == x.shape == (3, 4)
    assert (t[0, 0], x[0, 0]) == (0, -1.2)
    assert (t[2, 1], x[2, 1]) == pytest.approx((0.7 / math.sqrt(2), -1.2 - 0.5 / math.sqrt(2)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"n1": 0}, "n1=0 must be at least 1"),
        ({"n2": 2.0}, "n2=2.0 is not a whole number"),
        ({"n2": True}, "n2=True is not a whole number"),
        ({"substeps": -1}, "substeps=-1 must be at least 1"),
        ({"l1": 0}, "l1=0 must be greater than 0"),
        ({"l2": math.inf}, "l2=inf is not a finite number"),
        ({"t0": -0.1}, "t0=-0.1 is before the initial time"),
        ({"t0": math.nan}, "t0=nan is not a finite number"),
        ({"x0": None}, "x0=None is not a finite number"),
        ({"l1": 1e-320}, "cells are too small"),
        ({"n1": 10**400}, "is not a finite number"),
        ({"n2": 48}, r"off the lattice: the longer side is 1.5 steps.*Use substeps=2\."),
        ({"n2": 48, "substeps": 5}, r"Use substeps=6\."),
        ({"l1": math.sqrt(2)}, "No substeps up to 10000 works"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(InputError, match=message):
        rw.Mesh(**GOOD | change)
