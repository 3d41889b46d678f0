"""The figure of errors as a PDF, SVG or PNG file, whatever the user's Matplotlib settings are."""

import io
from collections.abc import Sequence
from typing import Any

from roughwave.reports.error_curves import Curve
from roughwave.reports.html.backend import import_matplotlib

# Without a date, equal figures are equal files.
_METADATA: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}
_STYLE: dict[str, Any] = {
    "figure.figsize": (5.2, 3.9),
    "font.size": 9,
    "pdf.fonttype": 42,  # many journals refuse Type 3 fonts
    "savefig.bbox": "tight",
    "savefig.dpi": 300,
    "savefig.pad_inches": 0.05,
    "svg.fonttype": "none",
    "svg.hashsalt": "roughwave",
}


def figure_file(curves: Sequence[Curve], kind: str) -> bytes:
    """Without curves, the figure says that there are none."""
    import_matplotlib()
    from matplotlib import style
    from matplotlib.figure import Figure

    from roughwave.reports.error_figure import draw_curves
    from roughwave.reports.html.figures import STYLE_LOCK

    content = io.BytesIO()
    with STYLE_LOCK, style.context(["default", _STYLE]):
        figure = Figure()
        if curves:
            draw_curves(figure.add_subplot(), curves)
        else:
            figure.text(0, 0, "This run has no figure of errors.")
        figure.savefig(content, format=kind, metadata=_METADATA[kind])
    return content.getvalue()
