"""index.html: the whole report in one file that needs no network and no script."""

import re

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from roughwave.checks.engine.results import CheckResult, Map, Plot
from roughwave.checks.engine.suites import SUITES
from roughwave.reports import outline
from roughwave.reports.digits import number, resolved, stated
from roughwave.reports.display import seen_rows
from roughwave.reports.error_curves import leading_check
from roughwave.reports.error_tables import error_tables, latex_table
from roughwave.reports.headlines import headlines
from roughwave.reports.html import backend, trends
from roughwave.reports.html.backend import Drawable, Thumbnail
from roughwave.reports.html.gauge import gauge_svg
from roughwave.reports.html.mathml import formula_html, prose_html
from roughwave.reports.stored.history import History
from roughwave.reports.stored.record import Record

_SYMBOLS = {"pass": "✓", "fail": "✗", "inconclusive": "?", "not-applicable": "n/a"}


def report_html(record: Record, history: History | None = None) -> str:
    environment = Environment(
        loader=PackageLoader("roughwave.reports.html"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        anchor=_anchor,
        counted=outline.counted,
        figure=_figure,
        formula=formula_html,
        gauge=gauge_svg,
        number=number,
        prose=prose_html,
        resolved=resolved,
        stated=stated,
        thumbnail=Thumbnail,
    )
    environment.globals.update(
        words=outline.WORDS, symbols=_SYMBOLS, outline=outline, study_lead=leading_check(record)
    )
    page = environment.get_template("report.html").render(
        record=record,
        suite=SUITES[record.suite],
        groups=outline.groups_of(record),
        hursts=sorted({check.hurst for check in record.checks}),
        headlines=headlines(record),
        history=history,
        trends=trends,
        error_tables=list(error_tables(record)),
        latex_table=latex_table,
        pictures=_pictures(record),
        seen=[] if record.verdict == "fail" else seen_rows(record),
    )
    return outline.printable(page)


def _pictures(record: Record) -> list[tuple[CheckResult, list[Plot | Map]]]:
    """A study's pictures of solutions: those of the checks that failed, and then the rough path."""
    shown: list[tuple[CheckResult, list[Plot | Map]]] = [
        (check, [*plots[:1], *check.maps, *plots[1:]])
        for check in record.checks
        if (plots := [plot for plot in check.plots if plot.of_a_path])
    ]
    return sorted(shown, key=lambda pair: (pair[0].verdict != "fail", -len(pair[1])))


def _figure(figure: Drawable) -> Markup:
    try:
        return backend.draw(figure)
    except Exception as error:  # a wild solver's numbers must not cost a long run its report
        note = Markup('<p class="note warning">“{}” could not be drawn: {}</p>')
        return note.format((figure.plot if isinstance(figure, Thumbnail) else figure).title, error)


def _anchor(name: str, hurst: float | None = None) -> str:
    return re.sub(r"[^\w.-]", "_", name if hurst is None else f"{name}-H{float(hurst)}")
