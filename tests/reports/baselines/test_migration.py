"""What release 0.3 stored is read as today's release would have written it."""

import json
from dataclasses import replace
from fractions import Fraction

import pytest

from roughwave.checks.study.equations.wave.defaults import default_problems
from roughwave.checks.study.problem.fingerprints import fingerprint_of, fingerprint_of_forced
from roughwave.checks.study.problem.settings import Settings
from roughwave.reports.baselines.baseline_file import read_baseline
from roughwave.reports.baselines.former_fingerprints import current_fingerprint
from roughwave.reports.stored.results_file import read_record

# The check, the Courant number, whether the profile is thorough, H, and what release 0.3 stored.
FORMER = [
    ("equation", "1/16", False, 0.3126, "e06f24a9ce1c"),
    ("equation", "3/8", False, 0.5256, "0021e8a6ae93"),
    ("equation", "5/8", False, 0.6108, "c8af960103f1"),
    ("equation", "3/2", True, 0.8025, "c4fae6b0b79c"),
    ("equation", "7/2", False, 0.8877, "0cefb761f18e"),
    ("equation", "2/3", False, 0.6321, "acdb88f7e2b7"),
    ("additive", "9/10", True, 0.7599, "54f118b58c5f"),
    ("multiplicative", "1/20", False, 0.27, "31536c893289"),
    ("time", "1/4", True, 0.4617, "efd66da24d22"),
    ("space", "1/4", False, 0.4617, "c53abbbd2436"),
]


def todays(name, courant, thorough, hurst):
    refined = name if name in ("time", "space") else "both"
    problems = default_problems(hurst, Settings(Fraction(courant), thorough, refined))
    if name == "equation":
        return fingerprint_of_forced([each for p in problems for each in p.variants or [p]])
    if refined == "both":
        (problem,) = (each for each in problems if each.label == name)
        return fingerprint_of(problem, problem.ladder)
    ladder = problems[-1].one_step
    doubled = tuple((t, 2 * x) if name == "time" else (2 * t, x) for t, x in ladder.strides)
    return fingerprint_of(problems[-1], replace(ladder, strides=doubled + ladder.strides))


@pytest.mark.parametrize(("name", "courant", "thorough", "hurst", "stored"), FORMER)
def test_a_former_fingerprint_becomes_todays(name, courant, thorough, hurst, stored):
    check, expected = f"convergence.{name}", todays(name, courant, thorough, hurst)
    assert current_fingerprint(check, hurst, stored) == expected
    assert current_fingerprint(check, hurst, expected) == expected
    assert current_fingerprint(check, hurst + 0.01, stored) == stored


def results_file(folder, check, **fields):
    check = {"verdict": "pass", "estimate": None, "interval": None, "expected": None} | check
    path = folder / "results.json"
    path.write_text(json.dumps({"format": 1, "checks": [check], **fields}))
    return path


def test_old_results_are_migrated_as_a_baseline_and_as_a_run(tmp_path):
    check = {"id": "convergence.additive", "hurst": 0.35, "experiment": "f8f163bb8ebb"}
    path, expected = results_file(tmp_path, check), todays("additive", "1/2", False, 0.35)
    assert read_baseline(path).checks[0].experiment == expected
    assert read_record(path).checks[0].experiment == expected
