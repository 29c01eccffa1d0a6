"""Open each page of a running dashboard in Chromium: python .ci/pages.py PORT [FOLDER FOR PICTURES]"""

import os
import shutil
import sys
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from retrolib.ui.routes import ROUTES

WAIT = 120_000  # milliseconds


def visit(port: int, pictures: Path | None) -> None:
    first_views: dict[str, str] = {}
    for route in ROUTES.values():
        first_views.setdefault(route.page, route.label)
    expect.set_options(timeout=WAIT)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=os.environ.get("RETROLIB_CHROMIUM") or shutil.which("chromium"),
            args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"],
        )
        tab = browser.new_page(viewport={"width": 1280, "height": 720})
        tab.set_default_timeout(WAIT)
        tab.goto(f"http://127.0.0.1:{port}/")
        expect(tab.locator(".js-plotly-plot").first).to_be_visible()
        for page, label in first_views.items():
            tab.locator(".st-key-navigation").get_by_role("link", name=page, exact=True).click()
            expect(tab).to_have_title(f"{label} · retrolib")
            tab.wait_for_selector('[data-testid="stApp"][data-test-script-state="notRunning"]')
            expect(tab.locator("h1.heading")).to_be_visible()
            if errors := tab.get_by_test_id("stException").all_inner_texts():
                sys.exit(f"{page}: {errors[0]}")
            if pictures:
                tab.screenshot(path=pictures / f"{page}.png")
            print(f"{page}: {tab.locator('h1.heading').inner_text()}", flush=True)


if __name__ == "__main__":
    visit(int(sys.argv[1]), Path(sys.argv[2]) if sys.argv[2:] else None)
