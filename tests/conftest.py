"""Fixtures for the whole suite. ROADSC_DATA names the folder of real extracts and feeds."""

import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROADSC_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of real data; tests that ask for it are skipped where it is absent."""
    folder = os.environ.get("ROADSC_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs real data: set ROADSC_DATA to its folder")
    return Path(folder)


def pytest_make_parametrize_id(val, argname):
    """Keep bytes out of ids: compressed ones hold the time, and parallel workers must agree."""
    return argname if isinstance(val, bytes) else None
