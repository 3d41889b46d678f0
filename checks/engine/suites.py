"""All that differs between the paper's checks, a study of a grid solver and a test of noise."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from roughwave.checks.engine.results import CheckResult, SuiteName

_FILES = ("index.html", "results.json", "junit.xml", "summary.md")


@dataclass(frozen=True, kw_only=True)
class Suite:
    name: SuiteName
    command: str
    title: str  # of the report
    verb: str  # that opens a run's first line
    grade: str = ""  # that follows the subject's name there
    noun: str = "solver"
    form: str  # of a user's function
    gates: tuple[str, ...]  # all else rests on these, so they are always tried first
    hursts: tuple[float, ...] = ()  # the default, where it is not the profile's
    files: tuple[str, ...] = _FILES
    # Its checks share their samples: after one exception all would raise alike, and after one
    # failure several others would draw many paths only to stay close.
    shares_samples: bool = True
    advice: Callable[[Sequence[CheckResult]], list[str]] = lambda results: []  # on a user's code


def _on_dispersion(results: Sequence[CheckResult]) -> list[str]:
    """Smooth waves are right, but short ones do not keep to the characteristics."""
    failed = {result.id: result for result in results if result.verdict == "fail"}
    measured = {name for name, result in failed.items() if result.estimate is not None}
    rate = failed.get("linearization.rate")
    no_rate = rate is not None and (rate.estimate or 0) < 0
    if "solution.free-wave" in failed or not ("solution.localization" in measured or no_rate):
        return []
    return [
        "This solver fails in the way that dispersion does. Finite differences, elements and "
        "spectral methods have dispersion, so even right ones miss the paper's theorems on the "
        "scale of their own step. Judge such a solver with `roughwave converge`."
    ]


def _on_the_generator(results: Sequence[CheckResult]) -> list[str]:
    if any(r.verdict in ("fail", "inconclusive") or r.id == "convergence.law" for r in results):
        return []
    return [
        "The solver was given roughwave's noise, so your own noise generator was not tested. "
        "Test it with --own-noise, or alone with `roughwave converge --noise FILE.py:NAME`."
    ]


PAPER = Suite(
    name="paper",
    command="`roughwave verify`",
    title="Verification report",
    verb="Verifying",
    grade=" as {exact}",
    form="(model, mesh, rng) -> v",
    gates=("solver.contract",),
    shares_samples=False,
    advice=_on_dispersion,
)
STUDY = Suite(
    name="convergence",
    command="`roughwave converge` with --solver or --command",
    title="Convergence study",
    verb="Studying",
    grade=" at Courant number {courant}",
    form="(model, grid, dW) -> u",
    gates=("convergence.contract", "convergence.stability"),
    hursts=(0.35,),
    files=(*_FILES, "errors.csv", "errors.tex", "errors.pdf"),
    advice=_on_the_generator,
)
NOISE = Suite(
    name="noise",
    command="`roughwave converge --noise`",
    title="Test of a noise generator",
    verb="Checking the noise of",
    noun="generator",
    form="(hurst, grid, rng) -> dW",
    gates=("noise.contract",),
    hursts=(0.35,),
)
SUITES = {suite.name: suite for suite in (PAPER, STUDY, NOISE)}
