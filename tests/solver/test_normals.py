"""The inlined generator and ziggurat."""

import numpy as np
import pytest
from scipy import stats

from roughwave.solver.noise import normals
from roughwave.solver.noise.normals import EDGES, fill_normals

FALSE_ALARM = 1e-4  # for each test below, had its seed been drawn afresh
LIMIT = stats.norm.isf(FALSE_ALARM / 2)
TAIL = EDGES[1]


def draw(rng, rows, columns):
    out = np.empty((rows, columns))
    fill_normals(rng, np.ones(columns), out)
    return out


def fits(counts, probabilities):
    return stats.chisquare(counts, probabilities * counts.sum()).pvalue > FALSE_ALARM


@pytest.fixture(scope="module")
def histogram():
    """2e7 draws in bins of 1 / 200, which are about as narrow as a layer's wedge."""
    rng, counts = np.random.default_rng(1), 0
    for _ in range(20):
        counts += np.histogram(draw(rng, 1000, 1000), bins=2800, range=(-7, 7))[0]
    assert counts.sum() == 20_000_000
    return counts, np.linspace(-7, 7, 2801)


def test_the_layers_close_and_have_equal_area():
    areas = EDGES[1:-1] * np.diff(np.exp(-(EDGES[1:] ** 2) / 2))
    base = TAIL * np.exp(-(TAIL**2) / 2) + np.sqrt(2 * np.pi) * stats.norm.sf(TAIL)
    assert (EDGES.size, EDGES[-1]) == (1025, 0)
    np.testing.assert_allclose(areas, base, rtol=1e-10)
    assert EDGES[0] * np.exp(-(TAIL**2) / 2) == pytest.approx(base, rel=1e-14)


@pytest.mark.parametrize("bits", [np.random.PCG64, np.random.SFC64, np.random.MT19937])
def test_the_words_are_those_of_numpys_sfc64(bits):
    state = np.random.Generator(bits(2)).integers(0, 2**64 - 1, 4, np.uint64, endpoint=True)
    reference = np.random.SFC64()
    reference.state = {**reference.state, "state": {"state": state}}
    words = reference.random_raw(20_000)
    layer = (words % np.uint64(1024)).astype(int)
    expected = (words.view(np.int64) >> 10) / 2.0**53 * EDGES[layer]
    inside = np.abs(expected) < EDGES[layer + 1]
    assert 0.99 < inside.mean() < 1
    drawn = draw(np.random.Generator(bits(2)), 40, 500).ravel()
    np.testing.assert_array_equal(drawn[inside], expected[inside])


@pytest.mark.parametrize("merged", [1, 50])
def test_the_histogram_is_normal_out_to_the_tails(histogram, merged):
    counts, edges = histogram
    reach = 800 if merged == 1 else 950  # every bin still expects ten draws
    cuts = np.arange(1400 - reach, 1400 + reach + 1, merged)
    probabilities = np.diff(stats.norm.cdf([-np.inf, *edges[cuts], np.inf]))
    assert fits(np.add.reduceat(counts, [0, *cuts]), probabilities)


def test_the_tail_beyond_the_base_layer_is_normal():
    rng = np.random.default_rng(3)
    tail = np.array([normals._at_the_curve(rng, 0, -4.1) for _ in range(20_000)])
    assert stats.kstest(tail, stats.truncnorm(-np.inf, -TAIL).cdf).pvalue > FALSE_ALARM


@pytest.mark.parametrize("layer", [1, 500, 1023])
def test_a_draw_in_a_wedge_is_kept_in_proportion_to_the_density(layer):
    rng, x = np.random.default_rng(layer), 0.3 * EDGES[layer] + 0.7 * EDGES[layer + 1]
    low, density, high = stats.norm.pdf([EDGES[layer], x, EDGES[layer + 1]])
    drawn = np.array([normals._at_the_curve(rng, layer, x) for _ in range(4000)])
    kept = drawn == x
    assert stats.binomtest(kept.sum(), 4000, (density - low) / (high - low)).pvalue > FALSE_ALARM
    assert stats.kstest(drawn[~kept], "norm").pvalue > FALSE_ALARM


@pytest.mark.parametrize("lag", [1, 2, 3, 1000])
def test_draws_are_independent(lag):
    x = draw(np.random.default_rng(4), 500, 1000).ravel()
    for values in (x, x**2):
        assert abs(np.corrcoef(values[lag:], values[:-lag])[0, 1]) < LIMIT / np.sqrt(x.size)


def test_successive_calls_are_independent_from_their_first_draws():
    rng = np.random.default_rng(5)
    firsts = np.array([draw(rng, 1, 2)[0] for _ in range(8000)])
    quartile = np.digitize(firsts, stats.norm.ppf([0.25, 0.5, 0.75])).reshape(-1, 4)
    assert fits(np.bincount(quartile @ 4 ** np.arange(4), minlength=256), np.full(256, 1 / 256))


def test_each_column_gets_its_own_scale():
    scale, out = np.array([0.0, 0.3, 7.0]), np.empty((50, 3))
    fill_normals(np.random.default_rng(6), scale, out)
    np.testing.assert_array_equal(out, scale * draw(np.random.default_rng(6), 50, 3))
