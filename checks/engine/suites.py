"""All that differs between the paper's checks, a study, a test of noise and an audit."""

from dataclasses import dataclass

from roughwave.checks.engine.results import SuiteName

_FILES = ("index.html", "results.json", "junit.xml", "summary.md")


@dataclass(frozen=True, kw_only=True)
class Suite:
    name: SuiteName
    claims: str  # the module or the package that holds its checks
    command: str
    title: str  # of the report
    verb: str  # that opens a run's first line
    noun: str = "solver"
    form: str  # of a user's function
    parameters: tuple[int, ...] = (3,)  # how many such a function may have
    gates: tuple[str, ...]  # all else rests on these, so they are always tried first
    hursts: tuple[float, ...] = ()  # the default, where it is not the profile's
    files: tuple[str, ...] = _FILES
    # Its checks share their samples: after one exception all would raise alike, and after one
    # failure several others would draw many paths only to stay close.
    shares_samples: bool = True
    draws_paths: bool = True  # or else it has no seed, no profile and no effort


PAPER = Suite(
    name="paper",
    claims="roughwave.checks.paper.claims",
    command="`roughwave verify`",
    title="Verification report",
    verb="Verifying",
    form="(model, mesh, rng) -> v",
    gates=("solver.contract",),
    shares_samples=False,
)
# The paper's checks that hold for any model, and so run on the user's own.
OF_A_MODEL = (
    *("linearization.bound", "estimator.quadratic-variation", "estimator.consistency"),
    *("solution.free-wave", "solution.mean"),
)
STUDY = Suite(
    name="convergence",
    claims="roughwave.checks.study.claims",
    command="`roughwave converge` with --solver or --command",
    title="Convergence study",
    verb="Studying",
    form="(model, grid, dW) -> u or (grid, dW) -> u",
    parameters=(3, 2),
    gates=("convergence.contract", "convergence.stability"),
    hursts=(0.35,),
    files=(*_FILES, "errors.csv", "errors.tex", "errors.pdf"),
)
NOISE = Suite(
    name="noise",
    claims="roughwave.checks.generator.claims",
    command="`roughwave converge --noise`",
    title="Test of a noise generator",
    verb="Checking the noise of",
    noun="generator",
    form="(hurst, grid, rng) -> dW",
    gates=("noise.contract",),
    hursts=(0.35,),
)
AUDIT = Suite(
    name="audit",
    claims="roughwave.checks.audit.claims",
    command="`roughwave audit`",
    title="Audit of a saved run",
    verb="Auditing",
    noun="run",
    form="",
    gates=(),
    draws_paths=False,
)
SUITES = {suite.name: suite for suite in (PAPER, STUDY, NOISE, AUDIT)}
