"""The stock as on an advice sheet: its summary, its status, and its numbers and F at age."""

from retrolib import plots
from retrolib.diagnose.finding_text import pattern_sentence
from retrolib.diagnose.stock_text import status_sentence
from retrolib.diagnose.summary import at_age_table, rho_adjusted, summary_table
from retrolib.errors import require
from retrolib.plots.stock import plot_status
from retrolib.ui import controls, show, slide
from retrolib.ui.advice_controls import reference_point_controls
from retrolib.ui.snippet import method_and_code
from retrolib.ui.state.session import Session

METHOD = """
The catch is as reported: numbers at age times catch weights, or else stock weights. Recruits are the numbers at the
youngest age, and Fbar is the unweighted mean F over its ages. Intervals are the model's own, so a VPA has none here.
"""
STATUS_METHOD = """
The status plot follows the last 15 years. Its arrow divides the last year's stock size and Fbar each by 1 + its own ρ.

The bootstrap refits 500 stocks with the noise of the test against chance. For ρ it adds that noise to the observed
indices, which keeps the pattern. The NEFSC calls a pattern major when the ρ-adjusted SSB or F lies outside the 90%
region; it uses 7 peels.
"""
STATUS_CODE = """
from retrolib import diagnose, plots

noise = dict(catch_cv=analysis.catch_cv, autocorrelation=analysis.autocorrelation, seed=analysis.seed)
sample = diagnose.bootstrap(result, **noise)
print(sample.table().to_string())
figure = plots.plot_bootstrap(sample, truth=truth)
"""
CODE = """
from retrolib import plots

fit = result.full
print(fit.recruits, fit.fbar, fit.ssb, fit.n, fit.f)
figure = plots.plot_stock_summary(fit, reported=analysis.data, reference_points=analysis.reference_points, truth=truth)
"""


def _standing(session: Session) -> None:
    result, fit = session.result, session.result.full
    if fit.converged:
        adjusted = rho_adjusted(result, result.stock.size_measure), rho_adjusted(result, "fbar")
        show.answer(status_sentence(fit, session.setup.reference_points, adjusted))
    else:
        show.answer(f"This run is {fit.status}, so do not quote it. Change the Formulation in the sidebar.")
    require(bool((fit.n > 0).any()), f"There are no estimates to draw: {fit.reason}.")


def status(session: Session) -> None:
    result = session.result
    reference_point_controls(session)
    _standing(session)
    slide.figure(plot_status(result, session.setup.reference_points, session.truth), "Stock status", rows=0.9)
    slide.end()
    show.caption(
        "The ρ adjustment is shown whether or not the pattern is more than chance, which the Chance view tests.",
        "Reference points stay as you gave them, though another M or a catch correction would move them.",
    )
    with show.section("Is the ρ adjustment larger than the uncertainty?"):
        sample = session.results.bootstrap()
        show.text(sample.verdict, pattern_sentence(result, result.stock.size_measure, session.setup.short_lived))
        show.figure(plots.plot_bootstrap(sample, truth=session.truth), "The ρ adjustment against the bootstrap")
        show.table(sample.table(), "Bootstrap intervals")
        show.caption(sample.caveat)
    method_and_code(STATUS_METHOD, STATUS_CODE)


def stock(session: Session) -> None:
    fit, reported, points = session.result.full, session.analysis.data, session.setup.reference_points
    _standing(session)
    summary = plots.plot_stock_summary(fit, reported=reported, reference_points=points, truth=session.truth)
    slide.figure(summary, "Stock summary")
    slide.end()
    with show.section("Summary by year"):
        show.table(summary_table(fit, reported), "Stock summary")
        show.caption("Any low and high limits are those of the 90% interval. A catch with ages missing has no total.")
    with show.section("At age"):
        controls.fold(
            "Numbers at age", lambda: show.table(at_age_table(fit.stock, fit.n), "Numbers at age on 1 January")
        )
        controls.fold("F at age", lambda: show.table(at_age_table(fit.stock, fit.f), "F at age"))
    method_and_code(METHOD, CODE)
