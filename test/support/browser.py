"""Pages in a real Chromium."""

import shutil
from contextlib import contextmanager

import pytest

_SOFTWARE_GRAPHICS = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]


@contextmanager
def chromium():
    """The Chromium on the PATH. The test skips without it or Playwright."""
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    names = ("chromium", "chromium-browser", "google-chrome")
    executable = next(filter(None, map(shutil.which, names)), None)
    if executable is None:
        pytest.skip("there is no Chromium on the PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=executable, args=_SOFTWARE_GRAPHICS)
        yield browser
        browser.close()


@contextmanager
def opened(browser, path):
    """A file's page, which must request nothing else and report no error."""
    page = browser.new_page(viewport={"width": 1200, "height": 800})
    requests, errors = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("console", lambda note: note.type == "error" and errors.append(note.text))
    page.goto(path.as_uri())
    settle(page)
    yield page
    page.close()
    assert requests == [path.as_uri()], requests
    assert errors == [], errors


def settle(page):
    """Wait until what is pending has been drawn."""
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
