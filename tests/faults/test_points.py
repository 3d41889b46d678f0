"""Solvers on interior points and on the centres of cells, with every boundary that suits them."""

import sys
from pathlib import Path

import numpy as np
import pytest

import roughwave as rw
from tests.faults.examples import SINE_GORDON, example


def scheme(ghosts, damping=1.0):
    """Leapfrog for any model. `ghosts(u)` are the values beyond the two ends."""

    def solve(model, grid, dW):
        if isinstance(dW, np.random.Generator):
            dW = rw.noise(model.hurst, grid, dW)
        u, v = [model.u0(grid.x)], model.v0(grid.x)
        for n, row in enumerate(dW):
            h, (left, right) = grid.dt if n else grid.dt / 2, ghosts(u[-1])
            force = np.diff(u[-1], 2, prepend=left, append=right) / grid.dx**2
            loss, kick = (
                damping * model.damping * h / 2,
                model.theta * model.F(u[-1]) * row / grid.dx,
            )
            v = ((1 - loss) * v + h * force + kick) / (1 + loss)
            u.append(u[-1] + grid.dt * v)
        return np.array(u)

    return solve


GHOSTS = {
    ("centres", "dirichlet"): lambda u: (-u[0], -u[-1]),
    ("centres", "neumann"): lambda u: (u[0], u[-1]),
    ("centres", "periodic"): lambda u: (u[-1], u[0]),
    ("centres", None): lambda u: (u[-1], u[0]),
    ("interior", "dirichlet"): lambda u: (0, 0),
    ("interior", "neumann"): lambda u: (u[0], u[-1]),
}


def study(solver, points, boundary, F="1 + tanh(u)/2", **more):
    model = rw.Wave(0.4, 0.7, F, "sin(pi*x)^2", damping=0.3)
    given = {"model": model, "boundary": boundary, "points": points, "domain": (-1, 1)} | more
    return rw.converge(solver, profile="quick", workers=1, **given)


@pytest.mark.usefixtures("small_studies")
@pytest.mark.parametrize(("points", "boundary"), GHOSTS)
def test_a_right_solver_passes_and_a_wrong_term_is_named(points, boundary):
    """Small grids, to save time. `tox -e tests -- --real-grids` uses the real ones."""
    study(scheme(GHOSTS[points, boundary]), points, boundary).assert_passed()
    wrong = scheme(GHOSTS[points, boundary], damping=1.1)
    (check,) = study(wrong, points, boundary, only="convergence.equation").checks
    assert "The damping is 10% too high" in check.message or "is 9.9% too high" in check.message


def test_wrong_ends_are_named_on_centres():
    only = ["convergence.equation", "convergence.boundary"]
    record = study(scheme(GHOSTS["centres", "neumann"]), "centres", "dirichlet", F=1, only=only)
    assert "the solver has free (Neumann) ends" in str(record)


@pytest.mark.parametrize("points", ["centres", "interior"])
def test_they_work_with_one_step_refined_and_with_the_solvers_own_noise(points):
    def exact_modes(grid, dW):
        k, ages = grid.wavenumbers, grid.t[:0:-1, None]
        return grid.from_modes(np.sum(np.sin(k * ages) / k * grid.to_modes(dW / grid.widths), 0))

    options = {"boundary": "dirichlet", "time": 0.25, "profile": "quick", "workers": 1}
    options |= {"hurst": 0.35, "points": points, "refine": "space", "only": "convergence.space"}
    (check,) = rw.converge(exact_modes, **options).checks
    assert (check.verdict, check.estimate) == ("pass", pytest.approx(0.35, abs=0.04))
    solver = scheme(GHOSTS[points, "dirichlet"])
    study(solver, points, "dirichlet", F=1, own_noise=True, time=0.5).assert_passed()


PROGRAM = """
import runpy, sys, numpy as np, roughwave as rw
solve = runpy.run_path(sys.argv[1])[sys.argv[2]]
with open(sys.argv[3] + "/problems.bin") as file, open(sys.argv[3] + "/solutions.bin", "wb") as out:
    for _ in range(int(np.fromfile(file, count=1)[0])):
        nt, nx, dt, dx, x0 = np.fromfile(file, count=12)[:5]
        rows = np.fromfile(file, count=int((nt + 2) * nx)).reshape(-1, int(nx))
        solve(rw.Grid(int(nt), int(nx), dt, dx, x0), rows[2:]).tofile(out)
"""


@pytest.mark.usefixtures("small_studies")
@pytest.mark.parametrize(
    ("points", "name"), [("centres", "finite_volumes"), ("interior", "interior")]
)
def test_a_program_gets_those_points(points, name):
    """Small grids do: the test is about the points that a program is sent."""
    command = [
        sys.executable,
        "-c",
        PROGRAM,
        Path(__file__).parents[2] / "examples/shapes.py",
        name,
    ]
    options = SINE_GORDON | {"profile": "quick", "only": "convergence.equation", "workers": 1}
    record = rw.converge(command=command, points=points, **options)
    assert record.checks[0].answer.startswith("Without noise the order is 2.00")


@pytest.mark.parametrize(
    ("shape", "said"),
    [
        (lambda grid: grid.nx - 2, "would fit --points interior"),
        (lambda grid: (grid.nt + 1, grid.nx - 1), "would fit --points centres"),
        (lambda grid: (grid.nx, grid.nt + 1), "It is transposed"),
    ],
)
def test_a_wrong_shape_names_the_flag_that_fits(shape, said):
    record = rw.converge(lambda grid, dW: np.ones(shape(grid)), profile="quick", **SINE_GORDON)
    assert said in record.checks[0].message


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"points": "interior", "boundary": "periodic"}, "a ring has none"),
        ({"points": "middle"}, "unknown"),
        ({"solver": lambda dW: dW}, r"has the parameters \(dW\)"),
        ({"solver": "numpy:hanning"}, r"has the parameters \(M\)"),
    ],
)
def test_bad_input_is_refused_before_the_run(given, said):
    with pytest.raises(rw.InputError, match=said):
        rw.converge(**{"solver": example("sine_gordon"), "profile": "quick"} | given)


@pytest.mark.usefixtures("small_studies")
def test_py_pde_passes_through_its_example():
    """Each grid is compiled for some seconds, so only the first checks run here.

    Small grids, to save time. `tox -e tests -- --real-grids` uses the real ones.
    """
    options = SINE_GORDON | {"profile": "quick", "only": "convergence.equation", "workers": 1}
    rw.converge(example("py_pde", "wave"), points="centres", **options).assert_passed()
