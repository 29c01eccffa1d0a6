"""How named runs compare."""

from __future__ import annotations

from typing import TYPE_CHECKING

from retrolib.wording.text import amount, signed

if TYPE_CHECKING:
    import pandas as pd

EXPLANATION = (
    "The advice is each run's reported catch at one Fbar, {target:.3g}, with no allowance for a pattern. The fit is"
    " the "
    "root mean square survey residual, or the negative log likelihood, and compares only runs of one model."
)


def runs_sentence(table: pd.DataFrame) -> str:
    """From `runs_table`."""
    if len(table) == 1:
        return (
            "There is only the base run so far. Change the model in the sidebar, or find a correction on the Cause "
            "page, "
            "and keep it as a named run."
        )
    rho, advice = table["rho"].dropna(), table["advice"].dropna()
    if len(rho) < 2:
        return f"Fewer than two of the {len(table)} runs have a ρ."
    text = f"Over the {len(table)} runs, ρ is from {signed(rho.min(), 2)} to {signed(rho.max(), 2)}"
    if len(advice) > 1 and table["advice_year"].nunique() == 1:
        text += f", and the advice from {amount(advice.min())} to {amount(advice.max())}"
    return f"{text}. A small ρ does not make a run right."
