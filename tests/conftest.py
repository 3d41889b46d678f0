import pytest

from roughwave.checks.study.equations.wave import ladders


def pytest_addoption(parser):
    parser.addoption(
        "--real-grids", action="store_true", help="do not shrink the grids of any test's studies"
    )


@pytest.fixture
def small_studies(request, monkeypatch):
    """Studies of the wave equation stop one grid early, at down to a quarter of the cost.

    No user gets these grids, so a test that asks for them, or its module, must say why. A good
    reason is that the test is about files, the terminal, programs or clusters. A test of a verdict
    may ask only where the real grids cost too much, and it then names the command that runs its
    solver on them. `tox -e tests -- --real-grids` switches this fixture off.
    """
    if request.config.getoption("--real-grids"):
        return
    monkeypatch.setattr(ladders, "GRID_COUNTS", (4, 4))
    monkeypatch.setattr(ladders, "_GRID_CELLS", ladders._GRID_CELLS / 4)
