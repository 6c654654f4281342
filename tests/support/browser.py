"""Debian's Chromium, driven as a user drives the console."""

from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.support.servers import program

MARKUP = "<img src=x onerror=alert(1)>"
DESK, PHONE = {"width": 1280, "height": 800}, {"width": 360, "height": 740}

_OFF_THE_NETWORK = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@contextmanager
def chromium():
    path = program("chromium", "chromium")
    expect.set_options(timeout=40_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_OFF_THE_NETWORK)
        yield browser
        browser.close()


@contextmanager
def watched_page(browser, url, **options):
    """Fails on a script error, a breach of the content policy, or a request to another place."""
    page = browser.new_page(**{"viewport": DESK} | options)
    problems = []

    def logged(message):
        # The browser logs each refused request, and the tests cause some on purpose.
        if message.type == "error" and "Failed to load resource" not in message.text:
            problems.append(message.text)

    page.on("console", logged)
    page.on("pageerror", lambda error: problems.append(error.stack))
    page.on("request", lambda sent: sent.url.startswith(url) or problems.append(sent.url))
    try:
        yield page
    finally:
        page.close()
        assert problems == []


def check_page(page, *texts):
    """The page shows these, has made no element of MARKUP, and needs no scrolling sideways."""
    for text in texts:
        expect(page.locator("main")).to_contain_text(text)
    assert page.locator("img[src=x]").count() == 0
    page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")


def submit(page, verb, **fields):
    """Fills in the open dialog by its fields' names, and presses its button."""
    dialog = page.get_by_role("dialog")
    for name, value in fields.items():
        dialog.locator(f"[name={name}]").fill(value)
    dialog.get_by_role("button", name=verb, exact=True).click()
    return dialog


def press(page, name):
    page.get_by_role("button", name=name, exact=True).first.click()


def go(page, name):
    page.get_by_role("navigation", name="Sections").get_by_role("link", name=name).click()
