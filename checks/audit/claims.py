"""The checks of a saved run. Each is run only if none before it has failed."""

import math
from contextlib import suppress

import numpy as np

from roughwave.checks.audit.planning import AuditLab
from roughwave.checks.audit.saved_run import WANTED_UNITS, SavedRun
from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding, NotApplicable, Undecided
from roughwave.checks.engine.inference import FEWEST_REPLICATES
from roughwave.checks.engine.samples import Sample
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.unknown_noise.calibration import FEWEST_ROWS, calibrated
from roughwave.checks.study.unknown_noise.ends import ends_finding
from roughwave.checks.study.unknown_noise.evidence import Evidence
from roughwave.checks.study.unknown_noise.frame import FEWEST_POINTS, Frame
from roughwave.checks.study.unknown_noise.operator import ito_finding, terms_finding
from roughwave.checks.study.unknown_noise.strength import require_fresh_noise, strength_finding
from roughwave.checks.study.unknown_noise.sums import sums_of
from roughwave.checks.study.unknown_noise.tolerances import Tolerances
from roughwave.checks.study.unknown_noise.weight import weight_finding
from roughwave.solver.terms.features import resolving_intervals

_MOST_DRIFT_ACTION = 0.5  # its rate times dt. The trapezoid rule is then off by 2%
_STRIDES = (2, 3, 4, 5)


def _more_rows(factor: int) -> str:
    return f"Save about {factor:,} times as many rows: from more paths, or from a longer run."


# One path of 4,000 steps on 128 intervals meets these. The usual faults, which are factors of 2 or
# √2, lie well outside them.
_TOLERANCES = Tolerances(
    diffusivity=0.35,
    squared_speed=0.2,
    share_of_a_kick=0.45,
    amplitude=0.12,
    spectrum=0.25,
    weight=0.15,
    place=0.25,
    more_rows=_more_rows,
)


@claim(
    "audit.terms",
    brief="the rows have the declared linear part, and no drift that is clearly wrong",
    source="The weak form of the equation",
    formula=r"\mathbb{E}\,[\,\mathcal{L}u-f(u)\mid\text{the past}\,]=0",
    in_paper=False,
)
def terms(lab: AuditLab) -> Finding:
    """Nothing in the past predicts what the declared linear part and drift leave of the rows."""
    return terms_finding(_evidence(lab))


@claim(
    "audit.boundary",
    brief="they keep the boundary condition",
    source="The declared problem",
    formula=r"u=0\quad\text{or}\quad u_x=0\quad\text{or}\quad u(A)=u(B),\ u_x(A)=u_x(B)",
    in_paper=False,
    needs=lambda problem: "" if problem.ladder.boundary else "--boundary",
)
def boundary(lab: AuditLab) -> Finding:
    """The rows keep the declared condition at both ends."""
    return ends_finding(_evidence(lab))


@claim(
    "audit.ito",
    brief="their stochastic integral is Itô's",
    source="The mild form, Section 2.1",
    formula=r"\mathbb{E}\int F(u)\,dW=0",
    in_paper=False,
)
def ito(lab: AuditLab) -> Finding:
    """The rows do not have the drift of Stratonovich's integral."""
    assert lab.problem
    lab.problem.require_noise(multiplicative=True)
    if not lab.problem.equation.right_schemes.anticipation:
        raise NotApplicable("With this equation and noise, Itô's and Stratonovich's limits agree.")
    return ito_finding(_evidence(lab))


@claim(
    "audit.coefficient",
    brief="their noise follows u as F does",
    source="Itô's isometry",
    formula=r"\mathrm{Var}\,[\,\mathcal{L}u-f(u)\mid\text{the past}\,]\propto F(u)^2",
    in_paper=False,
)
def coefficient(lab: AuditLab) -> Finding:
    """The noise's strength depends on u as F does, and is spread over x as it is declared."""
    return weight_finding(_evidence(lab))


@claim(
    "audit.noise",
    brief="it has the declared amplitude and spectrum",
    source="Itô's isometry",
    formula=r"\mathrm{Var}\,\langle\mathcal{L}u-f(u),e_k\rangle"
    r"=\theta^2\langle Fe_k,QFe_k\rangle/dt",
    in_paper=False,
)
def noise(lab: AuditLab) -> Finding:
    """The noise is new in each step, and has the declared amplitude in each band of waves."""
    evidence = _evidence(lab)
    require_fresh_noise(evidence)
    return strength_finding(evidence)


def _evidence(lab: AuditLab) -> Evidence:
    run, problem = lab.subject, lab.problem
    assert isinstance(run, SavedRun)
    assert problem
    return lab.sampler.remembered(run, lambda: _evidence_of(run, problem))


def _evidence_of(run: SavedRun, problem: Problem) -> Evidence:
    """Read every row. If the residual has a long memory there, try every m-th row in their place.

    Rows that hold only some of a wave solver's points have such a memory. The short waves between
    those points then pass for long ones, and move with them only if c·dt/dx is a whole number.
    """
    whole = _evidence_of_all_rows(run, problem)
    if not whole.calibration.has_long_memory:
        return whole
    for stride in _STRIDES:
        with suppress(Undecided):
            thinned = _evidence_of_all_rows(run.thinned(stride), problem)
            if not thinned.calibration.has_long_memory:
                return thinned
    return whole


@np.errstate(all="ignore")  # a term may be undefined at some values of u
def _evidence_of_all_rows(run: SavedRun, problem: Problem) -> Evidence:
    frame = Frame(problem, run.grid, window=(0, run.grid.nx))
    _require_resolved(frame)
    if run.grid.nt + 1 < FEWEST_ROWS:
        raise Undecided(
            f"A path has only {run.grid.nt + 1} rows. Save at least {FEWEST_ROWS} of each, and "
            "some thousands in all."
        )
    calibration = calibrated(frame, run.long_units())
    if calibration.has_long_memory:
        return Evidence(calibration, None, _TOLERANCES)

    blocks = list(run.blocks(calibration.frame.lost_rows, calibration.frame.fewest_steps))
    if len(blocks) < FEWEST_REPLICATES:
        factor = math.ceil(WANTED_UNITS / max(1, len(blocks)))
        raise Undecided(f"There are too few rows for a standard error. {_more_rows(factor)}")
    sample = Sample.of_records([sums_of(calibration, block) for block in blocks])
    return Evidence(calibration, sample.means(), _TOLERANCES)


def _require_resolved(frame: Frame) -> None:
    """Raise `Undecided` if the rows are too far apart, or have too few points, to show a term."""
    problem, grid = frame.problem, frame.grid
    if grid.nx < FEWEST_POINTS:
        raise Undecided(f"A row has only {grid.nx} points. Save at least {FEWEST_POINTS}.")
    in_space = (frame.fewest_points / grid.nx) ** (2 / frame.derivatives)
    in_time = problem.equation.time_scales.rate(problem.scales.stiffness) * grid.dt
    pde, domain = problem.pde, (grid.left, grid.right)
    needed = resolving_intervals([pde.drift, pde.F], domain, grid.t[-1])
    factor = max(in_space, in_time / _MOST_DRIFT_ACTION, needed.in_t / grid.nt)
    if factor > 1:
        raise Undecided(
            f"The rows are too far apart in time to show the equation. Save them at least "
            f"{math.ceil(factor):,} times as often, or every step. Or is dt = {grid.dt:.4g} wrong?"
        )
