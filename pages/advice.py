"""What the pattern does to next year's catch."""

import streamlit as st

from retrolib import plots
from retrolib.analysis import RECENT_YEARS
from retrolib.diagnose import bootstrap
from retrolib.ui import controls, show
from retrolib.ui.page import page
from retrolib.ui.shared_controls import target_control
from retrolib.ui.snippet import method_and_code
from retrolib.wording.advice import REGRET, advice_caveats, advice_sentence
from retrolib.wording.diagnosis import pattern_sentence

METHOD = """
Selectivity, weights and M are means of the recent years. Recruits are the geometric mean of the last 10 years less
the last 2. The advice is the Baranov catch at the target F, from the survivors. The ρ adjustment divides them by
1 + ρ. Under a catch correction the advice is all removals, of which only a part would be reported. The q-trend
correction's catch is all removals too, and nothing says what part that is, so it never counts in the range. A run
with another M has another F0.1, which the table gives too. The true F is what the reported catch would cause if the
fishery went on reporting as in its last year.

The suggested catch is the median of the corrections that count: those that are within the search's limits, remove the
pattern, and move the advice the way that the pattern points. If none does, it is the ρ adjustment.

The bootstrap refits 500 stocks with the noise of the test against chance. For ρ it adds that noise to the observed
indices, which keeps the pattern. The NEFSC calls a pattern major when the ρ-adjusted SSB or F lies outside the 90%
region; it uses 7 peels.
"""
THIS_PAGE_ONLY = (
    "Of these settings, only the target F goes beyond this page. The summary, the report and a saved analysis advise "
    f"for the next year, from {RECENT_YEARS} recent years, with one ρ for all ages."
)
CODE = """
from retrolib import diagnose, plots

advice = diagnose.diagnose(analysis, truth=truth).advice(recent={}, ahead={}, rho_by_age={})
print(advice.suggested, advice.table.to_string(), advice.regret.to_string())
noise = dict(catch_cv=analysis.catch_cv, autocorrelation=analysis.autocorrelation, seed=analysis.seed)
print(diagnose.bootstrap(result, **noise).table().to_string())
figure = plots.plot_advice(advice)
"""

with page("pages/advice.py", "Does it matter for the advice?") as session:
    result, top, columns = session.result, st.container(), controls.row(4)
    with columns[0]:
        target_control(session)
    with columns[1]:
        help = "Selectivity, weights and M are means of this many last years."
        recent = controls.page_slider("recent", "Recent years", RECENT_YEARS, 1, min(10, len(result.years)), 1, help)
    with columns[2]:
        years = {n: str(result.stock.last_year + n) for n in (1, 2)}
        ahead = controls.page_choice(
            "ahead", "Advice for", years, "For the later year, the one between is fished at the current F."
        )
    with columns[3]:
        by_age = controls.page_toggle("rho-by-age", "Adjust by each age's ρ", "Otherwise every age takes ρ of SSB.")
    if (recent, ahead, by_age) != (RECENT_YEARS, 1, False):
        show.notes([THIS_PAGE_ONLY])
    with show.section():
        with top:
            diagnosis = session.diagnosis()
            advice = diagnosis.advice(recent, ahead, by_age)
            show.answer(advice_sentence(advice))
        show.figure(plots.plot_advice(advice), "Advice under each reading of the stock")
        if advice.suggested_true_f is not None and advice.significant:
            show.text(
                f"In this simulated stock, the suggested catch would cause an F of {advice.suggested_true_f:.2f}."
            )
        show.table(advice.shown, "Advice")
        st.info(show.bullets([*advice_caveats(advice), *diagnosis.problems.values()]))
        if advice.significant:
            with show.section("What if we are wrong about the cause?"):
                show.text(REGRET, f"The target is {advice.target_f:.3g}.")
                show.table(advice.regret, "Regret")

    with show.section("Is the ρ adjustment larger than the uncertainty?"):
        noise = session.analysis._noise
        sample = session.derived(
            "Bootstrapping", lambda progress: bootstrap(result, **noise, progress=progress), *session.setup.noise
        )
        show.text(sample.verdict, pattern_sentence(result, result.stock.size_measure, session.setup.short_lived))
        show.figure(plots.plot_bootstrap(sample, truth=session.truth), "The ρ adjustment against the bootstrap")
        show.table(sample.table(), "Bootstrap intervals")
        show.caption(sample.caveat)
    method_and_code(METHOD, CODE.format(recent, ahead, by_age))
