import pytest

from roughwave.checks.study.equations.wave import ladders


@pytest.fixture
def small_studies(monkeypatch):
    """Studies stop one grid early, at a quarter of the cost."""
    monkeypatch.setattr(ladders, "COUNTS", (4, 4))
    monkeypatch.setattr(ladders, "_GRID_CELLS", ladders._GRID_CELLS / 4)
