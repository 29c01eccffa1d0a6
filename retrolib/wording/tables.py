"""Tables as people read them: the same headings and rounding on a page, in a report and in a terminal."""

from __future__ import annotations

import html
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from retrolib.wording.names import shown_as
from retrolib.wording.text import amount, signed

if TYPE_CHECKING:
    import pandas as pd

HEADINGS = {
    "a": "99th-percentile slope",
    "a_high": "99th, high",
    "a_low": "99th, low",
    "adjusted": "ρ-adjusted",
    "advice_change_percent": "Change in advice (%)",
    "b": "Median slope",
    "b_high": "Median, high",
    "b_low": "Median, low",
    "catch_at_own_f01": "Catch at own F0.1",
    "catch_change": "Change in catch",
    "ssb_after": "SSB a year later",
    "biomass_after": "Biomass a year later",
    "numbers_after": "Numbers a year later",
    "size_change": "Change over that year",
    "ssb_low": "SSB low",
    "ssb_high": "SSB high",
    "chance": "As long by chance",
    "external_log_se": "External s.e. (log)",
    "factor": "Multiplier",
    "factor_interval": "Plausible multipliers",
    "fbar": "Fbar",
    "full_run": "Full run",
    "onset": "Change year",
    "onset_interval": "Plausible years",
    "se": "s.e.",
    "ssb": "SSB",
    "f_log_se": "s.e. of ln F",
    "high": "90% interval, high",
    "log_se": "s.e. (log)",
    "left_out": "Left out of the median rule, as",
    "low": "90% interval, low",
    "mase": "MASE",
    "n_log_se": "s.e. of ln N",
    "outside": "Outside the interval",
    "own_f01": "Own F0.1",
    "p_value": "p-value",  # a bare p beside ρ reads as the same letter
    "q": "q",
    "r": "r",
    "residual_sd": "Residual s.d.",
    "rho": "ρ",
    "rho_f": "ρ of F",
    "rho_high": "ρ, 95th",
    "rho_left": "ρ left",
    "rho_low": "ρ, 5th",
    "rho_n": "ρ of N",
    "rho_without": "ρ without this peel",
    "size": "Stock size",
    "rho_sum": "Sum over peels",
    "sd": "s.d. (log)",
    "true_f": "True F",
    "year_effect_sd": "Year-effect s.d. (log)",
}
LABELS = ("year", "advice_year", "change_year", "onset", "seed", "case", "first_year", "last_year")
P_VALUES = ("p_value", "year_effect", "age_effect", "cohort_effect", "runs")
NAMING = ("option", "if_this_is_true", "quantity", "error", "formulation")
MOST_ROWS = 400


def heading(column: object) -> str:
    name = shown_as(str(column))
    words = name.replace("_", " ")
    return HEADINGS.get(name) or (words[:1].upper() + words[1:] if name.isascii() else name)


def cell(column: object, value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, int | float | np.number):
        return "–" if value is None or value == "" else shown_as(str(value)) if column in NAMING else str(value)
    number = float(value)
    if not math.isfinite(number):
        return "–" if math.isnan(number) else "∞"
    if str(column).startswith(("rho", "ρ of ", "relative_difference")):
        return signed(number)
    if column == "advice_change_percent":
        return signed(number, 1)
    if column in ("catch_change", "size_change"):
        return f"{signed(number, 0)}%"
    if column in P_VALUES:
        return "< 0.001" if number < 0.001 else f"{number:.3f}"
    return f"{number:.0f}" if column in LABELS or (column == "catch" and isinstance(value, int)) else amount(number)


def cells(table: pd.DataFrame) -> list[list[str]]:
    rows = np.where(table.isna(), np.nan, table.astype(object)).tolist()
    return [[cell(column, value) for column, value in zip(table.columns, row, strict=True)] for row in rows]


def html_table(table: pd.DataFrame, caption: str, links: Sequence[str | None] = ()) -> str:
    """Every cell is escaped. `links` makes each row's first cell a link that opens in a new tab."""
    align = [(' class="number"' if dtype.kind in "fiu" else "") for dtype in table.dtypes]
    head = "".join(
        f'<th scope="col"{a}>{html.escape(heading(c))}</th>' for c, a in zip(table.columns, align, strict=True)
    )
    body = []
    for i, row in enumerate(cells(table.head(MOST_ROWS))):
        texts = [html.escape(text) for text in row]
        if links and (link := links[i]):
            texts[0] = f'<a href="{html.escape(link)}" target="_blank">{texts[0]}</a>'
        body.append("<tr>" + "".join(f"<td{a}>{text}</td>" for text, a in zip(texts, align, strict=True)) + "</tr>")
    more = f"<p>The first {MOST_ROWS} of {len(table):,} rows.</p>" if len(table) > MOST_ROWS else ""
    frame = f'<div class="numbers" tabindex="0" role="region" aria-label="{html.escape(caption)}">'
    return f"{frame}<table><thead><tr>{head}</tr></thead><tbody>{''.join(body)}</tbody></table></div>{more}"


def copy_button(table: pd.DataFrame) -> str:
    """For assets/copy-table.js, which copies the rows that are shown."""
    label = f"Copy the first {MOST_ROWS} rows" if len(table) > MOST_ROWS else "Copy table"
    return f'<button class="copy-table" data-label="{label}" aria-live="polite">{label}</button>'
