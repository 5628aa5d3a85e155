"""The dashboard in Chromium, served on the small test carrier. Every test also watches the console."""

import os
import shutil
import socket
import threading
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
import uvicorn
from playwright.sync_api import expect, sync_playwright

from app.core.context import Context
from app.core.keys.service import create_key
from app.kit.settings import Settings
from app.server import create_app
from tests.support.api import NOW, api, loaded_carrier, planned_carrier, unplanned_api  # noqa: F401
from tests.support.screens import MENU

PATIENCE_MS = 60_000  # the first decision may compile its kernels
expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="module")  # Playwright's event loop must be gone before other modules run theirs
def browser():
    executable = shutil.which("chromium") or shutil.which("chromium-browser")
    if executable is None:
        required = os.environ.get("HEADHAUL_TEST_BROWSER") == "required" or os.environ.get("CI")
        (pytest.fail if required else pytest.skip)("chromium is not on PATH; on Debian, apt install chromium")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=executable)
        yield launched
        launched.close()


@contextmanager
def serving(url):
    app = create_app(Settings(database_url=url, fixed_now=NOW))
    server = uvicorn.Server(uvicorn.Config(app, log_config=None, access_log=False, loop="asyncio"))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()


class Dashboard:
    def __init__(self, page, address, carrier):
        self.page, self.address, self.api = page, address, carrier
        self.requests, self.errors = [], []
        page.set_default_timeout(PATIENCE_MS)
        page.on("request", lambda request: self.requests.append(request))
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))

    def open(self, name=None, role="planner"):
        self.page.goto(f"{self.address}/#key={self.api.keys[role]}")
        expect(self.page.get_by_role("navigation", name="Sections")).to_be_visible()
        if name:
            self.go(name)
        return self.page

    def go(self, name):
        """Through the menu, as a user goes."""
        section = next(section for section, pages in MENU.items() if name in pages)
        self.page.get_by_role("navigation", name="Sections").get_by_role("link", name=section).click()
        if name != MENU[section][0]:
            self.page.get_by_role("navigation", name="Pages").get_by_role("link", name=name).click()
        expect(self.page.get_by_role("heading", level=1)).to_have_text(name)
        self.settle()

    def settle(self):
        expect(self.page.locator(".loading, [aria-busy]")).to_have_count(0)

    def poll(self):
        """Looks for changes now, as the page does every ten seconds."""
        with self.page.expect_response("**/v1/status"):
            self.page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")

    def figure(self, label, within=None):
        term = self.page.locator("dt").get_by_text(label, exact=True)
        return (within or self.page).locator("dl.figures > div").filter(has=term).locator("dd.value")

    def card(self, title):
        return self.page.get_by_role("region", name=title)

    def press(self, name, within=None):
        (within or self.page).get_by_role("button", name=name, exact=True).first.click()

    def confirm(self, verb):
        self.press(verb, self.page.get_by_role("dialog"))
        expect(self.page.get_by_role("dialog")).to_have_count(0)

    def rows(self, label):
        return self.page.get_by_role("table", name=label, exact=True).locator("tbody tr")

    def was_refused(self, cause):
        """Chromium itself logs each failed request. Accept one such line, which the test has provoked."""
        self.errors.remove(next(e for e in self.errors if e.startswith("Failed to load") and cause in e))


@contextmanager
def watched(browser, carrier):
    with serving(carrier.url) as address, browser.new_context() as context:
        dashboard = Dashboard(context.new_page(), address, carrier)
        yield dashboard
    assert dashboard.errors == []
    own = tuple(f"{address}/{folder}/" for folder in ("v1", "dashboard"))
    addresses = {request.url.partition("#")[0] for request in dashboard.requests} - {f"{address}/"}
    assert [each for each in addresses if not each.startswith(own)] == []


@pytest.fixture
def dashboard(browser, api):  # noqa: F811
    with watched(browser, api) as opened:
        yield opened


@pytest.fixture
def unplanned_dashboard(browser, unplanned_api):  # noqa: F811
    with watched(browser, unplanned_api) as opened:
        yield opened


@pytest.fixture
def bare_dashboard(browser, database_url):
    """On a database with a key and nothing else."""
    with Context.open(Settings(database_url=database_url)) as context:
        keys = {"planner": create_key(context.ledger, "planner", "planner", None)}
    with watched(browser, SimpleNamespace(url=database_url, keys=keys)) as opened:
        yield opened
