"""The built site, served from localhost under a sub-path, and a headless Chromium to read it."""

import functools
import http.server
import os
import shutil
import threading

import pytest
from pages import SITE

PATIENCE = 120  # seconds; other tests share the cores


@pytest.fixture(scope="session")
def browser():
    chromium = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    if not chromium:
        message = "No browser, so the site was not tried. Install chromium, or set CHROMIUM."
        (pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip)(message)
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=1000 * PATIENCE)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


class QuietHandler(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *args):
        pass


@pytest.fixture(scope="session")
def site():
    assert (SITE / "index.html").exists(), "The site is not built. Run make book first."
    handler = functools.partial(QuietHandler, directory=SITE.parent)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/{SITE.name}/"
        server.shutdown()


@pytest.fixture
def visit(browser, site):
    """Opens a page. The test fails if the page logs an error or asks for anything outside."""
    problems, contexts = [], []

    def keep_inside(route):
        if route.request.url.startswith(site):
            route.continue_()
        else:
            problems.append(f"outside request: {route.request.url}")
            route.abort()

    def open_page(path, width=1280, theme="light"):
        context = browser.new_context(viewport={"width": width, "height": 900}, color_scheme=theme)
        context.set_default_timeout(1000 * PATIENCE)
        contexts.append(context)
        context.route("**/*", keep_inside)
        page = context.new_page()
        page.on("console", lambda m: m.type == "error" and problems.append((m.text, m.location)))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.goto(site + path)
        page.evaluate("async () => { await window.MathJax?.startup?.promise }")
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert problems == []
