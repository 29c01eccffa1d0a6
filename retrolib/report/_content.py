"""What the report says, section by section. Both the HTML page and the Word file are written from this."""

from __future__ import annotations

import datetime
from dataclasses import replace

import numpy as np

from retrolib import io, plots
from retrolib.adjust import change_behind, corrections_of
from retrolib.analysis import every_run
from retrolib.diagnose import hindcast, residual_tests, step_surface
from retrolib.diagnose.advice_text import NO_SUBSTITUTE, OPTIONS, REGRET, advice_caveats, advice_sentence
from retrolib.diagnose.chance import why_no_finding
from retrolib.diagnose.diagnosis import Diagnosis, Parts
from retrolib.diagnose.finding_text import (
    TRUSTS_SURVEY,
    assumptions_of,
    cause_sentence,
    chance_sentence,
    noise_sentence,
    not_recommended,
)
from retrolib.diagnose.fit_text import fit_sentence, structure_sentence, truth_sentence
from retrolib.diagnose.intervals import COVERAGE, Bootstrap, Interval, own_interval
from retrolib.diagnose.options import catch_options
from retrolib.diagnose.residuals import fleet_residuals, residual_kind
from retrolib.diagnose.runs import assess, common_target, p_value_of, runs_table, settings_line
from retrolib.diagnose.search import Cause, factor_limits, possible_onsets
from retrolib.diagnose.stock_text import status_sentence
from retrolib.diagnose.summary import rho_adjusted
from retrolib.diagnose.surfaces import Surface
from retrolib.errors import InputError, require
from retrolib.models import Fit
from retrolib.models.catch_at_age import CatchAtAgeFit
from retrolib.models.model import traits_of
from retrolib.models.quantities import title_of, unit
from retrolib.parallel import stage
from retrolib.plots.catch_at_age import plot_index_residuals, plot_selectivity
from retrolib.plots.checks import least_height, plot_bubbles
from retrolib.plots.pattern import draw_pattern
from retrolib.plots.stock import plot_status
from retrolib.report._document import Document, Listing
from retrolib.report._methods import methods, references
from retrolib.report._names import names_in
from retrolib.retro.rho import rho_table
from retrolib.simulate import Truth
from retrolib.stock import age_span
from retrolib.types import Progress
from retrolib.version import __version__
from retrolib.wording.names import BASE, CAUSE_NAMES, NAMES, OUTSIDE_KNOWLEDGE, capitalised, shown_as, the_run
from retrolib.wording.text import count, listed, spans

# The first page's findings, in order.
LEADS = {
    "pattern": "Pattern",
    "chance": "Verdict",
    "robustness": "Other formulations",
    "cause": "Cause",
    "advice": "Advice",
}
# The change years, and the multipliers, of the ρ surface. Each point is a whole retrospective.
GRID, SLOW_MODEL_GRID = 15, 5
# In pixels: the least height that the residuals of one figure may need, and the most that they are given.
RESIDUALS_NEED, RESIDUALS_GET = 560, 760
NO_TREND = (
    "Mohn's trend in catchability belongs to VPAs, as it takes the catch of each short window of years as exact. "
    "This model does not, so no such trend is given."
)


def _size(found: Diagnosis) -> str:
    return NAMES[found.result.stock.size_measure]


def _run(found: Diagnosis) -> str:
    return the_run(found.analysis.run.name)


def _fbar(found: Diagnosis) -> str:
    return title_of("fbar", found.result.stock)


def _truth(found: Diagnosis) -> str:
    return "The dashed line is the truth of this simulated stock." if found.truth else ""


def _summary(out: Document, found: Diagnosis, sample: Bootstrap | None) -> None:
    analysis, result, stock, findings = found.analysis, found.result, found.result.stock, dict(found.summary)
    ages = age_span(stock)
    out.text(
        f"{stock.name}, {spans(stock.years)}, ages {ages}, with {count(len(stock.surveys), 'survey')}.", lead="Stock"
    )
    out.text(f"{shown_as(analysis.run.name)}.", lead="Run")
    out.text(f"{settings_line(analysis.run)}.", lead="Model")
    if "advice" in findings:
        findings["advice"] += f" {NO_SUBSTITUTE}"
    for topic, lead in LEADS.items():
        out.text(findings.get(topic, ""), lead=lead, evidence=topic)
    for warning in (*analysis.warnings, *result.problems):
        out.warning(warning)
    if not result.converged[0]:
        return
    size = stock.size_measure
    interval = own_interval(result, size) or (Interval(sample.interval(size), COVERAGE) if sample else None)
    out.chart(
        draw_pattern(result, size, truth=found.truth, interval=interval, run=shown_as(analysis.run.name)),
        f"Recent {_size(found)} in {_run(found)} and in {count(result.peels, 'peel')}.",
        "Each peel drops one more year of data, and ends in a dot at its terminal year.",
        f"The band is the full run's {interval.level:.0%} interval." if interval else "",
        _truth(found),
    )


def _pattern(out: Document, found: Diagnosis) -> None:
    result, size = found.result, _size(found)
    out.text(truth_sentence(result, found.truth, found.analysis.run.name) if found.truth else "")
    out.chart(
        plots.plot_retrospective(result, truth=found.truth),
        f"The retrospective of {size}, {_fbar(found)} and recruits, with {count(result.peels, 'peel')}.",
        "The estimates are above, and each peel's relative difference from the full run is below.",
        _truth(found),
    )
    out.table(
        result.working(result.stock.size_measure),
        f"Mohn's ρ of {size} by peel. Each peel's estimate for its terminal year stands beside the full run's.",
        f"Both are in {unit(result.stock.size_measure, result.stock)}.",
        "ρ is the mean of the relative differences that are counted.",
    )
    out.table(
        rho_table(result),
        "Mohn's ρ of each quantity, as the mean and as the sum over the peels that converged.",
        "A positive ρ means that the peels overestimated it.",
    )


def _chance(out: Document, found: Diagnosis) -> None:
    if not (test := found.chance):
        raise InputError(found.problems["chance"])
    out.text(chance_sentence(test, bool(corrections_of(found.analysis.adjustments))))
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
        out.text(not_recommended(why_no_finding(found.chance)))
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
        f"year on, and leaves the ρ of {size} that is shown. The plausible ranges are approximate 95% intervals.",
    )
    out.chart(
        plots.plot_side_by_side(causes.results, truth=found.truth),
        f"The retrospective of {size} (above) and {_fbar(found)} (below) after each candidate's correction.",
        "In each panel, the full run is the corrected run with every year of data.",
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
    advice, options, size, fbar = found.advice(), catch_options(found), _size(found), _fbar(found)
    at_target = f"in {advice.year} ({advice.unit}) at an {fbar} of {advice.target_f:.3g}"
    out.text(advice_sentence(advice))
    out.bullets(advice_caveats(advice))
    out.table(
        options,
        f"Catch options for {advice.year} ({advice.unit}).",
        OPTIONS,
    )
    out.chart(
        plots.plot_catch_options(options, found.analysis),
        f"The catch options for {advice.year} beside the last reported catch, and the {size} that the run's own leave.",
        f"In brackets is the change from the last catch, or from the {size} of {advice.year}.",
    )
    out.table(
        advice.shown,
        f"The catch {at_target}, under each reading of the stock.",
        "Catch is all removals, and Reported is the part of them that would be reported.",
        "True F is what that would cause in the simulated stock." if found.truth else "",
    )
    if advice.significant:
        out.table(
            advice.regret, f"The regret table for {advice.year}, where the target is {advice.target_f:.3g}.", REGRET
        )


def _status(out: Document, found: Diagnosis, sample: Bootstrap | None, why_no_sample: str) -> None:
    result, points, size, fbar = found.result, found.analysis.reference_points, _size(found), _fbar(found)
    require(result.converged[0], fit_sentence(result, found.analysis.run.name))
    adjusted = rho_adjusted(result, result.stock.size_measure), rho_adjusted(result, "fbar")
    out.text(status_sentence(result.full, points, adjusted))
    out.text("" if found.significant else "The ρ adjustment is shown for comparison only, and is not in the advice.")
    out.chart(
        plots.plot_stock_summary(result.full, reported=found.analysis.data, reference_points=points, truth=found.truth),
        f"The reported catch, and the recruits, {fbar} and {size} of {_run(found)}, by year.",
    )
    out.chart(
        plot_status(result, points, found.truth),
        f"{fbar} against {size} in recent years. The arrow runs from the estimate for {result.years[-1]} to its",
        "ρ adjustment, which is that estimate divided by 1 + ρ.",
    )
    if sample is None:
        raise InputError(why_no_sample)
    out.text(sample.verdict, sample.caveat)
    out.table(
        sample.table(),
        f"{title_of(found.result.stock.size_measure)} and {fbar} in {found.result.years[-1]},",
        "with their 90% intervals, their ρ with its 5th and 95th percentiles, and the estimates divided by 1 + ρ.",
        "The percentiles are those of bootstrap samples, centred on the observed ρ.",
    )


def _trend(out: Document, found: Diagnosis) -> None:
    if not (trend := found.trend):
        raise InputError(found.problems.get("trend", NO_TREND))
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
        "p-values for structure in each survey's residuals.",
        "Below 0.05, they have more of that structure than independent noise would give.",
        f"To allow for {len(tests)} surveys, a finding needs {0.05 / len(tests):.2g}." if len(tests) > 1 else "",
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
    out.text("This is the analysis.toml of this report. With the data files that it names, it repeats the analysis.")
    out.add(Listing(settings.strip()))


def write_up(parts: Parts, truth: Truth | None = None, progress: Progress | None = None) -> Document:
    found = parts.diagnosis(truth)
    name, today = found.analysis.data.name, datetime.date.today().isoformat()
    byline = f"Made by retrolib {__version__} on {today}, with seed {found.analysis.seed}."
    # A figure that is pasted elsewhere must not pass for the stock as it was assessed.
    stock = name if found.analysis.run.name == BASE else f"{name}, {_run(found).removeprefix('the ')}"
    out = Document(
        stock, f"Retrospective analysis of {name}", byline, names=names_in(found.analysis), run=found.analysis.run.name
    )
    try:
        parts.progress = stage(progress, 0, 0.4)
        sample, why_no_sample = parts.bootstrap(), ""
    except InputError as error:
        sample, why_no_sample = None, str(error)
    with out.section("summary", "Summary"):
        _summary(out, found, sample)
    with out.section("pattern", "The retrospective pattern"):
        _pattern(out, found)
    with out.section("chance", "Could it be chance?"):
        _chance(out, found)
    with out.section("robustness", "Do other formulations agree?"):
        _formulations(out, found)
    with out.section("runs", "The runs"):
        _runs(out, found, parts, stage(progress, 0.4, 0.7))
    with out.section("cause", "What could have caused it?"):
        _cause(out, found, stage(progress, 0.7, 1))
    with out.section("status", "The state of the stock"):
        _status(out, found, sample, why_no_sample)
    with out.section("advice", "The advice"):
        _advice(out, found)
    with out.section("trend", "The trend in catchability"):
        _trend(out, found)
    with out.section("fit", "The fit"):
        _fit(out, found)
    with out.section("assumptions", "Assumptions"):
        _assumptions(out, found)
    used = dict(methods(found))
    with out.section("methods", "Methods"):
        for lead, text in used.items():
            out.text(text, lead=lead)
    with out.section("references", "References"):
        for work in references(" ".join(used.values())):
            out.text(work)
    with out.section("settings", "Settings"):
        _settings(out, found)
    if progress:
        progress(1, 1)
    return out
