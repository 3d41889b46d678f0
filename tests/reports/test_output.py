import base64
import errno
import itertools
import math
import os
import re
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import pytest
from markdown_it import MarkdownIt

from roughwave.checks.engine.results import Map, Plot, Series
from roughwave.checks.engine.suites import PAPER
from roughwave.reports.digits import number, resolved, stated
from roughwave.reports.html.figures import figure_html
from roughwave.reports.html.mathml import formula_html, prose_html
from roughwave.reports.html.page import report_html
from roughwave.reports.junit import junit_xml
from roughwave.reports.output import write_report
from roughwave.reports.stored.fields import Change
from roughwave.reports.summary import summary_markdown
from roughwave.solver.errors import InputError
from tests.reports.samples import (
    RATE,
    check,
    log_log_plot,
    measurement,
    rate,
    record,
    varied_record,
)

AWKWARD = "<b>a</b> & `b` | *c* [d](e) $x_$ \x1b[31m\x00\n# f caf\udce9"


def svg_of(figure):
    encoded = re.search(r'base64,([^"]+)', figure_html(figure))[1]
    return ElementTree.fromstring(base64.b64decode(encoded))


@pytest.mark.parametrize("step", ["fsync", "replace"])
@pytest.mark.parametrize("successes", [0, 2, 3])
def test_the_four_files_are_utf8_and_replaced_only_as_a_set(tmp_path, monkeypatch, step, successes):
    write_report(varied_record(AWKWARD), tmp_path)
    before = {path.name: path.read_text(encoding="utf-8") for path in tmp_path.iterdir()}
    assert set(before) == set(PAPER.files)
    real, calls = getattr(os, step), itertools.count()

    def disk_fills(*arguments):
        if next(calls) == successes:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(*arguments)

    monkeypatch.setattr(os, step, disk_fills)
    with pytest.raises(InputError, match="No space left"):
        write_report(record(rate(0.35)), tmp_path)
    assert {path.name: path.read_text(encoding="utf-8") for path in tmp_path.iterdir()} == before


def test_a_page_that_cannot_be_made_does_not_cost_the_results(tmp_path, monkeypatch):
    monkeypatch.setattr("roughwave.reports.output.report_html", lambda *_: {}["<key>"])
    write_report(record(rate(0.35)), tmp_path)
    assert "KeyError: &#x27;&lt;key&gt;" in (tmp_path / "index.html").read_text("utf-8")
    assert '"verdict"' in (tmp_path / "results.json").read_text("utf-8")


def test_junit_is_green_only_where_a_check_passed():
    changes = (Change(RATE, 0.35, "x", "moved", True, AWKWARD),)
    suite = ElementTree.fromstring(junit_xml(varied_record(AWKWARD, changes=changes)).encode())[0]
    outcomes = {case.get("name"): [each.tag for each in case] for case in suite.iter("testcase")}
    assert outcomes[f"{RATE}[H=0.35]"] == []
    assert outcomes[f"{RATE}[H=0.35] x"] == ["failure"]
    assert outcomes["variance.scales[H=0.35]"] == ["failure"]
    assert outcomes["estimator.bias[H=0.35]"] == ["error"]
    assert outcomes["beyond.second-moment[H=0.35]"] == ["skipped"]
    counts = [suite.get(name) for name in ("tests", "failures", "errors", "skipped")]
    assert counts == ["8", "3", "1", "1"]


def test_junit_has_only_what_jenkins_xunit_schema_allows():
    """The attributes that junit-10.xsd requires, and those that it permits besides."""
    schema = {
        "testsuites": ("", "name time tests failures errors"),
        "testsuite": ("name tests failures errors", "time skipped timestamp"),
        "testcase": ("name", "time classname"),
        "properties": ("", ""),
        "property": ("name value", ""),
        **dict.fromkeys(("failure", "error", "skipped"), ("", "type message")),
    }
    for element in ElementTree.fromstring(junit_xml(varied_record()).encode()).iter():
        required, optional = (set(names.split()) for names in schema[element.tag])
        assert required <= set(element.attrib) <= required | optional


def test_junit_is_not_green_for_a_run_in_which_nothing_applied():
    run = record(check(verdict="not-applicable"))
    assert ElementTree.fromstring(junit_xml(run).encode()).get("errors") == "1"


def test_the_summary_puts_failures_first_and_keeps_text_as_text():
    text = summary_markdown(varied_record(AWKWARD))
    page = MarkdownIt("commonmark").enable("table").render(text)
    assert "2 failed, 1 inconclusive, 3 passed, 1 not applicable" in page
    assert re.findall(r"<tr>\n<td>(\w+\..*?)<", page)[:2] == ["variance.scales", "estimator.bias"]
    assert "<td>&lt;b&gt;a&lt;/b&gt; &amp; `b` | *c* [d](e) $x_$" in page
    assert "\x1b" not in text


def test_the_page_holds_what_a_reader_needs_to_judge_and_repeat_a_check():
    page = report_html(record(rate(0.351)))
    for part in (
        "<math",
        "Theorem 1.2",
        "0.3510",
        "0.3451 to 0.3569",
        "tolerance 0.03",
        "0.048",
        "χ²",
    ):
        assert part in page
    for part in (f"--only {RATE} --hurst 0.35", "2.0.0", "x86_64", "0123456789abcdef"):
        assert part in page


def test_only_claims_beyond_the_paper_are_marked():
    def marks(in_paper):
        page = report_html(record(rate(0.35, in_paper=in_paper)))
        return page[page.index('id="claims"') :].count("not a theorem of the paper")

    assert (marks(True), marks(False)) == (0, 1)


def test_a_wide_formula_is_split_and_a_broken_one_is_shown_as_text():
    assert formula_html(r"a<b, \qquad \text{<i>}").count("<math") == 2
    assert "<i>" not in formula_html(r"\text{<i>}")
    assert formula_html(r"\left( a<").startswith("<code>")


def test_prose_sets_indices_and_leaves_names_alone():
    assert prose_html("Ψ_H < m^2H·h^(2H+1)") == "Ψ<sub>H</sub> &lt; m<sup>2H</sup>·h<sup>2H+1</sup>"
    assert prose_html("my_solver in a_b.py") == "my_solver in a_b.py"


def test_labels_are_never_mathtext_whatever_the_users_settings():
    with matplotlib.rc_context({"text.usetex": True}):
        svg = svg_of(log_log_plot("$a_$ <b> 𝒜"))
    assert "$a_$ <b> 𝒜" in list(svg.itertext())


@pytest.mark.parametrize(
    "figure",
    [
        Plot("t", "x", "y", [], log_x=True, log_y=True),
        Plot("t", "x", "y", [Series("a", [1, 2], [0, -1], error=[1, 1])], log_y=True),
        Plot("t", "x", "y", [Series("a", [1, 2], [math.nan, math.inf], error=[math.inf] * 2)]),
        Plot("t", "x", "y", [Series("a", [1, 2], [1e-200, 1e200])], log_y=True),
        Plot("t", "x", "y", [Series("a", [0], [1.0], "box"), Series("b", [1], [], "box")]),
        Map("t", "x", "y", [[0, 1]] * 2, [[0, 0], [1, 1]], [[None, math.nan]] * 2),
        Map("t", "x", "y", [[0, 1]] * 2, [[0, 0], [1, 1]], [[0.0, 0.0]] * 2),
    ],
)
def test_what_a_broken_solver_yields_can_still_be_drawn(figure):
    assert {"x", "y"} <= set(svg_of(figure).itertext())


def test_a_figure_that_cannot_be_drawn_is_named_and_the_rest_is_written():
    ragged = Plot("Ragged", "x", "y", [Series("a", [1, 2], [1])])
    page = report_html(record(rate(0.35, plots=(ragged, log_log_plot()))))
    assert "“Ragged” could not be drawn" in page
    assert page.count("<img") == 1


def test_digits_follow_the_precision():
    assert [number(v) for v in (1e-12, -2.5e-7, 0.35, 1200, None)] == [
        "10⁻¹²",
        "−2.5×10⁻⁷",
        "0.35",
        "1200",
        "–",
    ]
    assert [resolved(v, 0.003) for v in (0.35, 0.001234, -3e-7)] == ["0.3500", "0.0012", "0.0000"]
    exact = 4.550433593032132
    shown = stated(
        measurement("", exact, 0.0, expected=exact, allowed=(exact - 1e-11, exact + 1e-11))
    )
    assert (shown.estimate, shown.interval) == ("4.550433593032132", "")
    assert shown.against == "exact value 4.550433593032132, tolerance 10⁻¹¹"
    unsaid = measurement(allowed=(0.32, None), basis="")
    assert stated(unsaid).against == "expected 0.35; at least 0.32"


def test_values_of_h_that_are_close_get_their_own_names_in_junit():
    checks = [replace(rate(0.35), hurst=hurst) for hurst in (0.35, 0.3500001)]
    names = re.findall(r'<testcase [^>]* name="([^"]*)"', junit_xml(record(*checks)))
    assert len(set(names)) == 2
