"""The rules that turn figures into alerts. Nothing here reads a clock."""

import json
import math
import statistics
from dataclasses import dataclass

import numpy as np

from roughwave.reports.stored.storage import write_files
from roughwave.solver.errors import InputError

FORMAT = 1
LIMIT = 1.25  # about midway, on a log scale, between unchanged code and 1.5 times slower
ACCEPT = "Accept a new baseline with --accept."
_SIMD = " ".join(np.show_config("dicts")["SIMD Extensions"].get("found", []))
WIDE = "AVX512" in _SIMD or "X86_V4" in _SIMD  # NumPy has AVX-512, and the targets are higher


@dataclass(frozen=True)
class Target:
    """A tuning goal. Missing it is reported; only falling under `required` fails."""

    label: str
    least: float = 0
    most: float = math.inf
    unit: str = "×"
    required: float = 0
    optional: bool = False

    def goal(self):
        if not self.least and self.most == math.inf:
            return "none"
        return f"≥ {self.least:g}{self.unit}" if self.least else f"≤ {self.most:g}{self.unit}"

    def verdict(self, value):
        if value is None:
            return "not run"
        if self.goal() == "none":
            return ""
        return "met" if self.least <= value <= self.most else "missed"


TARGETS = {
    "one-worker": Target(
        "One worker against `examples/numpy_solver.py`", least=9 if WIDE else 7, required=6
    ),
    "two-workers": Target("Two workers against it", least=15 if WIDE else 13),
    "two-processes": Target("Their time over that of two processes that share nothing"),
    "correction": Target("Time of `corrected` over that of `triangle`", most=1.1),
    "rectangle": Target("One worker against NumPy on the paper's rectangle", least=12, required=8),
    "floor": Target("One worker's time over the floor", most=1.3),
    "own-noise": Target("Its time over that of its own normals and FFTs", most=1.5),
    "family": Target("Time with F = a + b·u + c·tanh(d·u + e) over that with `np.tanh`", most=1.1),
    "callable": Target("Time with tanh inside a Python function over that with `np.tanh`"),
    "walls": Target("Time per noise value between walls over that on the line", most=1.5),
    "sine-drift": Target("Time with damping and the formula `-sin(u)` over that with neither"),
    "cubic-drift": Target("The same with the formula `u - u^3`"),
    "callable-drift": Target("The same with `lambda u: -np.sin(u)`"),
    "reference": Target("Posing one path of a quick study, over drawing its noise"),
    "steps": Target("Ten times the steps: time per noise value", most=1.5),
    "path-memory": Target("Ten times the steps: memory beside the output", most=300, unit=" MB"),
    "walls-steps": Target("The same between walls: time per noise value", most=1.5),
    "walls-memory": Target("The same between walls: memory", most=300, unit=" MB"),
    # "The same": the allocator alone moves a process's peak by a few per cent.
    "verify-memory": Target("Ten times the replicates in `verify`: peak memory", most=1.05),
    "cores-quick": Target("Two workers on the quick profile, over the ideal speed", least=0.85),
    "cores-numpy": Target("The same with `examples/numpy_solver.py`", least=0.8),
    "study-quick": Target("A quick study of a NumPy solver, over a quick `verify`", most=1.4),
    "study-harness": Target("Processor time of a quick study, over that of its solver", most=1.5),
    "release-study": Target("A quick study of `examples/leapfrog.py`, over release 0.1", most=0.75),
    "release-first": Target("The same for the first run after an install, which compiles"),
    "first-run": Target("That first run, over a later one"),
    "release-verify": Target("The standard `verify`, over release 0.1", most=0.6),
    "release-memory": Target("The memory of all its processes, over release 0.1"),
    "declared-sine-Gordon": Target("A quick study of sine-Gordon, over the default one", most=1),
    "declared-memory-sine-Gordon": Target("Its peak memory", most=1000, unit=" MB"),
    "declared-Allen-Cahn": Target("The same with multiplicative noise and free ends", most=1),
    "declared-memory-Allen-Cahn": Target("Its peak memory", most=1000, unit=" MB"),
    "study-standard": Target(
        "A standard study of a function passed from Python, over a quick `verify`", most=8
    ),
    "study-octave": Target("A quick study in Octave, over a quick `verify`", most=8, optional=True),
    "study-calls": Target("Calls of the solver in a quick study", most=1000, unit=""),
    "study-memory": Target("Peak memory of a standard study", most=1000, unit=" MB"),
    "stochastic": Target("One worker against `stochastic` with a NumPy loop", optional=True),
    **{
        f"{verb}-{profile}-{name}": Target(f"The command `{verb}`, {profile}: {name}", unit=unit)
        for verb in ("verify", "converge")
        for profile in ("quick", "standard")
        for name, unit in (("time", " s"), ("memory", " MB"))
    },
}


def read_baseline(path):
    try:
        stored = json.loads(path.read_text(encoding="utf-8"))
        if stored["format"] != FORMAT:
            raise ValueError(f"it has format {stored['format']!r}, not {FORMAT}")
        ratios = {name: float(ratio) for name, ratio in stored["ratios"].items()}
        if not ratios or not all(0 < ratio < math.inf for ratio in ratios.values()):
            raise ValueError("it needs a positive ratio for each benchmark")
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"Cannot use the baseline {path}: {error}. {ACCEPT}") from error
    return ratios


def write_baseline(path, ratios, machine):
    rounded = {name: float(f"{ratio:.4g}") for name, ratio in sorted(ratios.items())}
    stored = {"format": FORMAT, "machine": machine, "ratios": rounded}
    write_files({path: json.dumps(stored, indent=2) + "\n"})


def settled(first, again, limit):
    """`first` if it is within the limit. Otherwise the majority of up to three measurements."""
    if first <= limit:
        return first
    second = again()
    return min(first, second) if second > limit else statistics.median([first, second, again()])


def slower(ratios, baseline):
    return [name for name in ratios if name in baseline and ratios[name] > LIMIT * baseline[name]]


def alerts(ratios, baseline):
    """What is wrong with each benchmark that is slower, unmeasured or unknown."""
    found = {
        name: f"takes {ratios[name] / baseline[name]:.2f} times as long as in the baseline "
        f"({ratios[name]:.4g} references against {baseline[name]:.4g}); the limit is {LIMIT}."
        for name in slower(ratios, baseline)
    }
    unmeasured = "was not measured: it failed, was skipped or deselected, or has vanished."
    found |= {name: unmeasured for name in baseline if name not in ratios}
    return found | {name: f"has no baseline. {ACCEPT}" for name in ratios if name not in baseline}


def target_alerts(figures):
    found = {}
    for name, target in TARGETS.items():
        if name not in figures and not target.optional:
            found[name] = "was not measured: it failed, or was skipped or deselected."
        elif name in figures and figures[name] < target.required:
            found[name] = f"is {figures[name]:.3g}, and must be at least {target.required:g}."
    return found


def ratio_table(ratios, baseline):
    lines = ["| Benchmark | References | Baseline | Change | |", "|---|---|---|---|---|"]
    for name, ratio in ratios.items():
        change = ratio / baseline.get(name, math.nan)
        word = "slower" if change > LIMIT else "faster" if change < 1 / LIMIT else ""
        against = f"{baseline[name]:.4g} | {change:.2f}×" if name in baseline else "none | "
        lines.append(f"| `{name}` | {ratio:.4g} | {against} | {word} |")
    return lines


def target_table(figures):
    lines = ["| | Target | Measured | |", "|---|---|---|---|"]
    for name, target in TARGETS.items():
        value = figures.get(name)
        shown = "" if value is None else f"{value:.3g}{target.unit}"
        lines.append(f"| {target.label} | {target.goal()} | {shown} | {target.verdict(value)} |")
    return lines
