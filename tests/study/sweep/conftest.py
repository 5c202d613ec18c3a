import pytest

from roadsc.study.sweep import SweepResult
from tests.towns import grid_town


@pytest.fixture(scope="session")
def graphs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("graphs")
    grid_town(1).save(folder / "town")
    return folder


@pytest.fixture
def unsaved(monkeypatch):
    """Leaves out the figures, which take longer than these sweeps."""
    monkeypatch.setattr(SweepResult, "save", lambda *args, **options: None)
