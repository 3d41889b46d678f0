"""The first screen, and the kind of number that a measurement is compared with."""

import pytest

import roughwave as rw
from roughwave.reports.digits import stated
from roughwave.reports.headlines import headlines
from roughwave.reports.html.page import report_html
from roughwave.reports.summary import summary_markdown
from tests.reports.samples import check, measurement, rate, record, unmeasured

AGAINST = {
    "closed-form.psi": "exact value 0.00",
    "variance.mixed-increment": "exact value 1, tolerance 0.01",
    "covariance.exact": "exact value −0.07",
    "covariance.sign": "at most 0, the theory's bound",
    "linearization.rate": "0.35, tolerance 0.03 on both sides; the paper proves only ≥ 0.35",
    "linearization.aspect-ratio": "at most 1.5, our own bound",
    "linearization.bound": "at least 0.32: the paper's bound 0.35, less a tolerance",
    "estimator.consistency": "at least 0.32, our own bound",
    "estimator.table-1": "published figure 0.9568, tolerance 0.026",
    "beyond.one-direction": "derived value 0, tolerance 0.12",
}


def test_a_real_run_opens_with_five_results_and_says_what_each_number_is():
    run = rw.verify(profile="quick", only=AGAINST)
    for result in run.checks:
        assert stated(result, brief=True).against.startswith(AGAINST[result.id]), result.id
    leading = headlines(run)
    titles = ["Closed forms", "Variance", "Covariances", "Rate M^H", "Estimator"]
    assert [each.title for each in leading] == titles
    opening = report_html(run).partition("<nav>")[0]
    assert opening.count("<img") == 5
    first_table = summary_markdown(run).partition("## Checks")[0]
    for each in leading:
        assert f"<strong>{each.shown.estimate}</strong>" in opening
        assert each.shown.estimate in first_table


def test_no_rate_is_called_proved_outside_the_papers_range():
    (result,) = rw.verify(profile="quick", only="linearization.rate", hurst=0.6).checks
    assert stated(result).against == "derived value 0.6, tolerance 0.03"


@pytest.mark.parametrize(
    "failure",
    [
        check("linearization.bound", 0.45, measurement(estimate=0.1, verdict="fail")),
        unmeasured("linearization.bound", 0.45, "fail", "It raised."),
    ],
)
def test_a_passing_headline_does_not_hide_a_failure_in_its_family(failure):
    run = record(rate(0.35), failure)
    (found,) = headlines(run)
    assert (found.verdict, found.result, found.tally) == ("fail", failure, "1 of 2 checks failed")
    assert '<section class="fail">' in report_html(run)
