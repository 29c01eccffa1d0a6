"""The papers' figures and tables, recomputed."""

from retrolib.plots.papers import FIGURES
from retrolib.studies.papers import PAPERS, STUDIES, gather
from retrolib.ui import controls, show, slide
from retrolib.ui.comparison import comparison
from retrolib.ui.shared_controls import oldest_age_control
from retrolib.ui.snippet import method_and_code
from retrolib.ui.state.session import Session

METHOD = """
Everything of ours is computed when you open it, on stocks simulated as each paper describes. Where a paper leaves
something open, docs/reference/simulation.md gives our reading. No constant was tuned to match a published figure.
"""
CODE = """
from retrolib import studies

print(studies.reproduce({!r}, cases={}{}).table().to_string())
"""


def papers(session: Session) -> None:
    first, second, third = controls.row([2.4, 2.8, 1.1])
    with first:
        titles = {name: paper.title for name, paper in PAPERS.items()}
        name = controls.page_choice("study-paper", "Paper", titles, "Each is recomputed here.")
    with second:
        figures = {figure.title: figure for figure in FIGURES[name]}
        help = "The numbers are the paper's. Where a figure has many panels, we draw its main ones."
        figure = figures[controls.page_choice("study-figure", "Figure", {title: title for title in figures}, help)]
    cases, oldest = None, True
    if full := PAPERS[name].cases:
        with third.popover("Settings", width="stretch"):
            options = {n: f"{n:,}" for n in (full // 10, full // 2, full)}
            help = "The largest is the whole study, and takes minutes."
            cases = controls.page_choice(f"study-{name}", "Cases", options, help)
            oldest = name not in STUDIES or oldest_age_control()
    evidence = session.jobs.result(
        (name, cases, oldest),
        f"Simulating for {titles[name]}",
        lambda shown: gather(name, cases, 1, oldest, shown),
        lasting=True,
    )
    found = evidence.reproduction
    show.answer(f"{f'On {cases:,} cases, ' if cases else ''}{found.verdict}", figure.reading)
    drawn = session.jobs.remember((name, cases, oldest, figure.title), lambda: figure.draw(evidence))
    slide.figure(drawn, f"{found.title}, {figure.title}, redrawn", rows=1.3)
    slide.end()
    disagree = any(row.agrees is False for row in found.rows)
    show.caption(
        "The figure is drawn from our own runs.", "In the tables, ✗ marks a result that disagrees." if disagree else ""
    )
    if figure.draw_whole:
        show.figure(session.jobs.remember((name, figure.title), figure.draw_whole), "All five panels")
    for table in found.notes:
        with show.section(table):
            comparison(found, table)
    method_and_code(METHOD, CODE.format(name, cases, "" if oldest else ", oldest_age=False"), of_stock=False)
