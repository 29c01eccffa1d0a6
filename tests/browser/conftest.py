"""A real server on 127.0.0.1, and real Chromium with every other request blocked."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from retrolib.ui.routes import ROUTES

WAIT = int(os.environ.get("RETROLIB_BROWSER_SECONDS", 120)) * 1000
REPORT_SECONDS = 5  # the least that the server takes over a report
# Every part of a diagnosis still runs and is drawn. The other tests check its numbers at full size.
WITH_FEWER_REFITS = """
import time
from importlib import import_module
from retrolib.cli import main
from retrolib.diagnose.search import Effort

for module, settings in {
    "ui.state.results": {"SAMPLES": 199},
    "ui.laboratory": {"USUAL_CASES": 500},
    "diagnose._null": {"PILOT": 8},
    "diagnose._model_nulls": {"PILOT": 3},
    "diagnose.diagnosis": {"SAMPLES": 199, "SLOW_MODEL_SAMPLES": 39},
    "diagnose.causes": {"_variants": lambda stock, ramp: ()},
    "diagnose.search": {"THOROUGH": Effort(5, 6, 1), "SPARING": Effort(3, 2, 1, is_sparing=True)},
    "diagnose.weights": {"STEPS": (5, 9), "RAMPS": (10,), "SLOW_STEPS": (7,), "SLOW_RAMPS": ()},
    "diagnose.surfaces": {"SLOW_MODEL_GRID": (5, 5)},
    "diagnose.intervals": {"SAMPLES": 50, "SLOW_MODEL_SAMPLES": 20},
    "diagnose.robustness": {"ROBUSTNESS_SAMPLES": 39, "SLOW_MODEL_SAMPLES": 3},
}.items():
    for name, value in settings.items():
        getattr(import_module(f"retrolib.{module}"), name)
        setattr(import_module(f"retrolib.{module}"), name, value)

report = import_module("retrolib.report")
write = report.written
report.written = lambda *given, **named: time.sleep(REPORT_SECONDS) or write(*given, **named)
main()
""".replace("REPORT_SECONDS", str(REPORT_SECONDS))
expect.set_options(timeout=WAIT)


@contextmanager
def serving(folder):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-c", WITH_FEWER_REFITS, "app", "--port", str(port), "--no-browser"]
    with (folder / "server.log").open("w") as log, subprocess.Popen(command, cwd=folder, stdout=log, stderr=log) as run:
        try:
            for _ in range(3000):
                with socket.socket() as client:
                    if client.connect_ex(("127.0.0.1", port)) == 0 or run.poll() is not None:
                        break
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}/"
        finally:
            run.kill()
    assert "Traceback" not in (text := (folder / "server.log").read_text()), text


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("server")) as address:
        yield address


@pytest.fixture
def fresh_server(tmp_path):
    with serving(tmp_path) as address:
        yield address


@pytest.fixture(scope="session")
def chromium():
    path = os.environ.get("RETROLIB_CHROMIUM") or shutil.which("chromium")
    if not path:
        reason = "there is no Chromium: set RETROLIB_CHROMIUM to the path of one"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    with sync_playwright() as playwright:
        blocked = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        yield playwright.chromium.launch(executable_path=path, args=[blocked, "--no-proxy-server"])


class Tab:
    """One user's browser."""

    def __init__(self, chromium, beside=None, **options):
        """A tab `beside` another shares its browser, and so its storage."""
        size = {"width": 1280, "height": 720}
        self.context = beside.context if beside else chromium.new_context(viewport=size, **options)
        self.context.set_default_timeout(WAIT)
        self.outside, self.errors = [], []
        self.context.on("request", lambda request: self._note(request.url))
        self.page = self.context.new_page()
        self.page.on("websocket", lambda socket: self._note(socket.url))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))

    def _note(self, url):
        if urlsplit(url).hostname not in ("127.0.0.1", None):
            self.outside.append(url)

    @property
    def answer(self):
        return self.page.locator(".st-key-answer, .st-key-summary").first

    @property
    def heading(self):
        return self.page.locator("h1.heading")

    @property
    def in_view(self):
        return self.page.locator(".in-view")

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def open(self, address):
        self.page.goto(address)
        expect(self.answer).to_be_visible()
        return self

    def settle(self, runs=2):
        """An action may start one run of the page, and that run another."""
        for _ in range(runs):
            self.page.wait_for_timeout(300)
            self.page.wait_for_selector('[data-testid="stApp"][data-test-script-state="notRunning"]')
        expect(self.page.get_by_test_id("stException")).to_have_count(0)

    def wait_for_jobs(self):
        """The end of each runs the page again, which replaces the downloads."""
        self.settle()
        while self.page.locator(".st-key-stop-jobs").count():
            expect(self.page.locator(".st-key-stop-jobs")).to_have_count(0)
            self.settle()

    def go_to(self, label):
        """To the view of that label, by way of its page."""
        route = next(route for route in ROUTES.values() if route.label == label)
        own = self.page.locator(".st-key-tabs").get_by_role("link", name=label, exact=True)
        if not own.count():
            self.page.locator(".st-key-navigation").get_by_role("link", name=route.page, exact=True).click()
        if route.page != label:
            own.click()
        expect(self.page).to_have_title(f"{label} · retrolib")

    def nudge(self, slider, key="ArrowRight"):
        self.page.get_by_role("group", name=slider, exact=True).get_by_role("slider").press(key)

    def unfold(self, label):
        self.page.locator("summary", has_text=label).click()

    def upload(self, paths):
        self.page.locator('input[type="file"]').first.set_input_files(paths)

    def choose(self, box, option):
        self.page.get_by_role("combobox", name=box).first.click()
        self.page.get_by_role("option", name=option).first.click()

    def download(self, button):
        with self.page.expect_download() as started:
            button.click()
        return started.value.path().read_bytes()

    def click_chart(self, x, y):
        """At those data values on the first panel of the first chart."""
        chart = self.page.locator(".js-plotly-plot").first
        chart.scroll_into_view_if_needed()
        left, top = chart.evaluate(
            """(plot, [x, y]) => {
                const box = plot.getBoundingClientRect(), {xaxis, yaxis} = plot._fullLayout;
                return [box.x + xaxis._offset + xaxis.d2p(x), box.y + yaxis._offset + yaxis.d2p(y)];
            }""",
            [x, y],
        )
        self.page.mouse.move(left, top)
        self.page.wait_for_timeout(200)
        self.page.mouse.click(left, top)


@pytest.fixture
def new_tab(chromium):
    tabs = []

    def make(**options):
        tabs.append(Tab(chromium, **options))
        return tabs[-1]

    yield make
    for tab in tabs:
        tab.context.close()
    assert [url for tab in tabs for url in tab.outside] == []
    assert [error for tab in tabs for error in tab.errors] == []


@pytest.fixture
def tab(new_tab):
    return new_tab()
