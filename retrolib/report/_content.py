"""What the report says, section by section. Both the HTML page and the Word file are written from this."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from retrolib import io, plots
from retrolib.adjust import change_behind, corrections_of
from retrolib.analysis import every_run
from retrolib.diagnose import hindcast, residual_tests, step_surface
from retrolib.diagnose.advice_text import NO_SUBSTITUTE, OPTIONS, REGRET, advice_caveats, advice_sentence
from retrolib.diagnose.answer import answer
from retrolib.diagnose.chance import why_no_finding
from retrolib.diagnose.diagnosis import Diagnosis, Parts, repaired_sentence
from retrolib.diagnose.finding_text import (
    TRUSTS_SURVEY,
    assumptions_of,
    cause_sentence,
    chance_sentence,
    noise_sentence,
    not_recommended,
    weights_sentence,
)
from retrolib.diagnose.fit_text import fit_sentence, leave_one_out_sentence, structure_sentence, truth_sentence
from retrolib.diagnose.options import catch_options, forecast_at_age, forecast_years
from retrolib.diagnose.residuals import fleet_residuals, leave_one_out_table, residual_kind
from retrolib.diagnose.review_text import reference_sentence, steadiness_sentence
from retrolib.diagnose.runs import assess, common_target, p_value_of, runs_table, settings_line
from retrolib.diagnose.search import Cause, factor_limits, possible_onsets
from retrolib.diagnose.stock_text import with_unit
from retrolib.diagnose.surfaces import Surface
from retrolib.errors import InputError, require
from retrolib.models import Fit
from retrolib.models.catch_at_age import CatchAtAgeFit
from retrolib.models.model import traits_of
from retrolib.models.quantities import title_of
from retrolib.parallel import stage
from retrolib.plots.catch_at_age import plot_index_residuals, plot_selectivity
from retrolib.plots.checks import least_height, plot_bubbles
from retrolib.plots.pattern import draw_beside, draw_runs
from retrolib.report._document import Document, Listing
from retrolib.report._methods import methods, write_methods
from retrolib.report._names import names_in
from retrolib.report._review import byline, first_page, pattern, status
from retrolib.simulate import Truth
from retrolib.stock import age_span
from retrolib.types import Progress
from retrolib.wording.names import BASE, CAUSE_NAMES, NAMES, OUTSIDE_KNOWLEDGE, capitalised, shown_as, the_run
from retrolib.wording.text import count, listed, spans

RECENT_YEARS = 15
MOST_LINES = 200  # of settings. An ASAP file's whole formulation has many more
# The change years, and the multipliers, of the ρ surface. Each point is a whole retrospective.
GRID, SLOW_MODEL_GRID = 15, 5
# In pixels: the least height that the residuals of one figure may need, and the most that they are given.
RESIDUALS_NEED, RESIDUALS_GET = 560, 760


def _size(found: Diagnosis) -> str:
    return NAMES[found.result.stock.size_measure]


def _run(found: Diagnosis) -> str:
    return the_run(found.analysis.run.name)


def _fbar(found: Diagnosis) -> str:
    return title_of("fbar", found.result.stock)


def _truth(found: Diagnosis) -> str:
    return "The dashed line is the truth of this simulated stock." if found.truth else ""


def _summary(out: Document, found: Diagnosis) -> None:
    analysis = found.analysis
    own = None if analysis.adjustments else analysis.own_results
    first_page(out, found.review, answer(found), found.truth, analysis.run.name, own)
    out.text(NO_SUBSTITUTE)
    for warning in (*analysis.warnings, *found.result.problems):
        out.warning(warning)


def _pattern(out: Document, found: Diagnosis) -> None:
    analysis, stock = found.analysis, found.result.stock
    out.text(
        f"The data are for {spans(stock.years)} at ages {age_span(stock)}, with {count(len(stock.surveys), 'survey')}.",
        f"{shown_as(analysis.run.name)}: {settings_line(analysis.run)}.",
        repaired_sentence(analysis) or reference_sentence(found.result, analysis.own_results),
        truth_sentence(found.result, found.truth, analysis.run.name) if found.truth else "",
    )
    pattern(out, found.review, found.truth)


def _leave_one_out(out: Document, found: Diagnosis, parts: Parts) -> None:
    without = parts.without_each_survey()
    require(found.result.converged[0], fit_sentence(found.result, found.analysis.run.name))
    require(without, "This run fits one survey, so none can be left out.")
    out.text(leave_one_out_sentence(found.result, without))
    runs = {shown_as(found.analysis.run.name): found.result} | {f"Without {name}": run for name, run in without.items()}
    out.chart(
        draw_runs({name: run for name, run in runs.items() if run.converged[0]}, years=RECENT_YEARS),
        f"Recent {_size(found)} and {_fbar(found)}, with each survey left out in turn.",
    )
    out.table(
        leave_one_out_table(runs),
        f"{title_of(found.review.size)} and {_fbar(found)} in {found.result.years[-1]}, and ρ of {_size(found)},",
        "with each survey left out in turn.",
    )


def _chance(out: Document, found: Diagnosis) -> None:
    if not (test := found.chance):
        raise InputError(found.problems["chance"])
    out.text(chance_sentence(test, bool(corrections_of(found.analysis.adjustments))))
    out.text(steadiness_sentence(found.review))
    out.text(assumptions_of(test), noise_sentence(test), *test.notes)
    out.chart(
        plots.plot_chance(test),
        f"The observed ρ of {_size(found)} against that of {count(len(test.null()), 'null simulation')}, which are",
        "stocks simulated with noise and nothing else wrong. The second panel has the peels on the band of chance.",
    )


def _formulations(out: Document, found: Diagnosis) -> None:
    out.text(dict(found.summary).get("robustness", ""))
    if found.robustness and any(run.result for run in found.robustness.runs):
        out.chart(
            plots.plot_robustness(found.robustness),
            f"ρ of {_size(found)} under other ordinary formulations, each on the range that chance gives under it.",
        )
        out.table(
            found.robustness.table(),
            f"ρ of {_size(found)}, its p-value against chance and the verdict, under each formulation.",
        )


def _runs(out: Document, found: Diagnosis, parts: Parts, progress: Progress | None) -> None:
    """As `compare_runs`, but each run keeps the test that it has had, so that the report gives it one p-value."""
    runs, p_values = every_run(found.analysis), []
    assessed = [assess(parts.of_run(run)) for run in runs]
    for run in runs:
        p_values.append(p_value_of(parts.of_run(run)))
        if progress:
            progress(len(p_values), len(runs))
    out.text(f"The rest of this report is about {_run(found)}." if len(runs) > 1 else "No other run has been kept.")
    target = common_target(assessed[0])
    out.table(
        runs_table(runs, assessed, p_values),
        f"{'Each run' if len(runs) > 1 else capitalised(_run(found))}: ρ of {_size(found)} with its p-value,",
        f"and {_size(found)} and {_fbar(found)} in the terminal year.",
        f"The advice is the reported catch at an Fbar of {target:.3g}, with no allowance for a pattern."
        if np.isfinite(target)
        else "",
        "RMS is the root mean square residual, and nll the negative log likelihood.",
    )


def _surface(found: Diagnosis, cause: Cause, progress: Progress | None) -> Surface:
    """The grid lies about the best step, and takes in a multiplier of 1, which changes nothing."""
    stock, model, step = found.result.stock, found.result.model, cause.step
    points, possible = SLOW_MODEL_GRID if traits_of(model).slow else GRID, possible_onsets(stock)
    stride = 2 if traits_of(model).slow else 1
    years = step.onset + stride * (np.arange(points) - points // 2)
    reach = max(abs(np.log(step.factor)), 0.1)
    least, most = (step.factor * np.exp([-reach, reach])).clip(*factor_limits(stock, step.target))
    onsets, factors = years.clip(possible[0], possible[-1]), np.geomspace(least, most, points).round(3)
    return step_surface(
        stock, model, found.result.peels, target=step.target, onsets=onsets, factors=factors, progress=progress
    )


def _cause(out: Document, found: Diagnosis, progress: Progress | None) -> None:
    if not found.significant:
        out.text(not_recommended(why_no_finding(found.chance)), weights_sentence(found.causes) if found.causes else "")
        out.text("A search finds a best change year even in noise, so no candidates and no ρ surface are given.")
        return
    if not (found.chance and found.causes):
        raise InputError(found.problems["cause"])
    causes, size, best, table = found.causes, _size(found), found.causes.ranked[0], found.causes.table()
    out.text(cause_sentence(found.chance, causes), "Only outside knowledge can confirm a cause:")
    out.bullets(
        f"If {change_behind(cause.step)}, that should show in {OUTSIDE_KNOWLEDGE[cause.step.target]}."
        for cause in causes.plausible
    )
    out.table(
        table.assign(cause=table["cause"] + " (" + table["form"] + ")").drop(columns="form"),
        "The candidate causes of the pattern. Each correction multiplies the surveys, the catch or M from its change",
        f"year on, and leaves the ρ of {size} that is shown. The plausible ranges are from the profile of the misfit.",
    )
    out.chart(
        draw_beside(causes.results, found.result, found.truth),
        f"The recent retrospective of {size} after each candidate's correction, beside the run that it corrects.",
        _truth(found),
    )
    surface = _surface(found, best, progress)
    failed = int((surface.counted < found.result.peels).sum())
    out.chart(
        plots.plot_surface(surface),
        f"The ρ surface for a step in {CAUSE_NAMES[best.step.target].lower()}: the misfit and ρ of {size} after a",
        f"correction with each of {len(surface.years)} change years and {len(surface.levels)} multipliers.",
        "Many corrections give the same ρ, so ρ alone cannot date a change. The star is the best fit on this grid,",
        "which need not be that of the finer search for the candidates.",
        f"At {count(failed, 'point')}, some fits failed. ρ leaves them out, or the point is blank." if failed else "",
    )


def _advice(out: Document, found: Diagnosis) -> None:
    advice, size = found.advice(), _size(found)
    in_year = with_unit(f"{advice.year}", advice.unit)
    out.text(advice_sentence(advice))
    out.bullets(advice_caveats(advice))
    out.table(
        forecast_years(advice).rename(columns={"size": found.review.size}),
        f"The short-term forecast of {_run(found)}, of its ρ adjustment and of the weighted assessment.",
    )
    options = catch_options(found)
    out.chart(
        plots.plot_catch_options(options, found.analysis),
        f"The catch options for {advice.year} beside the last reported catch, and the {size} that each leaves in",
        f"{_run(found)}. In brackets is the change from the last catch, or from the {size} of {advice.year}.",
    )
    out.table(options, f"Catch options for {in_year}, within {_run(found)}.", OPTIONS)
    for within, name in (("adjusted", "ρ-adjusted run"), ("weighted", "weighted assessment")):
        out.table(catch_options(found, within), f"Catch options for {in_year}, within the {name}.")
    out.table(forecast_at_age(found), f"The forecast's inputs, and each run's numbers on 1 January {advice.year}.")
    if advice.significant:
        out.table(
            advice.shown.drop(columns=["own_f01", "catch_at_own_f01"]),
            f"The catch in {in_year} under each single reading of the stock.",
            "Catch is all removals, and Reported is the part of them that would be reported.",
            "True F is what that would cause in the simulated stock." if found.truth else "",
        )
    if len(advice.regret) > 1:
        out.table(
            advice.regret, f"The regret table for {advice.year}, where the target is {advice.target_f:.3g}.", REGRET
        )


def _status(out: Document, found: Diagnosis) -> None:
    review, analysis = found.review, found.analysis
    status(out, review, found.truth)
    terms: dict[str, Any] = {"reference_points": review.points, "convention": review.convention, "level": review.level}
    out.chart(
        plots.plot_stock_summary(found.result.full, reported=analysis.data, truth=found.truth, **terms),
        f"The reported catch, and the recruits, {_fbar(found)} and {_size(found)} of {_run(found)}, by year.",
    )


def _trend(out: Document, found: Diagnosis) -> None:
    if not (trend := found.trend):
        raise InputError(found.problems["trend"])
    out.text(
        "Mohn fits short windows of years on their own, to find a trend in survey catchability and correct for it.",
        TRUSTS_SURVEY,
        not_recommended(why_no_finding(found.chance)),
        *trend.warnings,
    )
    out.chart(
        plots.plot_five_panels(found.result, trend, truth=found.truth),
        f"Mohn's correction for a trend in survey catchability (q), from moving windows of {trend.length} years.",
        "The top row has the retrospective as it is, and q in each window against its reference. The bottom row has",
        "the retrospective after the correction, and the corrected F from the catch and from the numbers.",
        "" if found.significant else "The correction is shown only as a diagnostic, and is not applied.",
    )


def _fit(out: Document, found: Diagnosis) -> None:
    result = found.result
    tests = residual_tests(result.full)
    out.text(fit_sentence(result, found.analysis.run.name), structure_sentence(tests))
    out.table(
        tests,
        "p-values for structure in the residuals of each survey, and of the catch if the model fits that.",
        "Below 0.05, they have more of that structure than independent noise would give.",
        f"To allow for {len(tests)} series, a finding needs {0.05 / len(tests):.2g}." if len(tests) > 1 else "",
    )
    with out.attempt():
        out.table(
            hindcast(result.stock, result.model, result.peels),
            "How well the peels predict the next year's survey. A MASE below 1 beats repeating the last observation.",
        )
    kept = result.peel_summary().rename(columns=lambda name: name.replace("survey ", "survey: ", 1))
    out.table(
        kept if kept["why"].any() else kept.drop(columns="why"),
        "The last year of the catch and of each survey that each peel kept, and how its fit ended.",
        "Peel 0 is the full run.",
    )
    if result.converged[0]:
        _residuals(out, result.full)


def _residuals(out: Document, fit: Fit) -> None:
    """Fleets share a figure for as long as each age stays legible."""
    residuals = fleet_residuals(fit)
    groups: list[list[str]] = [[]]
    for fleet in residuals["fleet"].unique():
        if groups[-1] and least_height(residuals[residuals["fleet"].isin([*groups[-1], fleet])]) > RESIDUALS_NEED:
            groups.append([])
        groups[-1].append(fleet)
    name, meaning = residual_kind(fit)
    if isinstance(fit, CatchAtAgeFit):
        out.chart(
            plot_index_residuals(fit),
            "The full run's residuals for each index: ln(observed / fitted) over the s.d. that its CV implies.",
            "Their root mean square (RMSE) is 1 if the CVs are right.",
        )
        out.chart(plot_selectivity(fit, 380), "The full run's selectivity, for each fleet by block and for each index.")
    for fleets in filter(None, groups):
        own = residuals[residuals["fleet"].isin(fleets)]
        out.chart(
            plot_bubbles(own, min(2 * least_height(own), RESIDUALS_GET), name),
            f"The full run's {name}s by year and age, for {listed([f'“{fleet}”' for fleet in fleets])}.",
            f"Each is {meaning.rstrip('.')}. A bubble's area is in proportion to it.",
        )


def _assumptions(out: Document, found: Diagnosis) -> None:
    result = found.result
    if not found.analysis.notes:
        out.text("Nothing was assumed in reading the data.")
    out.bullets([*found.analysis.notes, *(note for note in result.notes if note not in result.problems)])


def _settings(out: Document, found: Diagnosis) -> None:
    try:
        settings = io.to_toml(replace(found.analysis, notes=(), warnings=()))
    except InputError:  # a model of the user's own
        out.add(Listing(repr(found.analysis.model)))
        return
    if len(settings.splitlines()) > MOST_LINES:
        out.text("The settings are too long to print. Save the analysis, to repeat it.")
        return
    out.text("This is the analysis.toml of this report. With the data files that it names, it repeats the analysis.")
    out.add(Listing(settings.strip()))


def write_up(parts: Parts, truth: Truth | None = None, progress: Progress | None = None) -> Document:
    found = parts.diagnosis(truth)
    name, made = found.analysis.data.name, byline(found.review, f", with seed {found.analysis.seed}")
    # A figure that is pasted elsewhere must not pass for the stock as it was assessed.
    stock = name if found.analysis.run.name == BASE else f"{name}, {_run(found).removeprefix('the ')}"
    out = Document(
        stock, f"Retrospective analysis of {name}", made, names=names_in(found.analysis), run=found.analysis.run.name
    )
    sections: list[tuple[str, str, Callable[[], None]]] = [
        ("summary", "Summary", lambda: _summary(out, found)),
        ("pattern", "The retrospective pattern", lambda: _pattern(out, found)),
        ("chance", "Could it be chance?", lambda: _chance(out, found)),
        ("robustness", "Do other formulations agree?", lambda: _formulations(out, found)),
        ("leave-one-out", "Leaving surveys out", lambda: _leave_one_out(out, found, parts)),
        ("cause", "What could have caused it?", lambda: _cause(out, found, stage(progress, 0.3, 0.7))),
        ("status", "The state of the stock", lambda: _status(out, found)),
        ("advice", "The forecast and the advice", lambda: _advice(out, found)),
        ("runs", "Annex: the runs", lambda: _runs(out, found, parts, stage(progress, 0.7, 1))),
        ("trend", "Annex: the trend in catchability", lambda: _trend(out, found)),
        ("fit", "Annex: the fit", lambda: _fit(out, found)),
        ("assumptions", "Annex: assumptions", lambda: _assumptions(out, found)),
    ]
    parts.progress = stage(progress, 0, 0.3)
    for anchor, title, write in sections:
        if anchor != "trend" or traits_of(found.analysis.model).exact_catch:
            with out.section(anchor, title):
                write()
    write_methods(out, dict(methods(found)))
    with out.section("settings", "Annex: settings"):
        _settings(out, found)
    if progress:
        progress(1, 1)
    return out
