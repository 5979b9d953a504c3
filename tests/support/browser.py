"""Debian's Chromium, driven by Playwright."""

from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.support.needs import program

PATIENCE_MS = 60_000
_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@contextmanager
def chromium():
    path = program("chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_OFFLINE)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def visit(browser, origin, *, tolerated=(), **options):
    """A page that fails the test on any error in its console, or a request to another origin."""
    options = {"viewport": {"width": 1360, "height": 860}, **options}
    context = browser.new_context(base_url=origin, **options)
    page, problems = context.new_page(), []
    page.set_default_timeout(PATIENCE_MS)
    page.on("console", lambda line: line.type == "error" and problems.append(line.text))
    page.on("pageerror", lambda error: problems.append(error.stack or str(error)))
    page.on("dialog", lambda dialog: problems.append(dialog.message) or dialog.dismiss())
    page.on("request", lambda sent: sent.url.startswith(origin) or problems.append(sent.url))
    try:
        yield page
    finally:
        context.close()
        assert [x for x in problems if not any(words in x for words in tolerated)] == []
