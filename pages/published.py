"""The papers' results, recomputed."""

from retrolib.studies.papers import PAPERS, STUDIES, reproduce
from retrolib.ui import controls, show
from retrolib.ui.comparison import comparison
from retrolib.ui.page import page
from retrolib.ui.shared_controls import oldest_age_control
from retrolib.ui.snippet import method_and_code

METHOD = """
Everything of ours is computed when you open it, on stocks simulated as each paper describes. Where a paper leaves
something open, docs/simulation.md gives our reading. No constant was tuned to match a published figure.
"""
CODE = """
from retrolib import studies

print(studies.reproduce({!r}, cases={}{}).table().to_string())
"""

with page("pages/published.py", "Do we get the published results?") as session:
    left, right = controls.row([5, 1])
    with left:
        titles = {name: paper.title for name, paper in PAPERS.items()}
        name = controls.page_choice("study-paper", "Paper", titles, "Each is recomputed here.", as_buttons=True)
    cases = None
    if full := PAPERS[name].cases:
        with right:
            options = {n: f"{n:,}" for n in (full // 10, full // 2, full)}
            cases = controls.page_choice(
                f"study-{name}", "Cases", options, "The largest is the whole study, and takes minutes."
            )
    oldest = name not in STUDIES or oldest_age_control()
    found = session.with_progress(
        "Simulating",
        (name, cases, oldest),
        lambda progress: reproduce(name, cases, oldest_age=oldest, progress=progress),
    )
    disagree = any(row.agrees is False for row in found.rows)
    show.answer(f"{found.title}: {found.verdict}", ("Those that do not are marked ✗." if disagree else ""))
    for table in found.notes:
        with show.section(table):
            comparison(found, table)
    method_and_code(METHOD, CODE.format(name, cases, "" if oldest else ", oldest_age=False"), of_stock=False)
