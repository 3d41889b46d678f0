"""Run one claim to its verdict, and say in words what was seen."""

import math
import time
import traceback
from collections.abc import Sequence
from dataclasses import replace

from roughwave.checks.engine.catalogue import Claim
from roughwave.checks.engine.faults import RunAborted, SolverFault
from roughwave.checks.engine.findings import Finding, NotApplicable, Undecided
from roughwave.checks.engine.inference import ERROR_BUDGET, ROUNDS, hopeless, judge
from roughwave.checks.engine.lab import Lab
from roughwave.checks.engine.results import (
    Basis,
    CheckResult,
    Map,
    Measurement,
    Plot,
    Table,
    Verdict,
    worst,
)
from roughwave.solver.errors import shortened

# From H = ½ up the paper proves no rate.
_UNPROVED: dict[Basis, Basis] = {"attained-rate": "derived", "proved-rate": "own-bound"}


def run_check(
    claim: Claim,
    lab: Lab,
    share: float = ERROR_BUDGET / 1000,
    rounds: int = ROUNDS,
    explained: bool = False,
) -> CheckResult:
    """Sample until the verdict is settled or more rounds are of no use.

    `explained` says that the check on which this one rests has failed. One fault gets one cause.
    """
    started = time.perf_counter()
    try:
        for doublings in range(rounds):
            lab = replace(lab, doublings=doublings, used=[])
            finding = claim.check(lab)
            measurements = judge(finding.comparisons, share)
            verdict = worst(m.verdict for m in measurements)
            if verdict == "fail" or (verdict == "pass" and not finding.imprecise):
                break
            futile = not lab.can_double() or hopeless(measurements, 2 ** (rounds - 1 - doublings))
            if verdict != "pass" and (futile or _is_blocked(finding, measurements)):
                break
        result = _measured(claim, lab, finding, measurements, explained)
    except RunAborted:
        raise
    except NotApplicable as reason:
        result = unmeasured(claim, lab.hurst, "not-applicable", str(reason))
    except Undecided as reason:
        result = unmeasured(claim, lab.hurst, "inconclusive", str(reason))
    except SolverFault as fault:
        result = unmeasured(claim, lab.hurst, "fail", str(fault))
    except MemoryError:
        raise RunAborted("Memory ran out. Repeat the command with fewer --workers.") from None
    except Exception as error:
        message = (
            f"roughwave's own check crashed, which is no verdict on the solver "
            f"({type(error).__name__}: {error}). The report has the traceback."
        )
        result = unmeasured(claim, lab.hurst, "inconclusive", message)
        result = replace(result, traceback=traceback.format_exc())
    return replace(result, seconds=time.perf_counter() - started)


def _is_blocked(finding: Finding, measurements: Sequence[Measurement]) -> bool:
    """Whether all that is unsettled is evidence that is clearly lacking."""
    return all(
        m.verdict == "pass" or (c.obstacle and m.decision_interval[0] > (m.allowed[1] or 0))
        for c, m in zip(finding.comparisons, measurements, strict=True)
    )


def unmeasured(claim: Claim, hurst: float, verdict: Verdict, message: str) -> CheckResult:
    return CheckResult(
        id=claim.id,
        hurst=hurst,
        verdict=verdict,
        estimate=None,
        interval=None,
        expected=None,
        message=shortened(message),
        title=claim.title,
        formula=claim.formula,
        source=claim.source,
        in_paper=claim.in_paper and hurst < 0.5,
    )


def _measured(
    claim: Claim, lab: Lab, finding: Finding, measurements: Sequence[Measurement], explained: bool
) -> CheckResult:
    verdict = worst(m.verdict for m in measurements)
    for m in measurements:
        if not math.isfinite(m.estimate + m.standard_error):
            message = f"{m.label} is undefined: what it is taken from is zero or overflows."
            return unmeasured(claim, lab.hurst, "fail", message)
    if not lab.exact:  # a convergent solver may be biased
        measurements = [replace(m, p_value=None) for m in measurements]
    if lab.hurst >= 0.5:
        measurements = [replace(m, basis=_UNPROVED.get(m.basis, m.basis)) for m in measurements]
    place = next(k for k, m in enumerate(measurements) if m.verdict == verdict)
    headline, message = measurements[place], _seen(measurements)
    if explained and verdict != "pass":
        message += f" See {claim.rests_on}, which failed before it."
    elif verdict == "fail" and finding.explain:
        message = finding.explain(measurements) or message
    elif verdict == "inconclusive":
        unsettled = finding.comparisons[place]
        message = unsettled.obstacle or unsettled.way_out or message
    said = ("", "") if verdict == "fail" or explained else (finding.answer, finding.remarks)
    answer = " ".join(said).strip()
    tables = [table for errors in finding.errors for table in errors.tables()]
    return replace(
        unmeasured(claim, lab.hurst, verdict, f"{message} {answer}".strip()),
        answer=answer,
        remarks=said[1],
        estimate=headline.estimate,
        interval=headline.interval,
        expected=headline.expected,
        allowed=headline.allowed,
        standard_error=headline.standard_error,
        detectable=headline.detectable,
        label=headline.label,
        basis=headline.basis,
        repeatable=finding.repeatable,
        experiment=finding.fingerprint or lab.fingerprint(),
        as_drawn=finding.fingerprint or lab.fingerprint(as_drawn=True),
        looks=lab.doublings + 1,
        measurements=tuple(measurements),
        plots=tuple(f for f in finding.figures if isinstance(f, Plot)),
        maps=tuple(f for f in finding.figures if isinstance(f, Map)),
        tables=(*tables, *(f for f in finding.figures if isinstance(f, Table))),
        tracked=tuple(x for errors in finding.errors for x in errors.tracked(finding.comparisons)),
    )


def _seen(measurements: Sequence[Measurement]) -> str:
    """The first of the worst measurements, in words."""
    verdict, total = worst(m.verdict for m in measurements), len(measurements)
    m, *others = (each for each in measurements if each.verdict == verdict)
    if m.verdict == "pass":
        subject = {1: "The measurement is", 2: "Both measurements are"}
        return f"{subject.get(total, f'All {total} measurements are')} within tolerance."
    low, high = m.allowed
    seen = f"{m.estimate:.4g}" + (f" ± {m.standard_error:.2g}" if m.standard_error else "")
    if low is None or high is None:
        limit = f"It may be at most {high:.4g}" if low is None else f"It must be at least {low:.4g}"
    elif not math.isclose(high - m.expected, m.expected - low, rel_tol=0.01):
        limit = f"It must be between {low:.4g} and {high:.4g}"
    else:
        off = abs(m.estimate - m.expected)
        relative = high - low < m.expected and not m.fit
        size = f"{100 * off / m.expected:.3g}%" if relative else f"{off:.3g}"
        seen += f", which is {size} too {'high' if m.estimate > m.expected else 'low'}"
        limit = (
            f"The expected value is {m.expected:.4g}, with the tolerance ±{(high - low) / 2:.2g}"
        )
        if m.basis == "attained-rate":
            limit += " on both sides, though the paper proves only a lower bound"
    ending = ""
    if verdict == "fail" and others:
        ending = f" {1 + len(others)} of the {total} measurements fail."
    elif verdict != "fail" and m.replicates > 0:
        ending = f" The question stays unsettled after {m.replicates:,} replicates."
    return f"{m.label}: {seen}. {limit}.{ending}"
