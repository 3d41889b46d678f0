"""Synthetic records, shaped like those of a real run."""

from dataclasses import replace

import numpy as np

from roughwave.checks.engine.results import (
    CheckResult,
    Map,
    Measurement,
    Plot,
    Series,
    SlopeFit,
    Table,
)
from roughwave.reports.stored.fields import run_verdict
from roughwave.reports.stored.record import Record

RATE = "linearization.rate"


def measurement(label="L² slope", estimate=0.35, error=0.003, *, slope=True, **changes):
    found = Measurement(
        label=label,
        verdict="pass",
        estimate=estimate,
        expected=0.35,
        allowed=(0.32, 0.38),
        standard_error=error,
        interval=(estimate - 1.96 * error, estimate + 1.96 * error),
        decision_interval=(estimate - 4.5 * error, estimate + 4.5 * error),
        detectable=0.03 + 6 * error,
        replicates=400,
        fit=SlopeFit(4, 1.7, 0.43) if slope else None,
        basis="exact",
    )
    return replace(found, **changes)


def check(name=RATE, hurst=0.35, *measurements, **changes):
    measurements = measurements or (measurement(),)
    head = measurements[0]
    result = CheckResult(
        id=name,
        hurst=hurst,
        verdict=head.verdict,
        estimate=head.estimate,
        interval=head.interval,
        expected=head.expected,
        allowed=head.allowed,
        standard_error=head.standard_error,
        detectable=head.detectable,
        label=head.label,
        basis=head.basis,
        message="The remainder falls like M^H.",
        title="Mixed increments linearize at the rate M^H.",
        formula=r"\|Dv-\theta F(v)\,DV\|_p \le C\,M^{H}\,\Psi_H^{1/2}, \qquad M=\max(h_1,h_2)",
        source="Theorem 1.2",
        experiment="a1b2c3",
        rerun=f"roughwave verify --only {name} --hurst {hurst} --seed 7",
        measurements=measurements,
    )
    return replace(result, **changes)


def unmeasured(name, hurst, verdict, message):
    return CheckResult(name, hurst, verdict, None, None, None, message=message, experiment="a1b2c3")


def rate(estimate, error=0.003, hurst=0.35, **changes):
    return check(RATE, hurst, measurement(estimate=estimate, error=error), **changes)


def record(*checks, **changes):
    run = Record(
        verdict=run_verdict(checks, changes.get("changes", ())),
        checks=checks,
        profile="quick",
        seed=7,
        solver="triangle",
        hursts=tuple(sorted({each.hurst for each in checks})),
        error_budget=1e-3,
        command="roughwave verify --profile quick --seed 7",
        created="2026-01-02T03:04:05Z",
        commit="0123456789abcdef",
        versions={"numpy": "2.0.0"},
        machine={"processor": "x86_64"},
    )
    return replace(run, **changes)


def log_log_plot(text="Remainder"):
    x = [0.01, 0.02, 0.04, 0.08]
    y = [value**0.35 for value in x]
    series = [Series(text, x, y, error=[0.01] * 4), Series("slope H", x, y, "dashed")]
    return Plot(text, text, text, series, log_x=True, log_y=True)


def rotated_map(text="A path"):
    i, j = np.mgrid[:5, :9]
    values = np.sin(i + j).tolist()
    values[0][0] = None
    return Map(text, text, text, (j - 2 * i).tolist(), (j + 2 * i).tolist(), values, signed=True)


def varied_record(text="plain", **changes):
    """Every verdict and every kind of exhibit, with `text` wherever a user's words may appear."""
    exact = 19.047619047619047
    closed_form = measurement(
        text,
        exact * (1 + 2e-15),
        0.0,
        slope=False,
        expected=exact,
        allowed=(exact - 2e-11, exact + 2e-11),
    )
    too_high = measurement(text, 0.41, verdict="fail", slope=False)
    undecided = measurement(text, error=0.02, verdict="inconclusive")
    table = Table(text, [text, "ours"], [[text, "0.95"]])
    return record(
        check("closed-form.energy", 0.35, closed_form),
        rate(0.351, plots=(log_log_plot(text),), maps=(rotated_map(text),), tables=(table,)),
        rate(0.352, hurst=0.75, in_paper=False),
        unmeasured("beyond.second-moment", 0.35, "not-applicable", text),
        check("estimator.bias", 0.35, undecided, message=text),
        check("variance.scales", 0.35, too_high, message=text, rerun=text, source=text),
        unmeasured("variance.scales", 0.75, "fail", text),
        **{"solver": text, "notes": (text,), "command": text, "baseline": text, **changes},
    )
