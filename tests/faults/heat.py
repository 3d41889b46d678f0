"""Right solvers of the heat equation. `tox -e heat` prints their verdicts and their orders."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
from scipy.special import exprel

import roughwave as rw
from tests.faults.examples import example

NOISES = {"white": 0.5, "rough": 0.35, "smooth": rw.QWiener("lam**-0.25")}
PROBLEMS = {
    "Allen-Cahn": {
        "model": rw.Heat(0.5, 0.5, u0="sin(pi*x)", drift="u - u**3", diffusivity=0.1),
        "boundary": "dirichlet",
    },
    "Nagumo": {
        "model": rw.Heat(0.5, 0.8, "u*(1-u)", "0.5 + 0.3*cos(pi*x/4)", "u*(1-u)*(u-0.3)", 0.7),
        "boundary": "neumann",
        "domain": (0, 4),
    },
    "Anderson": {
        "model": rw.Heat(0.5, 0.9, "u", "1 + 0.4*sin(pi*x)", diffusivity=1.3),
        "boundary": "periodic",
        "domain": (-1, 1),
    },
    "linear": {"model": rw.Heat(), "boundary": "dirichlet"},
}


def scheme(name):
    return example("heat_schemes", name)


def in_single_precision(model, grid, dW):
    u, c = model.u0(grid.x).astype(np.float32), np.float32(0.1 * grid.dt / grid.dx**2)
    for kick in (0.5 * dW[:, 1:-1] / grid.dx).astype(np.float32):
        v = u[1:-1]
        u[1:-1] += c * (u[2:] - 2 * v + u[:-2]) + np.float32(grid.dt) * (v - v * v * v) + kick
    return u


def exact_convolution(model, grid, rng):
    """It cannot take dW."""
    z = model.diffusivity * grid.wavenumbers**2 * grid.dt
    decay, held, c = np.exp(-z), grid.dt * exprel(-z), grid.to_modes(model.u0(grid.x))
    for kick in rng.normal(0, model.theta * np.sqrt(grid.dt * exprel(-2 * z)), (grid.nt, z.size)):
        c = decay * c + held * grid.to_modes(model.drift(grid.from_modes(c))) + kick
    return grid.from_modes(c)


def second_order_kicks(square=1, drift=1):
    """Milstein's scheme for the Anderson problem, with a noise whose variance at a point is 1."""

    def solve(model, grid, dW):
        u, c = model.u0(grid.x), model.diffusivity * grid.dt / grid.dx**2
        left, right = np.roll(range(grid.nx), 1), np.roll(range(grid.nx), -1)
        more = (square * (kicks := 0.9 * dW / grid.dx) ** 2 - drift * 0.81 * grid.dt) / 2
        for factor in 1 - 2 * c + kicks + more:
            u = factor * u + c * (u[left] + u[right])
        return u

    return solve


# name: the solver, its problem and more options.
RIGHT = {
    "explicit differences": (example("allen_cahn"), "Allen-Cahn", {}),
    "explicit differences, single precision": (in_single_precision, "Allen-Cahn", {}),
    "explicit volumes": (scheme("explicit"), "Nagumo", {"points": "centres"}),
    "semi-implicit differences": (scheme("semi_implicit"), "linear", {"points": "interior"}),
    "semi-implicit elements": (scheme("elements"), "Nagumo", {}),
    "Crank-Nicolson differences": (scheme("crank_nicolson"), "Allen-Cahn", {}),
    "tamed differences": (scheme("tamed"), "Allen-Cahn", {}),
    "exponential modes": (scheme("exponential"), "Anderson", {}),
    "semi-implicit volumes, large steps": (
        *(scheme("semi_implicit"), "Allen-Cahn"),
        {"points": "centres", "courant": 16},
    ),
    "Crank-Nicolson differences, large steps": (
        *(scheme("crank_nicolson"), "Anderson"),
        {"courant": 4},
    ),
    "exponential modes, large steps": (scheme("exponential"), "linear", {"courant": 16}),
    "semi-implicit, dt alone": (scheme("semi_implicit"), "linear", {"refine": "time"}),
    "Crank-Nicolson, dt alone": (scheme("crank_nicolson"), "linear", {"refine": "time"}),
    "exponential, dt alone": (scheme("exponential"), "Allen-Cahn", {"refine": "time"}),
    "explicit differences, dx alone": (example("allen_cahn"), "Allen-Cahn", {"refine": "space"}),
    "explicit differences, own noise": (
        *(example("allen_cahn", "with_white_noise"), "Allen-Cahn"),
        {"own_noise": True},
    ),
    "py-pde, own noise": (
        *(lambda grid, rng: example("py_pde", "heat")(grid, rng), "Allen-Cahn"),
        {"own_noise": True, "points": "centres"},
    ),
    "exact convolution, own noise": (exact_convolution, "Allen-Cahn", {"own_noise": True}),
}
_ORDERS = [f"convergence.{name}" for name in ("additive", "multiplicative", "time", "space")]


def study(name, noise="white", **more):
    solver, problem, options = RIGHT[name]
    options = PROBLEMS[problem] | options | more
    options["model"] = replace(options["model"], noise=NOISES[noise])
    return rw.converge(solver, **{"profile": "quick", "workers": 1} | options)


def order_of(record):
    return next((c for c in record.checks if c.id in _ORDERS and c.estimate is not None), None)


def cell(name, noise):
    record = study(name, noise)
    order = order_of(record)
    said = [f"{order.estimate:.3f} ± {order.standard_error:.3f}"] if order else []
    said += [
        f"{c.verdict}: {c.message}" for c in record.checks if c.verdict == record.verdict != "pass"
    ]
    remarks = [check.remarks for check in record.checks if check.remarks]
    print(name, noise, f"{record.seconds:.0f} s", *remarks, file=sys.stderr, flush=True)
    return " ".join(said) or "pass", record.passed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="only the solvers whose names hold one of them")
    parser.add_argument("--noises", nargs="+", default=list(NOISES), choices=NOISES)
    options, good = parser.parse_args(), True
    names = [name for name in RIGHT if any(word in name for word in options.words or [""])]
    print(f"| Solver | Problem | {' | '.join(options.noises)} |")
    print("|---" * (2 + len(options.noises)) + "|")
    with ProcessPoolExecutor() as pool:
        jobs = {
            (name, noise): pool.submit(cell, name, noise)
            for name in names
            for noise in options.noises
            if noise == "white" or "own noise" not in name
        }
        for name in names:
            found = [
                jobs[name, n].result() if (name, n) in jobs else ("", True) for n in options.noises
            ]
            good &= all(passed for _, passed in found)
            print(f"| {name} | {RIGHT[name][1]} | {' | '.join(x for x, _ in found)} |", flush=True)
    return not good


if __name__ == "__main__":
    sys.exit(main())
