"""The claims about the default estimator can fail. `roughwave verify` shows that they pass."""

from dataclasses import replace

import pytest

from roughwave.checks.engine.catalogue import catalogue
from roughwave.checks.engine.runner import run_check
from roughwave.checks.engine.sampler import Sampler
from roughwave.checks.estimator import diagnosis, fitting, pipeline
from roughwave.checks.paper.claims import estimate_promises
from roughwave.checks.paper.lab import PaperLab
from roughwave.run.backends.here import Here


class SmallLab(PaperLab):
    def samples(self, experiments):
        return super().samples([replace(e, replicates=e.replicates // 24) for e in experiments])


def run(name, hurst=0.3):
    claim = next(entry for entry in catalogue() if entry.id == f"estimator.{name}")
    return run_check(claim, SmallLab(hurst, Sampler(Here(), seed=0)), rounds=1)


def assert_measured_failure(result):
    assert result.verdict == "fail"
    assert result.measurements, result.message


def assert_measured_and_not_failed(result):
    """A crash is inconclusive too, but it measures nothing."""
    assert result.measurements, result.message
    assert result.verdict in ("pass", "inconclusive")


@pytest.mark.parametrize("name", ["bias", "efficiency"])
def test_an_estimate_that_is_too_large_fails(name, monkeypatch):
    def too_large(*arguments):
        fit = fitting.fit_theta(*arguments)
        return replace(fit, log_theta=fit.log_theta + 0.03)

    assert_measured_and_not_failed(run(name))
    monkeypatch.setattr(estimate_promises, "fit_theta", too_large)
    assert_measured_failure(run(name))


@pytest.mark.parametrize("name", ["coverage", "hurst"])
def test_intervals_that_are_too_short_fail(name, monkeypatch):
    assert_measured_and_not_failed(run(name))
    monkeypatch.setattr(fitting, "Z95", 1.0)
    assert_measured_failure(run(name))


def test_coverage_is_that_of_the_public_function(monkeypatch):
    def shifted(*arguments, real=pipeline.estimate):
        found = real(*arguments)
        return replace(found, theta_interval=(found.theta, found.theta_interval[1]))

    monkeypatch.setattr(pipeline, "estimate", shifted)
    assert_measured_failure(run("coverage"))


def test_a_diagnosis_that_cries_wolf_fails(monkeypatch):
    monkeypatch.setattr(diagnosis, "_Z_LEVEL", 1.0)
    assert_measured_failure(run("diagnosis"))


@pytest.mark.parametrize(("name", "hurst"), [("bias", 0.75), ("coverage", 0.97)])
def test_a_claim_says_where_it_stops(name, hurst):
    result = run(name, hurst)
    assert result.verdict == "not-applicable"
    assert "claimed for H" in result.message
