"""The Retrospective page's folds: the working of ρ, the 30 indices and the aggregation indices."""

from __future__ import annotations

from collections.abc import Sequence

import streamlit as st

from retrolib import plots
from retrolib.retro import Peels, Retrospective, bias_sign_matrix, indices, sign_matrix
from retrolib.retro.aggregation import DEAD_BAND, SIGNIFICANT
from retrolib.retro.conventions import EXPLANATION, conventions_table
from retrolib.retro.measures import STATISTICS
from retrolib.retro.review import Review
from retrolib.retro.rho import rho_table
from retrolib.simulate import Truth
from retrolib.ui import controls, show
from retrolib.ui.shared_controls import oldest_age_control

DEAD_BANDS = (0.005, 0.01, 0.02, 0.05, 0.1)


def working(review: Review, names: dict[str, str]) -> None:
    result = review.result
    left, right = st.columns([2, 3], gap="medium")
    with left:
        show.table(rho_table(result), "Mohn's ρ")
    with right:
        quantity = controls.page_choice("working", "Working for", names, "ρ is the mean of the relative differences.")
        show.table(review.by_peel(quantity), "Mohn's ρ by peel")
    show.csv_button("Download every estimate as CSV", "peels", result.table)
    if isinstance(result, Retrospective):
        show.table(result.rho_by_age().rename(columns={"n": "rho_n", "f": "rho_f"}), "ρ by age")
        show.caption("The last year that each peel kept:")
        show.table(result.peel_summary(), "What each peel kept")


def other_conventions(result: Peels, quantities: Sequence[str]) -> None:
    show.table(conventions_table(result, quantities), "ρ by other conventions")
    show.caption(EXPLANATION)


def index_table(result: Retrospective, truth: Truth | None) -> None:
    import pandas as pd

    values = indices(result, truth, oldest_age=oldest_age_control())
    sources = {"1": "1: against the peel before", "2": "2: against the full run", "3": "3: every year"}
    sources |= {"1*": "1*: bias, last year", "2*": "2*: 5 years", "3*": "3*: 15 years"} if truth else {}
    table = {label: [values[name + source] for name in STATISTICS] for source, label in sources.items()}
    show.table(pd.DataFrame({"statistic": STATISTICS, **table}), "Indices")
    show.caption(
        "Vázquez and Mandado (2010). ρ is the mean relative difference in N at age, σ its root mean square,",
        "and π that of its log.",
    )


def aggregation(result: Peels, truth: Truth | None, names: dict[str, str]) -> None:
    import pandas as pd

    left, right = controls.row(2)
    ages = quantity = None
    with left:
        band = controls.page_slider(
            "dead-band", "Dead band", DEAD_BAND, 0.0, 0.2, 0.005, "A smaller revision counts as blank."
        )
    if isinstance(result, Retrospective):
        youngest, oldest = result.stock.ages[[0, -1]].tolist()
        with right:
            ages = controls.page_span(
                "sign-ages", "Ages summed", (youngest, oldest), youngest, oldest, "Of the numbers compared."
            )
    else:
        with right:
            quantity = controls.page_choice("sign-quantity", "Revisions of", names, "The estimates compared.")
    matrices = [sign_matrix(result, band, ages, quantity)]
    if truth and isinstance(result, Retrospective):
        matrices.append(bias_sign_matrix(result, truth, band))
    show.figure(plots.plot_signs(matrices), "Sign matrix")
    left, right = st.columns(2, gap="medium")
    with left:
        show.table(pd.concat([matrix.table() for matrix in matrices]), "Aggregation indices")
    with right:
        across = {
            f"{b:.1%}": sign_matrix(result, b, ages, quantity).table(samples=1).set_index("index")["published"]
            for b in DEAD_BANDS
        }
        show.table(pd.DataFrame(across).reset_index(names="dead band"), "Aggregation by dead band")
    show.caption(
        f"Mandado and Vázquez (2013) call a published index above {SIGNIFICANT} significant. The p-value is from",
        "random signs in this matrix's own cells. Neighbouring years of a VPA are not independent, so neither tests",
        "for a cause: with a narrow dead band, many null simulations cluster.",
    )
