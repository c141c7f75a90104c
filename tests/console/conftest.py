import os

import pytest

from tests.support.browser import FLAGS, REMEDY, find_browser
from tests.support.running import PATIENCE


@pytest.fixture(scope="module")
def browser():
    if not (program := find_browser()):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"No browser was found. {REMEDY}")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=1000 * PATIENCE)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=FLAGS)


@pytest.fixture
def visit(browser):
    """Opens an address in a new tab. A script's error or a request to elsewhere fails the test."""
    context, errors = browser.new_context(), []
    context.set_default_timeout(1000 * PATIENCE)

    def open_tab(url):
        origin, page = url.partition("?")[0], context.new_page()
        page.on("pageerror", errors.append)
        page.on("console", lambda said: "Security Policy" in said.text and errors.append(said.text))
        page.on("request", lambda asked: asked.url.startswith(origin) or errors.append(asked.url))
        page.goto(url)
        return page

    yield open_tab
    context.close()
    assert not errors
