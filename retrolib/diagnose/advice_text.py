"""The advice, and the caveats that must go with it wherever it is shown."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from retrolib.diagnose.advice import SUGGESTED, Advice
from retrolib.diagnose.finding_text import not_recommended
from retrolib.diagnose.stock_text import is_named
from retrolib.wording.names import shown_as, the_run
from retrolib.wording.text import amount, signed

if TYPE_CHECKING:
    import pandas as pd

NO_SUBSTITUTE = "This shows what a pattern does to advice. It is no substitute for the stock's official forecast."
NO_INTERVAL = (
    "The range spans the options that count. It is no confidence interval, and the right catch often lies outside it."
)
OPTIONS = (
    "Each catch is as it would be reported, and its change is from the last one. The stock that it leaves is by that "
    "row's own assessment, so compare its change across rows and not its level. The rows at another F make no "
    "allowance for a pattern."
)
SLIDE_LETTERS = 170
REGRET = (
    "Each row takes one reading of the stock as true. Each column is an option, and gives the Fbar that its "
    "reported catch would then cause. ∞ means more than the stock could give."
)


def advice_sentence(advice: Advice) -> str:
    first = advice.table.iloc[0]
    target = f"{advice.target_f:.3g}" + (" (F0.1)" if first["own_f01"] == advice.target_f else "")
    unit = advice.unit if is_named(advice.unit) else "(in the data's units)"
    run = the_run(first["option"])
    catch = "catch" if np.isclose(advice.base, first["catch"], equal_nan=True) else "reported catch"
    if not advice.significant:
        return (
            f"At an Fbar of {target}, {run} advises a {catch} of {amount(advice.base)} {unit} in {advice.year}. "
            f"No adjustment is suggested, as {advice.why_unadjusted}."
        )
    text = (
        f"Allowing for the pattern, the suggested {catch} in {advice.year} is {amount(advice.suggested)} {unit}, "
        f"against {run}'s {amount(advice.base)}, at an Fbar of {target}."
    )
    if amount(advice.low) == amount(advice.high):
        return text
    return f"{text} The options span {amount(advice.low)} to {amount(advice.high)}, which is no confidence interval."


def options_sentence(advice: Advice, options: pd.DataFrame, *, is_final: bool = True) -> str:
    """For a slide, from `catch_options`. Until it `is_final`, the pattern has still to be tested."""
    row, last = options[options["fbar"].notna()].iloc[0], options.iloc[0]
    catch = amount(advice.suggested) + (f" {advice.unit}" if is_named(advice.unit) else "")
    if np.isfinite(row["catch_change"]):
        catch += f" ({signed(row['catch_change'], 0)}% on {last['year']})"
    run, target = the_run(advice.table["option"].iloc[0]), f"an Fbar of {advice.target_f:.3g}"
    if advice.significant:
        return (
            f"Allowing for the pattern, the suggested catch in {advice.year} is {catch}, "
            f"against {run}'s {amount(advice.base)}, at {target}."
        )
    text = f"At {target}, {run} advises {catch} in {advice.year}."
    if not is_final:
        return f"{text} This may change once the test and the search for a cause have ended."
    with_reason = f"{text} It is not adjusted, as {advice.why_unadjusted}."
    return with_reason if len(with_reason) <= SLIDE_LETTERS else f"{text} No adjustment is suggested."


def regret_sentence(advice: Advice) -> str:
    if not advice.significant:
        return f"There is one reading of the stock, and so nothing to regret, as {advice.why_unadjusted}."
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
    if not advice.significant:
        return [NO_SUBSTITUTE, not_recommended(advice.why_unadjusted), *advice.notes]
    reasons = advice.table[advice.table["left_out"] != ""]
    return [
        NO_SUBSTITUTE,
        f"The suggested catch is {advice.rule}.",
        NO_INTERVAL,
        *(f"{shown_as(str(row.option))} is left out of the range: {row.left_out}." for row in reasons.itertuples()),
        *advice.notes,
    ]
