"""The advice, and the caveats that must go with it wherever it is shown."""

from __future__ import annotations

import textwrap

import numpy as np

from retrolib.bodies import BODIES
from retrolib.diagnose.advice import SUGGESTED, Advice
from retrolib.diagnose.stock_text import is_named
from retrolib.wording.names import capitalised, shown_as, the_run
from retrolib.wording.text import amount, count

NO_SUBSTITUTE = "This shows what a pattern does to advice. It is no substitute for the stock's official forecast."
INTERVAL = "The interval allows for noise and for doubt about the cause, but not for an error that never changes."
OUR_READING = (
    "ICES's rule scales Fmsy by SSB / MSY Btrigger. Cutting F further, so that SSB ends at Blim, is our reading."
)
OPTIONS = (
    "Each catch is as it would be reported, and its change is from the last one. Its F and the stock that it leaves "
    "are all reckoned within one assessment, so the rows can be compared."
)
REGRET = (
    "Each row takes one reading of the stock as true. Each column is an option, and gives the Fbar that its "
    "reported catch would then cause. ∞ means more than the stock could give."
)


def basis_of(advice: Advice) -> str:
    """As in "at an Fbar of 0.3 (F0.1)"."""
    target = f"an Fbar of {advice.target_f:.3g}" + (f" ({advice.target_name})" if advice.target_name else "")
    if advice.f == advice.target_f:
        return f"by ICES's rule, from {target}" if advice._plan.may_lower_f else f"at {target}"
    return f"by ICES's rule, which lowers {target} to {advice.f:.2g}"


def _with_unit(advice: Advice, catch: float) -> str:
    return amount(catch) + (f" {advice.unit}" if is_named(advice.unit) else "")


def _interval(advice: Advice) -> str:
    return f" (80% interval {amount(advice.low)} to {amount(advice.high)})" if advice.weights else ""


def advice_sentence(advice: Advice) -> str:
    first = advice.table.iloc[0]
    run, catch = (
        the_run(first["option"]),
        "catch" if np.isclose(advice.base, first["catch"], equal_nan=True) else "reported catch",
    )
    if not (advice.significant or advice.weights):
        size = _with_unit(advice, advice.base)
        text = f"{capitalised(run)} advises a {catch} of {size} in {advice.year}, {basis_of(advice)}."
        return " ".join((text, f"No adjustment is suggested, as {advice.why_unadjusted}.", *advice.warnings))
    text = (
        f"The suggested {catch} in {advice.year} is {_with_unit(advice, advice.suggested)}{_interval(advice)}, "
        f"against {run}'s {amount(advice.base)}, {basis_of(advice)}."
    )
    return " ".join((text, *advice.warnings))


def catch_in_brief(advice: Advice) -> str:
    # The rule may lower F in the corrections where it does not in the base run.
    basis = "by ICES's rule" if advice._plan.may_lower_f else f"at {advice.target_name or f'F {advice.target_f:.3g}'}"
    run = the_run(textwrap.shorten(advice.table["option"].iloc[0], 24, placeholder="…"))
    text = f"{_with_unit(advice, advice.suggested)} in {advice.year}{_interval(advice)}"
    text += f", against {run}'s {amount(advice.base)}"
    return " ".join((f"{text}, {basis}.", *advice.warnings[:1]))


def options_sentence(advice: Advice, *, is_final: bool = True) -> str:
    """For a slide. Until it `is_final`, the corrections have still to be weighed."""
    if is_final:
        is_all = np.isclose(advice.base, advice.table["catch"].iloc[0], equal_nan=True)
        return f"The suggested {'catch' if is_all else 'reported catch'} is {catch_in_brief(advice)}"
    run = capitalised(the_run(advice.table["option"].iloc[0]))
    return (
        f"{run} advises {_with_unit(advice, advice.base)} in {advice.year}. The corrections have still to be weighed."
    )


def forecast_sentence(advice: Advice) -> str:
    """What the forecast assumes."""
    plan, base = advice._plan, advice._forecasts["base"]
    years = (
        f"the last {count(plan.recruit_years, 'year')}" if plan.recruit_years else "the last 10 years less the last 2"
    )
    recruits = "as given" if plan.recruits else f"the geometric mean of {years}"
    text = f"Recruits are {amount(base.recruits)}, {recruits}."
    text += f" Selectivity and biology are means of the last {count(plan.recent, 'year')}."
    if base.before is None:
        if plan.intermediate_catch is not None or plan.intermediate_f is not None:
            text += " The advice is for the next year, so what was given for a year between is not used."
        return text
    between, f = base.before
    name = BODIES[plan.convention].between if plan.convention else "year between"
    catch = _with_unit(advice, between.catch(f))
    return f"The {name}, {advice.year - 1}, has an Fbar of {f:.3g} and a catch of {catch}. {text}"


def regret_sentence(advice: Advice) -> str:
    if len(advice.regret) == 1:
        return "There is one reading of the stock, and so nothing to regret."
    run = advice.table["option"].iloc[0]
    worst = [advice.regret[option].max() for option in (run, SUGGESTED)]
    own, suggested = (f"an Fbar of {f:.2g}" if np.isfinite(f) else "more than the stock could give" for f in worst)
    return (
        f"Against a target of {advice.target_f:.2g}, the catch of {the_run(run)} could mean {own} if another "
        "reading is "
        f"true, and the suggested catch {suggested}."
    )


def advice_caveats(advice: Advice) -> list[str]:
    """What must go with the advice, wherever it is shown."""
    reasons = advice.shown[(advice.shown["left_out"] != "") & advice.significant]
    return [
        NO_SUBSTITUTE,
        f"The suggested catch is {advice.rule}.",
        *[INTERVAL] * bool(advice.weights),
        *[OUR_READING] * (advice._plan.rule == "ices"),
        forecast_sentence(advice),
        *(
            f"{shown_as(str(row.option))} is left out of the median rule: {row.left_out}."
            for row in reasons.itertuples()
        ),
        *advice.notes,
    ]
