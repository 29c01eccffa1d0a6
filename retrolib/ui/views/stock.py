"""The stock as on an advice sheet: its summary, its status, and its numbers and F at age."""

from retrolib import plots
from retrolib.diagnose.intervals import COVERAGE
from retrolib.diagnose.review_text import check_sentence, wider_sentence
from retrolib.diagnose.stock_text import status_sentence
from retrolib.diagnose.summary import at_age_table, summary_table
from retrolib.errors import require
from retrolib.plots.stock import plot_status
from retrolib.retro.imported import is_historical
from retrolib.retro.review import Review
from retrolib.ui import controls, show, slide
from retrolib.ui.advice_controls import reference_point_controls
from retrolib.ui.snippet import method_and_code
from retrolib.ui.state.session import Session

METHOD = """
The catch is as reported: numbers at age times catch weights, or else stock weights. Recruits are the numbers at the
youngest age, and Fbar is the mean F over its ages. Intervals are the model's own, so a VPA has none here.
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


def _standing(review: Review) -> None:
    result = review.result
    show.answer(status_sentence(review) if result.converged[0] else "This run did not converge, so do not quote it.")
    require((result.values(review.size)[0] > 0).any(), "There are no estimates to draw. Change the Formulation.")


def _bootstrap(session: Session) -> None:
    with show.section():
        sample = session.results.bootstrap()
        show.text(sample.verdict)
        show.figure(plots.plot_bootstrap(sample, truth=session.truth), "The ρ adjustment against the bootstrap")
        show.table(sample.table(), "Bootstrap intervals")
        show.caption(sample.caveat)


def status(session: Session) -> None:
    reference_point_controls(session)
    if not session.peels:
        session.results.take_first_look()
    review = session.review
    _standing(review)
    if review.convention == "nefsc" and review.major is not None:
        show.answer(check_sentence(review))
    slide.figure(plot_status(review, None if session.peels else session.truth), "Stock status", rows=0.9)
    slide.end()
    show.text(check_sentence(review) if review.convention != "nefsc" else "", wider_sentence(review))
    if is_historical(review.result):
        return
    show.caption(
        "The ρ adjustment is shown whether or not the pattern is more than chance, which the Chance view tests.",
        "Reference points stay as they were given, though another M or a catch correction would move them.",
    )
    if session.peels:
        return
    if review.level == COVERAGE:
        controls.fold("The bootstrap", lambda: _bootstrap(session))
    method_and_code(STATUS_METHOD, STATUS_CODE)


def stock(session: Session) -> None:
    fit, reported, review = session.result.full, session.analysis.data, session.review
    _standing(review)
    summary = plots.plot_stock_summary(
        fit,
        reported=reported,
        reference_points=review.points,
        truth=session.truth,
        convention=review.convention,
        level=review.level,
    )
    slide.figure(summary, "Stock summary")
    slide.end()
    with show.section("Summary by year"):
        show.table(summary_table(fit, reported, review.level), "Stock summary")
        show.caption(
            f"Any low and high limits are of the {review.level:.0%} interval. A catch with ages missing has no total."
        )
    with show.section("At age"):
        controls.fold(
            "Numbers at age", lambda: show.table(at_age_table(fit.stock, fit.n), "Numbers at age on 1 January")
        )
        controls.fold("F at age", lambda: show.table(at_age_table(fit.stock, fit.f), "F at age"))
    method_and_code(METHOD, CODE)
