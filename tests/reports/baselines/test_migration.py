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
from roughwave.reports.stored.history import read_history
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


@pytest.mark.parametrize(
    ("noise", "boundary", "beta"),
    [
        ("one with the covariance 1", "dirichlet", 1.5),
        ("one with the covariance 1", "neumann", 2),
        ("one with the eigenvalues 1, 0.5", "dirichlet", 2),
    ],
)
def test_only_a_covariance_between_fixed_ends_gets_a_lower_beta(noise, boundary, beta, tmp_path):
    settings = {"the noise": {"text": noise}, "--boundary": {"text": boundary}}
    fields = {"settings": settings, "hursts": [2.0], "left_out": [["convergence.space", 2.0]]}
    record = read_record(results_file(tmp_path, {"id": "convergence.time", "hurst": 2.0}, **fields))
    assert (record.checks[0].hurst, record.hursts) == (beta, (beta,))
    assert record.left_out == (("convergence.space", beta),)


@pytest.mark.parametrize(("runs", "kept"), [((0, 1), "capped"), ((1, 0), "other")])
def test_of_two_checks_that_now_share_their_beta_the_later_is_kept(runs, kept, tmp_path):
    settings = {"the noise": {"text": "one with the covariance 1"}}
    origin = {"suite": "convergence", "settings": settings | {"--boundary": {"text": "dirichlet"}}}
    checks = [
        {"id": "convergence.time", "hurst": beta, "experiment": name, "run": run}
        for name, beta, run in zip(("other", "capped"), (1.5, 2.0), runs, strict=True)
    ]
    path = tmp_path / "baseline.json"
    path.write_text(
        json.dumps({"format": 1, "kind": "baseline", "runs": [origin] * 2, "checks": checks})
    )
    assert [(c.hurst, c.experiment) for c in read_baseline(path).checks] == [(1.5, kept)]


def test_a_history_joins_an_experiments_former_beta_to_its_new_one(tmp_path):
    def line(experiment, beta):
        point = {"id": "convergence.time", "hurst": beta, "label": "", "experiment": experiment}
        point |= {"estimate": 0.75, "interval": [0.7, 0.8]}
        run = {"log": "roughwave", "format": 1, "kind": "run", "created": "", "commit": ""}
        return json.dumps(run | {"slopes": [point]}) + "\n"

    path = tmp_path / "history.jsonl"
    path.write_text(line("capped", 2.0) + line("other", 2.0) + line("capped", 1.5))
    assert [run.slopes[0].hurst for run in read_history(path).runs] == [1.5, 2, 1.5]
