import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.report.reading import Reader


@pytest.fixture(scope="module")  # Playwright holds an event loop, which other tests can't share
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def read(browser):
    """Open a page. Afterwards, it must have logged no error and asked for nothing but itself."""
    readers = []

    def open_page(path, width=1100):
        readers.append(Reader(browser, path, width))
        return readers[-1]

    yield open_page
    for reader in readers:
        reader.page.close()
        assert reader.complaints == []
