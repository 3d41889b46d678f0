"""The figure of errors as a PDF, SVG or PNG file, whatever the user's Matplotlib settings are."""

import io
from collections.abc import Sequence
from typing import Any

from roughwave.reports.error_curves import Curve
from roughwave.reports.html.backend import import_matplotlib

# Without a date, equal figures are equal files.
_METADATA: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}
_STYLE: dict[str, Any] = {
    "figure.figsize": (3.6, 2.9),  # once it is cropped, it fills a journal's column of 85 mm
    "font.size": 8,
    "pdf.fonttype": 42,  # many journals refuse Type 3 fonts
    "savefig.bbox": "tight",
    "savefig.dpi": 300,
    "savefig.pad_inches": 0.05,
    "svg.fonttype": "none",
    "svg.hashsalt": "roughwave",
}


def figure_file(curves: Sequence[Curve], kind: str, slopes: Sequence[float] = ()) -> bytes:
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
            draw_curves(figure.add_subplot(), curves, slopes)
        else:
            figure.text(0, 0, "This run has no figure of errors.")
        figure.savefig(content, format=kind, metadata=_METADATA[kind])
    return content.getvalue()
