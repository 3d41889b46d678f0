"""Which lattices the pilot may trust to show the noise that they miss."""

import pytest

import roughwave as rw
from roughwave.solver.pilot.unseen_noise import UnseenNoise

INTERVAL = rw.Grid(1, 9, 1, 1 / 8, boundary="dirichlet")


@pytest.mark.parametrize(
    ("cells", "is_regular"), [(32, False), (128, False), (256, True), (512, True)]
)
def test_a_band_is_seen_only_from_the_lattice_whose_first_doubling_holds_it(cells, is_regular):
    unseen = UnseenNoise(rw.QWiener("abs(k-350)<=2"), INTERVAL, reach=1)
    assert unseen.is_regular(1 / cells) is is_regular


@pytest.mark.parametrize("eigenvalues", ["(1+k)**0.48", "1/(1+k)"])
@pytest.mark.parametrize("cells", [16, 1024])
def test_a_power_of_k_falls_regularly(eigenvalues, cells):
    assert UnseenNoise(rw.QWiener(eigenvalues), INTERVAL, reach=1).is_regular(1 / cells)
