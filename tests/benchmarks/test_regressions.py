"""The regression gate: each workload's CPU time, in units of a reference that resembles it."""

import tempfile
from collections import deque
from functools import cache

import numpy as np
import pytest

import roughwave as rw
from roughwave.checks.estimator.paper_statistics import paper_statistics
from roughwave.solver.noise.embedding import strips, triangle_covariance
from roughwave.solver.wave.schemes import SCHEMES
from tests.benchmarks import references
from tests.benchmarks.references import MESH, MODEL, STEPS
from tests.benchmarks.timing import in_fresh_process, paired, sampled, slowed

ROUNDS = 25


@cache
def paths():
    return rw.simulate(MODEL, MESH, 16, seed=1)


def noise():
    deque(strips(triangle_covariance, MODEL.hurst, STEPS, 16, np.random.default_rng(1)), 0)


def solve_with(scheme):
    return lambda: rw.simulate(MODEL, MESH, 16, seed=1, scheme=scheme, workers=1)


def statistics():
    for _ in range(50):
        paper_statistics(paths(), MODEL.hurst, MESH.h1, MESH.h2, MODEL.F)


def estimate():
    for path in paths()[:3]:
        rw.estimate(path, l1=MESH.l1, l2=MESH.l2, F=MODEL.F)


def first_paths():
    for scheme in SCHEMES:
        rw.simulate(MODEL, rw.Mesh(2, 2, 0.5, 0.5, 0.4), seed=1, scheme=scheme, workers=1)


def quick_run():
    # A run whose checks crash is fast, and its time means nothing.
    rw.verify(profile="quick", seed=1, workers=1).assert_passed()


def compile_time(slowdown):
    return sampled(first_paths, references.interpreter_work, slowdown)


def quick_time(slowdown):
    first_paths()
    return sampled(quick_run, references.mixed_work, slowdown)


SHORT = {
    "noise": (noise, references.numerical_work),
    **{scheme: (solve_with(scheme), references.numerical_work) for scheme in SCHEMES},
    "statistics": (statistics, references.array_work),
    "estimate": (estimate, references.array_work),
}
LONG = {"compile": compile_time, "quick-run": quick_time}
NAMES = [*SHORT, *LONG]


@pytest.mark.parametrize("name", SHORT)
def test_short(gated, name):
    work, reference = SHORT[name]
    work()
    reference()
    gated(name, lambda loop, slowdown: paired(slowed(work, slowdown), reference, ROUNDS, loop))


@pytest.mark.parametrize("name", LONG)
def test_long(gated, name):
    def measure(loop, slowdown):
        ratios = []
        with tempfile.TemporaryDirectory() as empty:
            environment = {"NUMBA_CACHE_DIR": empty} if name == "compile" else {}
            loop(lambda: ratios.append(in_fresh_process(LONG[name], slowdown, **environment)))
        return ratios[0]

    gated(name, measure)
