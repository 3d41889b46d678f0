import pytest

from roughwave.checks.designs.study import ladders


@pytest.fixture
def small_studies(monkeypatch):
    """Studies stop one grid early, at a quarter of the cost."""
    monkeypatch.setattr(ladders, "COUNTS", (4, 4))
