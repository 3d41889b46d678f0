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
class Figure:
    """A figure of the manual, and its bound. To miss the bound fails the session."""

    label: str
    least: float = 0
    most: float = math.inf
    unit: str = "×"

    def goal(self):
        if self.least:
            return f"≥ {self.least:g}{self.unit}"
        return f"≤ {self.most:g}{self.unit}"


# The manual promises O(K·N·log N) time for K·N noise values, so one value costs O(log N). From
# about 800 steps across to 8,000, log N grows 1.34 times. A shared machine may add a fifth to that.
_LOGARITHMIC_GROWTH = 1.6
# The manual promises O(N) memory beside the output, and a + 10·b·N is at most 10·(a + b·N).
_LINEAR_GROWTH = 10
# Memory that does not depend on the size has the ratio 1. The tenth is room for the allocator.
_NO_GROWTH = 1.1
_STUDY_MEGABYTES = 1000  # the manual's bound for all the processes of a quick study

TARGETS = {
    "one-worker": Figure("One worker against `examples/numpy_solver.py`", least=9 if WIDE else 7),
    "two-workers": Figure("Two workers against it", least=15 if WIDE else 13),
    "steps": Figure("Ten times the steps: time per noise value", most=_LOGARITHMIC_GROWTH),
    "path-memory": Figure("Ten times the steps: memory beside the output", most=_LINEAR_GROWTH),
    "walls-steps": Figure("The same between walls: time per noise value", most=_LOGARITHMIC_GROWTH),
    "walls-memory": Figure("The same between walls: memory", most=_LINEAR_GROWTH),
    "heat-steps": Figure("Ten times the steps of the heat equation: peak memory", most=_NO_GROWTH),
    "verify-memory": Figure("Ten times the replicates in `verify`: peak memory", most=_NO_GROWTH),
    "batch": Figure("A vectorised solver's time in a study: with --batch, over without", most=0.25),
    "study-eigenvalues": Figure("A quick study with --eigenvalues, over white noise", most=1.5),
    "study-covariance": Figure("A quick study with --covariance, over white noise", most=1.5),
    "study-heat": Figure("A quick study of the heat equation, over the README's", most=1.5),
    **{
        f"memory-{name}": Figure(
            f"The memory of all processes of that study: {name}", most=_STUDY_MEGABYTES, unit=" MB"
        )
        for name in ("eigenvalues", "covariance", "heat")
    },
    "readme-memory": Figure(
        "The README's first command: memory", most=_STUDY_MEGABYTES, unit=" MB"
    ),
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
        if name not in figures:
            found[name] = "was not measured: it failed, or was skipped or deselected."
        elif not target.least <= figures[name] <= target.most:
            found[name] = f"is {figures[name]:.3g}, and must be {target.goal()}."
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
    lines = ["| | Target | Measured |", "|---|---|---|"]
    for name, target in TARGETS.items():
        value = figures.get(name)
        shown = "" if value is None else f"{value:.3g}{target.unit}"
        lines.append(f"| {target.label} | {target.goal()} | {shown} |")
    return lines
