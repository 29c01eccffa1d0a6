"""The sections of a report that need no refit, and the whole report on another model's peels."""

from __future__ import annotations

import datetime

from retrolib.diagnose.answer import Line, of_peels
from retrolib.diagnose.finding_text import rho_sentence
from retrolib.diagnose.review_text import check_sentence, influence_sentence, steadiness_sentence, wider_sentence
from retrolib.diagnose.stock_text import status_sentence
from retrolib.errors import require
from retrolib.plots.pattern import axis_title, draw_pattern
from retrolib.plots.review import draw_recent, draw_revisions
from retrolib.plots.stock import plot_status
from retrolib.report._document import Document
from retrolib.report._methods import review_methods, write_methods
from retrolib.retro.imported import is_historical
from retrolib.retro.review import Review
from retrolib.retro.rho import rho_table
from retrolib.run_set import RunSet
from retrolib.simulate import Truth
from retrolib.version import __version__
from retrolib.wording.names import BASE, NAMES, shown_as, the_run
from retrolib.wording.text import count

TRUTH = "The dashed line is the truth of this simulated stock."


def byline(review: Review, more: str = "") -> str:
    terms = (
        f" It follows the conventions of {'the ' if review.convention == 'nefsc' else ''}{review.body.name}."
        if review.body
        else ""
    )
    return f"Made by retrolib {__version__} on {datetime.date.today().isoformat()}{more}.{terms}"


def _size(review: Review) -> str:
    return NAMES.get(review.size, review.size)


def first_page(
    out: Document,
    review: Review,
    lines: list[Line],
    truth: Truth | None = None,
    run: str = BASE,
    own: RunSet | None = None,
) -> None:
    for line in lines:
        out.text(line.text, lead=line.lead, evidence="" if line.topic in ("stock", "next") else line.topic)
    result, interval = review.result, review.interval(review.size)
    if result.converged[0]:
        out.chart(
            draw_pattern(result, review.size, truth=truth, interval=interval, run=shown_as(run), own=own),
            f"Recent {_size(review)} in {the_run(run)} and in {count(result.peels, 'peel')}.",
            "Each peel drops one more year of data, and ends in a dot at its terminal year.",
            f"The band is the full run's {review.level:.0%} interval." if interval else "",
            "The rings are the group's own run." if own else "",
            TRUTH if truth else "",
        )


def pattern(out: Document, review: Review, truth: Truth | None = None) -> None:
    result, size = review.result, _size(review)
    out.text(rho_sentence(result, review.size), check_sentence(review), influence_sentence(review))
    out.text(wider_sentence(review))
    out.chart(
        draw_recent(review, truth),
        f"The retrospective, with {count(result.peels, 'peel')}. The estimates are on the left, and each peel's",
        "relative difference from the full run is on the right.",
        TRUTH if truth else "",
    )
    out.table(
        rho_table(result),
        "Mohn's ρ of each quantity, as the mean and as the sum over the peels that converged.",
        "A positive ρ means that the peels overestimated it.",
    )
    out.table(
        review.by_peel(review.size),
        f"Mohn's ρ of {size} by peel. Each peel's estimate of {axis_title(review.size, result)} for its terminal year",
        "stands beside the full run's. ρ is the mean of the relative differences that are counted.",
    )


def status(out: Document, review: Review, truth: Truth | None = None) -> None:
    result = review.result
    require(result.converged[0], "The full run did not converge, so no status is given.")
    out.text(status_sentence(review))
    if review.convention == "nefsc" and review.major is not None:
        kind, values = ("major", "adjusted values") if review.major else ("minor", "estimates")
        out.text(f"The pattern is {kind}, so the {values} decide the status.")
    out.chart(
        plot_status(review, truth),
        f"{axis_title('fbar', result)} against {_size(review)} in recent years. The arrow runs from the estimate for",
        f"{result.years[-1]} to its ρ adjustment, which is that estimate divided by 1 + ρ.",
    )


def _write_up_history(review: Review) -> Document:
    """Past years' assessments are no peels, so nothing is checked or adjusted."""
    result, size, problems = review.result, _size(review), getattr(review.result, "problems", ())
    out = Document(result.name, f"Historical retrospective of {result.name}", byline(review), names=(result.name,))
    with out.section("summary", "Summary"):
        for line in of_peels(review):
            out.text(line.text, lead=line.lead)
        for problem in problems:
            out.warning(problem)
        out.chart(
            draw_pattern(result, review.size, interval=review.interval(review.size)),
            f"Recent {size} in the latest assessment and in {count(result.peels, 'earlier one')}.",
        )
    with out.section("pattern", "The historical retrospective"):
        out.text(rho_sentence(result, review.size), check_sentence(review), influence_sentence(review))
        out.chart(
            draw_recent(review, None),
            "Each year's assessment. The estimates are on the left, and their relative differences from the latest",
            "assessment are on the right.",
        )
        out.table(
            review.by_peel(review.size),
            f"Each past assessment's estimate of {size} for its last year, beside the latest assessment's.",
            "ρ is the mean of the relative differences that are counted.",
        )
    with out.section("assumptions", "Annex: assumptions"):
        out.bullets([note for note in result.notes if note not in problems])
    return out


def write_up_peels(review: Review) -> Document:
    if is_historical(review.result):
        return _write_up_history(review)
    result, problems = review.result, getattr(review.result, "problems", ())
    out = Document(result.name, f"Retrospective analysis of {result.name}", byline(review), names=(result.name,))
    with out.section("summary", "Summary"):
        first_page(out, review, of_peels(review))
        for problem in problems:
            out.warning(problem)
    with out.section("pattern", "The retrospective pattern"):
        pattern(out, review)
    with out.section("chance", "Could it be chance?"):
        out.text(steadiness_sentence(review))
        out.chart(
            draw_revisions(review),
            f"How each year of new data revised the last estimate of {_size(review)}. With no pattern, the bars fall",
            "on both sides of 0.",
        )
    with out.section("status", "The state of the stock"):
        status(out, review)
    with out.section("advice", "Causes and the catch"):
        out.text("These need a refit, which another model's peels do not allow.")
    with out.section("assumptions", "Annex: assumptions"):
        out.bullets(
            [note for note in result.notes if note not in problems] or ["Nothing was assumed in reading the files."]
        )
    write_methods(out, dict(review_methods(review)))
    return out
