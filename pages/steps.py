"""Search for a step, a bad survey year or a split, and try it."""

import streamlit as st

from retrolib import Retrospective, plots, retrospective
from retrolib.adjust import Adjustment, Target
from retrolib.diagnose import split_scan, step_surface, year_scan
from retrolib.diagnose.surfaces import Surface
from retrolib.types import Progress
from retrolib.ui import controls, show
from retrolib.ui.page import page
from retrolib.ui.shared_controls import keep_button
from retrolib.ui.snippet import method_and_code
from retrolib.ui.state.session import Session
from retrolib.wording.fit import truth_sentence
from retrolib.wording.names import NAMES
from retrolib.wording.text import signed

METHOD = """
Mohn (1999) multiplies the survey by a trial factor from a trial year on, refits, and peels. The mean squared
residual has a point minimum. ρ has only a valley, so ρ alone cannot date a change. The ranges are set about the best
step, and widen when the minimum lies on an edge. Blank cells are fits that failed.

A survey step, missing catch and extra M fit about equally well, and imply different stocks. Only outside knowledge
can choose between them. A search always finds a best step, so first ask whether the pattern could be chance.
"""
CODE = """
from retrolib import diagnose, plots

surface = diagnose.{}
repaired = retrolib.retrospective(surface.adjustment{}(stock), model, analysis.peels)
print(surface.best, result.rho, repaired.rho)
figure = plots.plot_surface(surface)
"""
REPAIRS = {
    "survey": "Survey step",
    "catch": "Catch step",
    "m": "M step",
    "year": "Drop a year",
    "split": "Split a survey",
}
STEPS: dict[str, Target] = {"survey": "survey", "catch": "catch", "m": "m"}


def before_and_after(session: Session, repair: Adjustment, after: Retrospective) -> None:
    before, truth = session.result, session.truth
    with show.section("Before and after"):
        with st.container(horizontal=True, vertical_alignment="center"):
            show.text(f"After: {repair}.", truth_sentence(after, truth) if truth else "")
            keep_button(session, repair, "Keep this correction")
        show.warnings(after.problems)
        both = plots.plot_side_by_side({"Before": before, "After": after}, truth=truth)
        show.figure(both, "The retrospective before and after")
        show.figure(plots.plot_residuals({"before": before.full, "after": after.full}), "Residuals before and after")


with page("pages/steps.py", "When did it change, and by how much?") as session:
    result, top = session.result, st.container()
    stock, model, peels = result.stock, result.model, result.peels
    first, second, third = controls.row([3.3, 1.2, 1.2])
    with first:
        kind = controls.page_choice("repair", "Repair", REPAIRS, "What to try in each year.", as_buttons=True)
    survey, ramp, weight = None, 1, 0.0
    if kind not in ("catch", "m") and len(stock.surveys) > 1:
        with second:
            names = controls.every("All surveys", {s.name: s.name for s in stock.surveys})
            survey = controls.page_choice("repair-survey", "Survey", names, "One survey, or all together.")
    with third:
        if kind == "year":
            weight = controls.page_slider("weight", "Its weight", 0.0, 0.0, 0.9, 0.1, "0 drops the year.")
        elif kind in STEPS:
            ramp = controls.page_slider("ramp", "Ramp (years)", 1, 1, 10, 1, "How long the change takes. 1 is a step.")

    def search(progress: Progress) -> Surface:
        if kind in STEPS:
            return step_surface(stock, model, peels, target=STEPS[kind], survey=survey, ramp=ramp, progress=progress)
        if kind == "year":
            return year_scan(stock, model, peels, weight=weight, survey=survey, progress=progress)
        return split_scan(stock, model, peels, survey=survey, progress=progress)

    surface = session.derived("Trying each year", search, kind, survey, ramp, weight)
    # The chosen point is kept with the search that it belongs to, and is the minimum until there is a click.
    search_name, (row, column) = f"{kind} {survey} {ramp} {weight}", surface._minimum
    point = (int(surface.years[row]), float(surface.levels[column]))
    chosen = False
    match session.controls.get("point"):
        case [name, int(year), float(level)] if (
            name == search_name and year in surface.years and level in surface.levels
        ):
            point = (year, level)
            chosen = True
    reason = session.why_no_finding
    significant = not reason
    # Where the pattern could be chance, the minimum is no finding, and nothing is tried until the user asks.
    tried = chosen or significant
    figure = plots.plot_surface(surface, chosen=point if tried else None)
    if clicked := show.figure(figure, "Residual and ρ over onset and factor", clickable=True, key=f"{point}{tried}"):
        level = float(surface.levels[abs(surface.levels - clicked[0]["y"]).argmin()])
        if (round(clicked[0]["x"]), level) != point or not tried:
            session.controls["point"] = [search_name, round(clicked[0]["x"]), level]
            st.rerun()

    repair, size = surface.adjustment(*point), stock.size_measure
    after = retrospective(repair(stock), model, peels)
    effect = f"ρ of {NAMES[size]} goes from {signed(result.rho[size])} to {signed(after.rho[size])}."
    with top:
        if significant:
            show.answer(
                f"The residuals are least with {surface.best}.",
                "That is at the edge of what can be searched, so no such step fits well." if surface.on_edge else "",
                f"With {'it' if repair == surface.best else repair}, {effect} Click any point to try it.",
            )
        else:
            show.answer(
                f"A search finds a minimum even in noise, and {reason}, so this one is no finding.",
                f"As a trial only, with {repair}, {effect}" if tried else "Click any point to try it all the same.",
            )
    if (surface.counted < peels).any():
        show.caption(
            f"At {(surface.counted < peels).sum()} of the {surface.counted.size} points,",
            "some fits failed and are left out of ρ.",
        )
    if len(surface.levels) > 1 and controls.page_toggle("3d", "Show in 3-D", "The same surfaces, to turn by dragging."):
        show.figure(plots.plot_surface_3d(surface), "The surfaces in 3-D")

    if tried:
        before_and_after(session, repair, after)
    controls.fold("The table", lambda: show.table(surface.table(), "Every point of the search"))
    options = {"year": f"weight={weight}, ", "split": ""}.get(kind, f"target={kind!r}, ramp={ramp}, ")
    name = {"year": "year_scan", "split": "split_scan"}.get(kind, "step_surface")
    method_and_code(METHOD, CODE.format(f"{name}(stock, model, analysis.peels, {options}survey={survey!r})", point))
