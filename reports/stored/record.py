"""The record of one run: what `verify` and `converge` return."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from roughwave.reports.display import record_html, record_text
from roughwave.reports.error_curves import Against, curves_of
from roughwave.reports.stored.fields import RecordFields

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, repr=False)
class Record(RecordFields):
    """What `verify` and `converge` return. It has all the fields of `results.json`.

    Attributes:
        verdict: "pass", "fail" or "inconclusive", of the checks and the alerts together.
        checks: One result for each check at each H, with its `id`, `hurst`, `verdict`, `message`,
            `estimate`, `interval` and `expected`.
        changes: How each slope and error stands against the baseline, if there was one.

    Example:
        >>> record = rw.verify(only="closed-form.psi", hurst=[0.3, 0.4])
        >>> [(check.hurst, check.verdict) for check in record.checks]
        [(0.3, 'pass'), (0.4, 'pass')]
    """

    def __repr__(self) -> str:
        return record_text(self)

    def _repr_html_(self) -> str:
        return record_html(self)

    def plot(
        self,
        ax: "Axes | None" = None,
        label: str | None = None,
        against: Against = "step",
        *,
        quantity: str = "u",
        slope: float | Sequence[float] = (),
        absolute: bool = False,
    ) -> "Axes":
        """Draw a study's errors on log-log axes, as `roughwave plot` does.

        Args:
            ax: Matplotlib's axes, which may hold other records. The default is a new figure.
            label: The curve's name in the legend, as plain text. The default is the solver's.
            against: "step" for the refined step, or "time" for the run time of one path.
            quantity: "u", "velocity", "velocity-l2", "weak" or "energy".
            slope: The orders of the guides. By default they are the curves' own.
            absolute: Draw absolute errors, and not relative ones.

        Returns:
            The axes. Save the figure with `ax.figure.savefig(FILE, bbox_inches="tight")`.
        """
        from roughwave.reports.error_figure import draw_curves, new_axes

        curves = curves_of(self, label, against, quantity, absolute)
        ax = new_axes() if ax is None else ax
        draw_curves(ax, curves, slope if isinstance(slope, Sequence) else [slope])
        return ax

    def assert_passed(self) -> None:
        """Raise an AssertionError that says what was seen, unless the run passed."""
        __tracebackhide__ = True
        if self.passed:
            return
        lines = [
            f"{check.verdict}: {check.id} at {self.index} = {check.hurst:g}: {check.message}"
            for check in self.checks
            if check.verdict in ("fail", "inconclusive")
        ]
        lines += [f"alert: {change.message}" for change in self.alerts]
        lines = [f"roughwave: {self.verdict}", *lines, self.remedy, *self.notes]
        raise AssertionError("\n".join(filter(None, lines)))
