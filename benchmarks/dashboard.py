"""In Chromium: from a warm start to the first plot, and from a slider's move to the redrawn chart.

The baseline is a bare Streamlit page with one slider and a one-line chart, which no dashboard can beat.

    python benchmarks/dashboard.py           # everything
    python benchmarks/dashboard.py slider    # the redraw alone
"""

import os
import random
import shutil
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import psutil
from _common import SHARED, seconds
from playwright.sync_api import Page, sync_playwright
from playwright.sync_api import TimeoutError as PlaywrightTimeout

from retrolib.simulate import SCENARIOS, simulate

BARE = """
import streamlit as st
cv = st.sidebar.slider("Survey CV", 0.0, 1.5, 0.2, 0.01)
st.plotly_chart({"data": [{"type": "scatter", "y": [0, cv, 1]}]})
"""
# From the key's press to the frame after the chart's lines have changed, or null if they never do.
WATCH = """() => {
    const drawn = () => [...document.querySelectorAll("path.js-line")].map(p => p.getAttribute("d")).join();
    const before = drawn();
    window.redrawn = new Promise(resolve => {
        setTimeout(() => resolve(null), 10000);
        document.addEventListener("keydown", () => {
            const start = performance.now();
            const look = () => drawn() && drawn() !== before
                ? resolve(performance.now() - start)
                : performance.now() < start + 10000 && requestAnimationFrame(look);
            look();
        }, {once: true, capture: true});
    });
}"""
PLOT = ".js-plotly-plot .trace"


@cache
def free_port() -> int:
    """The same for every start, so that the browser's cache is as warm as a returning user's."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def open_page(page: Page) -> None:
    page.goto(f"http://127.0.0.1:{free_port()}", wait_until="commit")
    page.wait_for_function(f"document.querySelector('{PLOT}')", polling=25)


@contextmanager
def served(page: Page, *command: str) -> Iterator[tuple[float, psutil.Process]]:
    """Start a server, open it as soon as it listens, and give the seconds to its first plot."""
    port = free_port()
    start, arguments = time.perf_counter(), [part.format(port) for part in command]
    with subprocess.Popen(
        [sys.executable, "-m", *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as run:
        try:
            while run.poll() is None:
                with socket.socket() as client:
                    if client.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.01)
            open_page(page)
            yield time.perf_counter() - start, psutil.Process(run.pid)
        finally:
            page.goto("about:blank")
            run.kill()


def redraws(page: Page, moves: int) -> list[float]:
    times = []
    for move in range(moves):
        page.wait_for_timeout(300)
        page.evaluate(WATCH)
        page.get_by_role("slider", name="Survey CV").press("ArrowLeft" if move % 30 >= 20 else "ArrowRight")
        times.append(page.evaluate("window.redrawn"))
    if lost := times.count(None):
        print(f"{lost} of {moves} moves were not drawn within 10 s")
    return [each for each in times if each is not None]


def lost_moves(page: Page, bursts: int) -> int:
    """Keys in quick succession, at every stage of a page's run: how often does the chart end up behind the slider?"""
    slider, lost, rng = page.get_by_role("slider", name="Survey CV"), 0, random.Random(1)
    for burst in range(bursts):
        for _ in range(rng.randint(1, 4)):
            slider.press("ArrowLeft" if burst % 2 else "ArrowRight")
            page.wait_for_timeout(rng.choice([0, 30, 80, 200, 800, 900, 1100]))
        analysis = simulate(replace(SCENARIOS["missing-catch"], survey_cv=float(slider.input_value()))).analysis
        ssb = analysis.model.fit(analysis.stock).ssb[-1]
        drawn = "document.querySelector('.live-chart .plot').data.find(trace => trace.name === 'Base run').y.at(-1)"
        try:
            page.wait_for_function(f"Math.abs({drawn} / {ssb} - 1) < 1e-9", timeout=10_000)
        except PlaywrightTimeout:
            lost += 1
    return lost


def first_state_space_plot(page: Page) -> float:
    """The seconds from a click on Pattern to coastal cod's peels, which the server has not yet fitted."""
    files = [*(SHARED / "stocks/sam/coastal-cod").iterdir(), SHARED / "sam-cases/coastal-cod-official/model.cfg"]
    page.get_by_role("link", name="Data", exact=True).click()
    page.locator('input[type="file"]').first.set_input_files(files)
    page.get_by_role("button", name="Forget my data").wait_for()
    page.wait_for_timeout(6000)
    link = page.get_by_role("link", name="Pattern", exact=True)
    link.hover()
    start = time.perf_counter()
    link.click()
    page.wait_for_function("document.querySelector('.live-chart .trace')", polling=25)
    return time.perf_counter() - start


def compare_redraws(page: Page, commands: dict[str, tuple[str, ...]]) -> None:
    """In turns, so that a busy spell of the machine falls on both."""
    times: dict[str, list[float]] = {name: [] for name in commands}
    for _ in range(3):
        for name, command in commands.items():
            with served(page, *command):
                page.wait_for_timeout(6000)
                times[name] += redraws(page, 20)
    bare, ours = map(statistics.median, times.values())
    load = psutil.getloadavg()[0]
    print(
        f"A redraw takes {ours:.0f} ms, {ours / bare:.2f} times the bare page's {bare:.0f} ms, at a load of {load:.1f}"
    )


def main() -> None:
    # A warm start finds the bytecode of the start before it, so the first of each is not counted.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    ours = ("retrolib", "app", "--no-browser", "--port={}")
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        (script := Path(folder, "bare.py")).write_text(BARE)
        quiet = ("--server.address=127.0.0.1", "--server.headless=true", "--browser.gatherUsageStats=false")
        browser = playwright.chromium.launch(
            executable_path=os.environ.get("RETROLIB_CHROMIUM") or shutil.which("chromium")
        )
        page = browser.new_page(viewport={"width": 1280, "height": 720})
        commands = {"Bare Streamlit": ("streamlit", "run", str(script), "--server.port={}", *quiet), "retrolib": ours}
        compare_redraws(page, commands)
        if sys.argv[1:] == ["slider"]:
            return
        for name, command in commands.items():
            starts = []
            for _ in range(6):
                with served(page, *command) as (start, _):
                    starts.append(start)
            with served(page, *command):
                opens = [seconds(partial(open_page, page)) for _ in range(5)]
            times = (statistics.median(each) for each in (starts[1:], opens))
            text = "{}: the first plot {:.1f} s from the command and {:.1f} s from opening the page"
            print(text.format(name, *times), flush=True)
        if SHARED.exists():
            plots = []
            for _ in range(5):
                with browser.new_page(viewport=page.viewport_size) as fresh, served(fresh, *ours):
                    plots.append(first_state_space_plot(fresh))
            print(f"Coastal cod's first plot, with the state-space model: {statistics.median(plots):.2f} s", flush=True)
        with served(page, *ours) as (_, server):
            for moves in (100, 200):
                redraws(page, moves)
                print(f"After {moves} more moves the server holds {server.memory_info().rss / 2**20:.0f} MB")
            print(f"{lost_moves(page, 40)} of 40 bursts of moves left the chart behind the slider")
            page.get_by_role("link", name="Studies", exact=True).click()
            start = time.perf_counter()
            page.wait_for_function(
                "[...document.querySelectorAll('.legendtext')].some(t => /simulated/.test(t.textContent))"
            )
            print(f"The first points of a study: {time.perf_counter() - start:.2f} s")


if __name__ == "__main__":
    main()
