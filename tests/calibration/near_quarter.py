"""Var u(1) of the default scheme near H = ¼, on ever finer lattices."""

import numpy as np

import roughwave as rw
from roughwave.checks.paper.experiments.lattice_moments import lattice_variance
from roughwave.checks.paper.experiments.scenarios import Constant

STEPS = (32, 64, 128, 256, 512)
LINEAR = ((0.2501, 1), (0.251, 1), (0.255, 2), (0.27, 2))
_TERMS = {"drift": lambda u: -np.sin(u), "damping": 0.5}
# F, u0, more terms, and the ends.
SAMPLED = {
    "F = u": (np.positive, 1.0, {}, "periodic"),
    "F = tanh u": (np.tanh, 0.5, {}, "periodic"),
    "F = 1 + sin 2u": (lambda u: 1 + np.sin(2 * u), 0.0, {}, "periodic"),
    "F = cos u, drift, damping, fixed ends": (np.cos, 0.0, _TERMS, "dirichlet"),
    "F = tanh u, drift, damping, free ends": (np.tanh, 0.5, _TERMS, "neumann"),
}


def sampled(F, u0, terms, ends, steps):
    """Between walls, over the points of [0, 1]; on a ring, away from its seam."""
    is_ring = ends == "periodic"
    grid = rw.Grid(8, 128 if is_ring else 9, 1 / 8, 1 / 8, boundary=ends)
    model, paths = rw.Model(0.251, 1, F, Constant(u0), **terms), 1000 if is_ring else 8000
    u = rw.simulate(model, grid, paths, seed=steps, substeps=steps // 16)[:, -1]
    squares = ((u - u.mean(axis=0)) ** 2)[:, 9:-9] if is_ring else (u - u.mean(axis=0)) ** 2
    means = squares.mean(axis=1)
    return f"{means.mean():.3f} ± {means.std() / paths**0.5:.3f}"


def main():
    print(f"| | {' | '.join(map(str, STEPS))} |\n|{'---|' * (len(STEPS) + 1)}")
    for hurst, theta in LINEAR:
        exact = rw.second_moment(hurst, theta, 1) - 1
        errors = (lattice_variance("corrected", hurst, theta, n) / exact - 1 for n in STEPS)
        print(f"| H = {hurst}, θ = {theta} | {' | '.join(f'{e:.2%}' for e in errors)} |")
    for name, case in SAMPLED.items():
        print(f"| {name} | {' | '.join(sampled(*case, n) for n in STEPS)} |", flush=True)


if __name__ == "__main__":
    main()
