"""The pilot's search, on made-up schemes whose errors are known."""

from dataclasses import dataclass, field

import numpy as np
import pytest

from roughwave.solver.errors import InputError
from roughwave.solver.pilot.changes import Changes, PilotView, Snapshots
from roughwave.solver.pilot.estimate import BOUND
from roughwave.solver.pilot.horizons import horizons
from roughwave.solver.pilot.search import search
from roughwave.solver.pilot.trial import Trial
from roughwave.solver.progress import SILENT

POINTS = 64
VIEW = PilotView(np.ones((2, POINTS)), np.ones((2, POINTS)), (1,), data=1, oscillates=False)


def snapshots(u):
    return Snapshots(u, np.zeros_like(u))


@dataclass
class MadeUp(Trial):
    """On level j, u is normal with the variance 1 + error(j). Two levels have the correlation ρ."""

    error: object
    correlation: float = 0.99
    tried: list = field(default_factory=list)

    horizon, weak_order, way_out = 1.0, 1.0, "Give up."

    def start(self):
        return (0,)

    def resolving(self, levels, reached):
        return levels

    def require_allowed(self, levels):
        pass

    def work(self, levels, count):
        return count * 1000 * 4.0 ** levels[0]

    def views(self, levels):
        return [VIEW]

    def paths(self, levels, count, rng, progress):
        self.tried.append(levels[0])
        fine, other = rng.standard_normal((2, count, 2, POINTS))
        coarse = self.correlation * fine + (1 - self.correlation**2) ** 0.5 * other
        sizes = [(1 + self.error(levels[0] + more)) ** 0.5 for more in (0, 1)]
        return [snapshots(sizes[0] * coarse), snapshots(sizes[1] * fine)]


@pytest.mark.parametrize(
    "error",
    [
        pytest.param(lambda j: 0.5 * 2.0**-j, id="first order"),
        pytest.param(lambda j: 3 * 4.0**-j, id="second order"),
        pytest.param(lambda j: -0.3 * 2 ** (-j / 2), id="slower than its theory"),
        pytest.param(lambda j: np.interp(j, [0, 3, 4, 5, 6], [0.5, 0.1, 0.04, 0.01, 0]), id="late"),
        pytest.param(lambda j: 0.8 * 4.0**-j - 0.4 * 2.0**-j, id="two errors that cancel"),
    ],
)
def test_it_ends_under_the_bound_and_not_far_beyond(error):
    (level,) = search(MadeUp(error), (0,), SILENT)
    least = 1 + max(j for j in range(20) if abs(error(j)) > BOUND)
    assert least <= level <= least + 3


def test_an_exact_scheme_is_measured_once():
    trial = MadeUp(lambda j: 0, correlation=1)
    assert (search(trial, (0,), SILENT), trial.tried) == ((0,), [0])


def test_a_fine_job_is_judged_from_coarse_lattices():
    trial = MadeUp(lambda j: 0.3 * 2.0**-j)
    assert 3 <= search(trial, (12,), SILENT)[0] <= 12
    assert max(trial.tried) == 1


def test_changes_that_never_fall_end_in_a_refusal():
    with pytest.raises(InputError, match=r"cannot be measured.*Give up"):
        search(MadeUp(lambda j: 0.3 * j, correlation=1), (0,), SILENT)


def test_the_bounds_hold_the_true_changes():
    """The noise of a sample's mean must not be taken for a change of the mean."""
    rng, changes = np.random.default_rng(0), Changes(VIEW)
    for _ in range(4):
        fine, other = rng.standard_normal((2, 256, 2, POINTS))
        changes.add(snapshots(0.1 + 1.1 * (0.8 * fine + 0.6 * other)), snapshots(fine))
    bounds, true = changes.bounds(), [0.1, 0.21, 0.22, 0.21]
    assert (bounds.lower < true).all()
    assert bounds.upper == pytest.approx(true, abs=0.02)


def test_the_horizons_cover_every_output():
    assert horizons(1, 100) == [100, 25, 6.25, 1.5625, 1]
    assert horizons(2, 2) == [2]
