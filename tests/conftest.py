"""Fixtures for the whole suite. ROADSC_DATA names the folder of real extracts and feeds."""

import os
import shutil
from pathlib import Path

import pytest

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
QUIET += ["--disable-quic", "--no-first-run"]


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


@pytest.fixture(scope="module")
def browser():
    """One for a file's tests. Kept for longer, its event loop would be in the way of others."""
    chromium = os.environ.get("ROADSC_CHROMIUM") or shutil.which("chromium")
    if not chromium:
        pytest.skip("needs chromium on PATH, or ROADSC_CHROMIUM")
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def page(browser):
    """A browser's tab without a network, which keeps its `errors` and `requests`."""
    with browser.new_context(offline=True, viewport={"width": 1200, "height": 900}) as context:
        context.set_default_timeout(90_000)
        page = context.new_page()
        page.errors, page.requests = [], []
        page.on("pageerror", lambda error: page.errors.append(error))
        page.on("console", lambda m: m.type in ("error", "warning") and page.errors.append(m.text))
        page.on("request", lambda request: page.requests.append(request.url))
        yield page


def pytest_make_parametrize_id(val, argname):
    """Keep bytes out of ids: compressed ones hold the time, and parallel workers must agree."""
    return argname if isinstance(val, bytes) else None
