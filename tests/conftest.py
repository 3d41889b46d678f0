import pytest

from roughwave.checks.designs import rough_paths
from roughwave.checks.designs.levels import Levels


@pytest.fixture
def small_studies(monkeypatch):
    """Studies stop one grid early, at a quarter of the cost."""
    monkeypatch.setattr(rough_paths, "levels", lambda lab: Levels(lab.courant, 4))
