"""A measurement against its tolerance, as a picture the size of a word."""

import math

from markupsafe import Markup

from roughwave.checks.engine.results import Measurement

_WIDTH = 120
_MARGIN = 14


def gauge_svg(found: Measurement) -> Markup:
    """The band is what is allowed, the tick the theory, the dot and bars the measurement."""
    low, high = found.allowed
    marks = (found.estimate, found.expected, *found.decision_interval, low, high)
    finite = [mark for mark in marks if mark is not None and math.isfinite(mark)]
    if not math.isfinite(found.estimate):
        return Markup("")
    least, span = min(finite), max(finite) - min(finite)

    def x(value: float) -> float:
        share = (value - least) / span if 0 < span < math.inf else 0.5
        return round(min(_WIDTH, max(0, _MARGIN + share * (_WIDTH - 2 * _MARGIN))), 1)

    def bar(kind: str, start: float, end: float) -> str:
        return f'<path class="{kind}" d="M{start:g} 7H{end:g}"/>'

    band = bar("band", 0 if low is None else x(low), _WIDTH if high is None else x(high))
    shapes = [band]
    if math.isfinite(found.expected):
        shapes.append(f'<path class="tick" d="M{x(found.expected):g} 0v14"/>')
    if found.standard_error:
        shapes.append(bar("thin", *map(x, found.decision_interval)))
        shapes.append(bar("thick", *map(x, found.interval)))
    shapes.append(f'<circle cx="{x(found.estimate):g}" cy="7" r="2.8"/>')
    # The row beside it holds the same figures as text.
    opening = f'<svg class="gauge" viewBox="0 0 {_WIDTH} 14" aria-hidden="true">'
    return Markup(f"{opening}{''.join(shapes)}</svg>")
