"""Small pieces of wording, and the guard that keeps users' text as text in spreadsheets."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_FLAG = r"--[a-z]+(?:-[a-z]+)*"
_FLAG_CLAUSE = re.compile(rf",? or with {_FLAG}|, as with {_FLAG} [\w-]+(?: or {_FLAG} [\w-]+)*| \({_FLAG}\)")


def spans(numbers: Iterable[int]) -> str:
    """1, 2, 3, 7 becomes "1–3, 7"."""
    runs: list[list[int]] = []
    for number in sorted({int(n) for n in numbers}):
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ", ".join(str(a) if a == b else f"{a}–{b}" for a, b in runs)


def count(n: int, noun: str) -> str:
    return f"{n:,} {noun}" + ("" if n == 1 else "s")


def listed(items: Sequence[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def signed(value: float, digits: int = 3) -> str:
    if not math.isfinite(value):
        return "not available"
    short = round(value, digits)
    return f"{short:+.{digits}f}" if short else f"{0:.{digits}f}"


def amount(value: float) -> str:
    """Three significant figures, or every digit before the point."""
    if not math.isfinite(value):
        return "not available"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def without_flags(text: str) -> str:
    """For a page, which has no command line.

    A sentence may name a flag in three ways: "or with --flag", ", as with --flag value" and "(--flag)".
    """
    return _FLAG_CLAUSE.sub("", text)


def literal(text: object) -> str:
    """Make Markdown show text as it is, so that a user's name cannot become a link, an image or a formula."""
    # Streamlit finds :shortcodes: and web addresses after it has undone escapes, so a word joiner breaks them up.
    broken = re.sub(r"(:(?=\S)|www(?=\.)|@)", "\\1\u2060", str(text))
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", broken).replace("\n", "  \n")


def spreadsheet_text(cell: object) -> object:
    """Stop a spreadsheet from running a name such as =SUM(A1) as a formula."""
    if isinstance(cell, str) and (cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r"))):
        return "'" + cell
    return cell


def rounded(table: pd.DataFrame) -> pd.DataFrame:
    """Six significant figures, for a CSV that only people read. One that retrolib reads back keeps every digit."""
    short = table.copy()
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind in "fO":
            column = table.iloc[:, position].map(lambda v: float(f"{v:.6g}") if isinstance(v, float) else v)
            short.isetitem(position, column.to_numpy())
    return short


def csv_bytes(table: pd.DataFrame) -> bytes:
    """A table, without its index, as CSV that is safe to open in a spreadsheet."""
    safe = table.rename(columns=spreadsheet_text)
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind not in "fiub":
            safe.isetitem(position, safe.iloc[:, position].astype(object).map(spreadsheet_text).to_numpy())
    # Excel reads ρ and σ correctly only after a byte-order mark.
    return safe.to_csv(index=False, lineterminator="\n").encode("utf-8-sig")
