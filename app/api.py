"""`roughwave.verify`, `roughwave.converge` and `roughwave.audit`."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor

from numpy.typing import ArrayLike

from roughwave.checks.audit.planning import saved_run_of
from roughwave.reports.stored.record import Record
from roughwave.run.options import Code, Command, File, Options
from roughwave.run.running import Listener, run
from roughwave.solver.grid import Grid
from roughwave.solver.model import Model


def verify(
    *,
    profile: str = "standard",
    hurst: float | Iterable[float] | None = None,
    seed: int = 0,
    only: str | Iterable[str] | None = None,
    solver: Code | None = None,
    exact: bool = False,
    model: Model | None = None,
    effort: int = 1,
    baseline: File | None = None,
    thresholds: Mapping[str, float] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    out: File | None = None,
    history: File | None = None,
    time_limit: float | None = None,
) -> Record:
    """Test the paper's theorems on a solver, as `roughwave verify` does.

    Args:
        profile: "quick", "standard" or "deep".
        hurst: One H or several, each in (¼, 1), in place of the profile's own.
        seed: Decides every number.
        only: Ids of checks, or their families.
        solver: "corrected", "triangle" or "paper"; or a function `(model, mesh, rng) -> v`, or its
            name as "FILE.py:NAME". The default is the baseline's scheme, or else "corrected".
        exact: Demand the exact law on every mesh, and not only convergence.
        model: Your own F, θ and initial data, for the checks that hold for any model.
        effort: Draw this many times the paths, 1,000 at most.
        baseline: A file of slopes. One that has moved raises an alert, which fails the run.
        thresholds: For some ids, the change of a slope beyond which there is an alert.
        workers: How many threads or processes do the work. The default is one a core, up to 8.
        scheduler: The address of a Dask scheduler to run on.
        executor: A `concurrent.futures` executor to run on, whose size is `workers`.
        out: The folder for the report. Without it and `history`, nothing is written.
        history: The file to append the slopes to. The default is `history.jsonl` in `out`.
        time_limit: Seconds for one call of a named solver, 120 by default.

    Returns:
        The record of the run. In a test, end with `record.assert_passed()`.

    Example:
        >>> record = rw.verify(profile="quick", only="linearization.rate")
        >>> record.verdict, record.checks[0].expected
        ('pass', 0.35)
    """
    return run(Options(**locals(), verb="verify"), Listener())


def converge(
    solver: Code | None = None,
    courant: float | None = None,
    order: float | None = None,
    hurst: float | Iterable[float] | None = None,
    *,
    command: Command | None = None,
    time_limit: float | None = None,
    noise: Code | None = None,
    model: Model | None = None,
    boundary: str | None = None,
    domain: tuple[float, float] | None = None,
    time: float | None = None,
    refine: str = "both",
    own_noise: bool = False,
    batch: bool = False,
    points: str = "nodes",
    functional: Code | None = None,
    energy: float | None = None,
    profile: str = "standard",
    seed: int = 0,
    only: str | Iterable[str] | None = None,
    effort: int = 1,
    baseline: File | None = None,
    thresholds: Mapping[str, float] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    out: File | None = None,
    history: File | None = None,
) -> Record:
    """Measure whether and how fast a grid solver converges, as `roughwave converge` does.

    Give one of `solver`, `command` and `noise`. Any of `model`, `boundary`, `domain` and `time`
    declares a problem of your own. The solver then gets that problem alone. It may return all rows
    of u, or only the last. For a wave it may return the tuple (u, v), with the velocity.

    Args:
        solver: A function `(model, grid, dW) -> u` or `(grid, dW) -> u`, or its name as
            "FILE.py:NAME".
        courant: c·dt/dx, by default ½. It is rounded down to a supported ratio, and a note says so.
            For the heat equation it is ν·dt/dx², by default ¼.
        order: The strong order that the solver must reach. Without it, it need only converge.
        hurst: One H or several, each in (¼, 1). The default is the model's, or else 0.35.
        command: A program that solves the problems of a case, with its arguments.
        time_limit: Seconds for one case of a program (600 by default), or for one call of a
            function that is given by its name (120).
        noise: A generator `(hurst, grid, rng) -> dW`, or its name, to be checked instead.
        model: The equation and its data, as a `Wave` or a `Heat`. Without one it is the wave
            equation with F = 1, θ = 1 and zero data.
        boundary: "dirichlet", "neumann" or "periodic". Without one, u is judged only where the
            ends cannot be felt.
        domain: The interval (A, B), by default (0, 1).
        time: The final time. By default waves cross ¾ of the domain, or ⅛ without a boundary.
            For the heat equation it is (B − A)²/(16ν).
        refine: "both", or "time" or "space" to refine that step alone.
        own_noise: The solver is `(model, grid, rng) -> u` and draws its own noise. Judge its law.
        batch: The solver takes many paths in one call: dW[path, n, j], or with its own noise the
            arguments `(grid, rng, paths)`. Its u has that first axis too.
        points: "nodes", which include the walls; "interior", which leaves them out; or "centres",
            the middles of equal cells.
        functional: φ, as a formula in u or a function. The weak error is that of E ∫ φ(u) dx, by
            default for u².
        energy: Follow the mean energy up to this time, beside the trace formula.
        profile, seed, only, effort, baseline, thresholds, workers, scheduler, executor, out,
            history: As for `verify`.

    Returns:
        The record. The `estimate` and `interval` of its check `convergence.additive` are the
        strong order; for a declared F that is not constant, those of `convergence.multiplicative`.
        In a test, end with `record.assert_passed()`.

    Example:
        >>> def stands_still(model, grid, dW):
        ...     return np.tile(model.u0(grid.x), (grid.nt + 1, 1))
        >>> print(rw.converge(stands_still, profile="quick").checks[0].message)
        The solver ignores dW: another noise gave the same solution.
    """
    return run(Options(**locals(), verb="converge"), Listener())


def audit(
    u: ArrayLike,
    grid: Grid,
    model: Model,
    *,
    only: str | Iterable[str] | None = None,
    out: File | None = None,
) -> Record:
    """Test whether saved rows of u obey an equation, as `roughwave audit` does.

    Args:
        u: The rows, of the shape (nt + 1, nx), or several paths along a first axis. They may be
            only every m-th step of a solver, and may start at any time.
        grid: Their grid, whose dt is the time between two saved rows. Its boundary is tested too.
        model: The equation, as a `Wave` or a `Heat`. Its initial data are not tested.
        only, out: As for `verify`.

    Returns:
        The record. It is inconclusive if there are too few rows, and then says how many to save.

    Example:
        >>> grid = rw.Grid(nt=2000, nx=65, dt=1e-4, dx=1 / 64, boundary="dirichlet")
        >>> u = rw.solve(rw.Heat(diffusivity=0.5), grid, np.random.default_rng(1))
        >>> record = rw.audit(u, grid, rw.Heat(diffusivity=1))
        >>> record.verdict, "The diffusivity is" in record.checks[0].message
        ('fail', True)
    """
    options = Options(verb="audit", saved=saved_run_of(u, grid), model=model, only=only, out=out)
    return run(options, Listener())
