"""The findings on the linear terms, the flux, the drift and Itô's integral, from their fits."""

from dataclasses import replace

from roughwave.checks.engine.findings import Finding
from roughwave.checks.study.residual import terms
from roughwave.checks.study.results.wording import percent
from roughwave.checks.study.unknown_noise.causes import cause_in_the_terms, of_the_integral
from roughwave.checks.study.unknown_noise.evidence import Evidence
from roughwave.checks.study.unknown_noise.fits import Operator
from roughwave.checks.study.unknown_noise.tolerances import Judged, finding_of, seen_row


def terms_finding(evidence: Evidence, shown: slice = slice(None)) -> Finding:
    """Judge every term but the noise.

    The table has rows for u_xx, for any damping or flux, and for the drift. `shown` picks
    those of them that no sharper test gives.
    """
    operator = Operator(evidence)
    return _finding(operator, [*operator.linear, *operator.others], shown)


def lower_terms_finding(evidence: Evidence) -> Finding:
    """Judge only the terms that a coarse grid shows as well as a fine one."""
    operator = Operator(evidence)
    pairs = zip(operator.columns.others, operator.others, strict=True)
    others = [judged for candidate, judged in pairs if candidate.name != terms.ANTICIPATION]
    return _finding(operator, [*operator.linear[1:], *others], shown=slice(1, None))


def _finding(operator: Operator, numbers: list[Judged], shown: slice) -> Finding:
    def cause(failed: list[Judged]) -> str:
        return str(cause_in_the_terms(operator, failed))

    return finding_of(numbers, operator.evidence.tolerances, _shown(operator)[shown], cause)


def ito_finding(evidence: Evidence) -> Finding:
    """Judge the share of a kick that F has seen. It must be shown only where its drift is large.

    That is so for heat with a rough noise, where it grows without bound as the grid is refined.
    """
    operator = Operator(evidence)
    share = operator.of_another_term(terms.MEAN_ANTICIPATION)
    if evidence.frame.derivatives == 1 and not evidence.problem.equation.noise.has_trace:
        share = replace(share, tolerance=evidence.tolerances.share_of_a_kick)
    shown = [seen_share_of_a_kick(share.bound)]
    return finding_of(
        [share], evidence.tolerances, shown, lambda _: of_the_integral(operator, share)
    )


def seen_share_of_a_kick(bound: float) -> tuple[str, str]:
    return (
        "Itô's integral",
        f"F sees {max(bound, 0.01):.2f} of a kick at most; Stratonovich's sees 0.5",
    )


def _shown(operator: Operator) -> list[tuple[str, str]]:
    problem = operator.evidence.problem
    rows = []
    for term, judged in zip(problem.linear_part.terms, operator.linear, strict=True):
        if term.coefficient:
            rows.append(
                ((term.number or term.subject).lower(), percent(term.exponent * judged.bound))
            )
        else:
            rows.append((f"{judged.term}, which should be 0", f"{judged.bound:.2g}"))
    if not problem.pde.flux.is_zero:
        rows.append(seen_row(operator.others[operator.columns.others.index(terms.FLUX)]))
    drift = operator.others[0]
    if problem.pde.drift.is_zero:
        return [*rows, ("a drift a·u, whose a should be 0", f"{drift.bound:.2g}")]
    return [*rows, seen_row(drift)]
