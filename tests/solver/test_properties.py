"""Seeded property tests: what must hold on every mesh, for every H and for both schemes."""

import dataclasses
import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import roughwave as rw
from roughwave.solver.errors import InputError
from roughwave.solver.mesh import lattice

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=40)
hursts = st.floats(0.2501, 0.999)
schemes = st.sampled_from(["triangle", "paper"])
seeds = st.integers(0, 2**64)


@st.composite
def meshes(draw):
    n1, n2, k1, k2 = (draw(st.integers(1, 5)) for _ in range(4))
    unit, t0, x0 = draw(st.floats(0.01, 0.1)), draw(st.floats(0, 0.3)), draw(st.floats(-3, 3))
    return rw.Mesh(n1, n2, n1 * k1 * unit, n2 * k2 * unit, t0, x0, min(k1, k2))


def solve(model, mesh, seed, scheme):
    return rw.solve(model, mesh, np.random.default_rng(seed), scheme=scheme)


@seeded
@given(hursts, meshes(), schemes)
def test_without_noise_the_path_is_the_free_wave(hurst, mesh, scheme):
    t, x = mesh.points()
    path = solve(rw.Model(hurst, F=np.zeros_like, u0=np.tanh, v0=np.exp), mesh, 0, scheme)
    expected = (np.tanh(x + t) + np.tanh(x - t)) / 2 + np.exp(x) * np.sinh(t)
    np.testing.assert_allclose(path, expected, rtol=1e-11, atol=1e-11)


@seeded
@given(hursts, meshes(), schemes, seeds, st.floats(0.1, 10))
def test_additive_noise_adds_theta_times_one_field_to_the_free_wave(
    hurst, mesh, scheme, seed, theta
):
    model = rw.Model(hurst, theta, np.ones_like, np.sin, np.cos)
    field = solve(rw.Model(hurst, F=np.ones_like), mesh, seed, scheme)
    expected = model.free_wave(*mesh.points()) + theta * field
    np.testing.assert_allclose(solve(model, mesh, seed, scheme), expected, rtol=0, atol=1e-10)


@seeded
@given(hursts, meshes(), schemes, seeds, st.floats(0.1, 10))
def test_stretching_space_and_time_is_a_change_of_theta(hurst, mesh, scheme, seed, c):
    lengths = {name: c * getattr(mesh, name) for name in ("l1", "l2", "t0", "x0")}
    stretched = rw.Model(hurst, c ** -(hurst + 0.5), u0=lambda x: np.cos(x / c))
    np.testing.assert_allclose(
        solve(stretched, dataclasses.replace(mesh, **lengths), seed, scheme),
        solve(rw.Model(hurst, u0=np.cos), mesh, seed, scheme),
        rtol=0,
        atol=1e-10,
    )


@seeded
@given(hursts, meshes(), schemes, seeds)
def test_a_finer_mesh_on_one_lattice_sees_the_same_path(hurst, mesh, scheme, seed):
    coarse = dataclasses.replace(mesh, substeps=2 * mesh.substeps)
    fine = dataclasses.replace(mesh, n1=2 * mesh.n1, n2=2 * mesh.n2)
    model = rw.Model(hurst, u0=np.cos)
    np.testing.assert_array_equal(
        solve(model, coarse, seed, scheme), solve(model, fine, seed, scheme)[::2, ::2]
    )


@seeded
@given(meshes(), st.floats(0, 50))
def test_t0_rises_to_the_next_lattice_time_and_stays(mesh, t0):
    raised = dataclasses.replace(mesh, t0=t0)
    assert -1e-9 <= (raised.t0 - t0) / mesh.step < 1
    assert raised.t0 == lattice(raised)[2] * mesh.step
    assert dataclasses.replace(raised) == raised


@seeded
@given(st.integers(1, 200), st.integers(1, 200), st.integers(1, 12))
def test_the_substeps_that_an_error_names_is_the_next_that_works(n1, n2, substeps):
    unit = min(n1, n2) // math.gcd(n1, n2)
    if substeps % unit:
        with pytest.raises(InputError, match="off the lattice") as refusal:
            rw.Mesh(n1, n2, 0.7, 0.7, 0.1, substeps=substeps)
        named = int(re.search(r"Use substeps=(\d+)", str(refusal.value))[1])
        assert substeps < named < substeps + unit
        substeps = named
    k1, k2, _, _ = lattice(rw.Mesh(n1, n2, 0.7, 0.7, 0.1, substeps=substeps))
    assert (k1 * n1, min(k1, k2)) == (k2 * n2, substeps)
