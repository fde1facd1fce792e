"""Opens a report in a real browser that can reach no host."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

BROWSER = shutil.which("chromium") or shutil.which("google-chrome")
# Elements that stick out of the page, unless a box of their own scrolls them.
STICKING_OUT = """[...document.querySelectorAll('body *')]
    .filter(element => !element.parentElement.closest('.scroll, pre') && element.checkVisibility())
    .filter(element => element.getBoundingClientRect().right > document.documentElement.clientWidth + 1)
    .map(element => element.outerHTML.slice(0, 80))"""


@contextmanager
def offline_browser():
    if not BROWSER:
        pytest.skip("needs chromium or google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=["--host-resolver-rules=MAP * ~NOTFOUND"])


@contextmanager
def open_offline(browser, path, **options):
    """Fails if the page asks for another file, logs anything or throws."""
    page, seen = browser.new_page(**options), []
    page.on("request", lambda request: seen.append(request.url))
    page.on("console", lambda message: seen.append(message.text))
    page.on("pageerror", lambda error: seen.append(str(error)))
    page.goto(path.as_uri())
    yield page
    assert [event for event in seen if event != path.as_uri() and not event.startswith("data:")] == []
    page.close()
