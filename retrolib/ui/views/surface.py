"""Search for a step, a bad survey year or a split, and try it."""

import streamlit as st

from retrolib import plots
from retrolib.adjust import Target, change_behind
from retrolib.diagnose import split_scan, step_surface, year_scan
from retrolib.diagnose.fit_text import truth_sentence
from retrolib.diagnose.surfaces import Surface, minimum_of
from retrolib.plots.pattern import draw_beside
from retrolib.plots.retro import with_rho
from retrolib.plots.surface import draw_surface
from retrolib.types import Progress
from retrolib.ui import controls, show, slide
from retrolib.ui.run_controls import before_label, keep_button
from retrolib.ui.snippet import method_and_code
from retrolib.ui.state.runs import with_changes
from retrolib.ui.state.session import Session
from retrolib.wording.names import REPAIRED
from retrolib.wording.text import signed

METHOD = """
Mohn (1999) multiplies the survey by a trial multiplier from a trial year on, refits, and peels. The mean squared
residual has a point minimum. ρ has only a valley, so ρ alone cannot date a change. The ranges are set about the best
step, and widen when the minimum lies on an edge. Blank cells are fits that failed. The state-space model is
judged by its likelihood. For a VPA this view does not allow for year effects, so its best may differ from that of
Best corrections.

A survey step, missing catch and extra M fit about equally well, and imply different stocks. Only outside knowledge
can choose between them. A search always finds a best step, so first ask whether the pattern could be chance.
"""
CODE = """
from retrolib import diagnose, plots

surface = diagnose.{}
corrected = retrolib.retrospective(surface.adjustment{}(stock), model, analysis.peels)
print(surface.best, result.rho, corrected.rho)
figure = plots.plot_surface(surface)
"""
SURFACES = {1: "ρ", 0: "Fit"}
CORRECTIONS = {
    "survey": "Survey step",
    "catch": "Catch step",
    "m": "M step",
    "year": "Drop a year",
    "split": "Split a survey",
}
STEPS: dict[str, Target] = {"survey": "survey", "catch": "catch", "m": "m"}


def form(session: Session, kind: str) -> tuple[str | None, int, float]:
    """The survey, the ramp and the weight. Their controls are below the figure, so they are read here first."""
    names = [survey.name for survey in session.result.stock.surveys]
    survey = session.controls.get("repair-survey")
    survey = survey if survey in names and len(names) > 1 and kind not in ("catch", "m") else None
    ramp = controls.kept_number("ramp", 1, 1, 10) if kind in STEPS else 1
    return survey, ramp, controls.kept_number("weight", 0.0, 0.0, 0.9) if kind == "year" else 0.0


def form_controls(session: Session, kind: str) -> None:
    before, (first, second, _), surveys = form(session, kind), controls.row(3), session.result.stock.surveys
    if kind not in ("catch", "m") and len(surveys) > 1:
        with second:
            names = controls.every("All surveys", {s.name: s.name for s in surveys})
            controls.page_choice("repair-survey", "Survey", names, "One survey, or all together.")
    with first:
        if kind == "year":
            controls.page_slider("weight", "Its weight", 0.0, 0.0, 0.9, 0.1, "0 drops the year.")
        elif kind in STEPS:
            controls.page_slider("ramp", "Ramp (years)", 1, 1, 10, 1, "How long the change takes. 1 is a step.")
    if form(session, kind) != before:
        st.rerun()


def chosen_point(session: Session, surface: Surface, search_name: str) -> tuple[int, float] | None:
    """A click is kept with the search that it belongs to."""
    match session.controls.get("point"):
        case [name, int(year), float(level)] if (
            name == search_name and year in surface.years and level in surface.levels
        ):
            return year, level
    return None


def verdict(surface: Surface, reason: str, effect: str) -> tuple[str, ...]:
    if reason:
        return (
            f"A search finds a minimum even in noise, and {reason}, so this is no finding.",
            effect or "Click a point to try it.",
        )
    edge = "That is at the edge of the search, so no such step fits well." if surface.on_edge else effect
    return f"Best of this one kind, where Best corrections weighs all kinds: {change_behind(surface.best)}.", edge


def surface(session: Session) -> None:
    result = session.result
    stock, model, peels, truth = result.stock, result.model, result.peels, session.truth
    with st.container(horizontal=True, horizontal_alignment="distribute"):
        help = "What to try in each year."
        kind = controls.page_choice("repair", "Correction", CORRECTIONS, help, as_buttons=True, bare=True)
        which = controls.page_choice("surface", "Surface", SURFACES, "What to draw.", as_buttons=True, bare=True)
    survey, ramp, weight = form(session, kind)

    def search(progress: Progress) -> Surface:
        if kind in STEPS:
            return step_surface(stock, model, peels, target=STEPS[kind], survey=survey, ramp=ramp, progress=progress)
        if kind == "year":
            return year_scan(stock, model, peels, weight=weight, survey=survey, progress=progress)
        return split_scan(stock, model, peels, survey=survey, progress=progress)

    surface = session.results.derived("Trying each year", search, kind, survey, ramp, weight)
    reason = session.results.why_no_finding()
    search_name, (row, column) = f"{kind} {survey} {ramp} {weight}", minimum_of(surface)
    clicked_point = chosen_point(session, surface, search_name)
    point = clicked_point or (int(surface.years[row]), float(surface.levels[column]))
    # Where the pattern could be chance, the minimum is no finding, and nothing is tried until the user asks.
    tried = bool(clicked_point) or not reason
    left, right = st.columns([3, 2], gap="small")
    with left:
        drawn = draw_surface(surface, [which], point if tried else None)
        name = "ρ and the fit over change year and multiplier"
        clicked = slide.figure(drawn, name, rows=1, clickable=True, key=f"{point}{tried}{which}")
    if clicked:
        level = float(surface.levels[abs(surface.levels - clicked[0]["y"]).argmin()])
        if (round(clicked[0]["x"]), level) != point or not tried:
            session.controls["point"] = [search_name, round(clicked[0]["x"]), level]
            st.rerun()
    correction, size = surface.adjustment(*point), stock.size_measure
    after = session.results.of_run(with_changes(session.setup, correction)).result if tried else result
    with right:
        title = with_rho("With it" if tried else "As it is", after.rho[size])
        show.figure(
            draw_beside({title: after}, result, truth, before_label(session)),
            "The retrospective at the chosen point",
            height=slide.room(1, below=1),
        )
        if tried:
            keep_button(session, correction)
    effect = f"With {correction}, ρ goes from {signed(result.rho[size], 2)} to {signed(after.rho[size], 2)}."
    show.answer(*verdict(surface, reason, effect if tried else ""))
    slide.end()

    form_controls(session, kind)
    if (surface.counted < peels).any():
        show.caption(
            f"At {(surface.counted < peels).sum()} of the {surface.counted.size} points,",
            "some fits failed and are left out of ρ.",
        )
    if tried:
        with show.section("Before and after"):
            show.text(f"After: {correction}.", truth_sentence(after, truth, REPAIRED) if truth else "")
            show.warnings(after.problems)
            both = plots.plot_side_by_side({"Before": result, "After": after}, truth=truth)
            show.figure(both, "The retrospective before and after")
            if after.converged[0]:
                show.figure(
                    plots.plot_residuals({"before": result.full, "after": after.full}), "Residuals before and after"
                )
    if len(surface.levels) > 1 and controls.page_toggle("3d", "Show in 3-D", "The same surfaces, to turn by dragging."):
        show.figure(plots.plot_surface_3d(surface), "The surfaces in 3-D")
    controls.fold("The table", lambda: show.table(surface.table(), "Every point of the search"))
    options = {"year": f"weight={weight}, ", "split": ""}.get(kind, f"target={kind!r}, ramp={ramp}, ")
    name = {"year": "year_scan", "split": "split_scan"}.get(kind, "step_surface")
    method_and_code(METHOD, CODE.format(f"{name}(stock, model, analysis.peels, {options}survey={survey!r})", point))
