"""The report's account of its methods, and the works that it names."""

from __future__ import annotations

import re
from collections.abc import Iterator

from retrolib.diagnose.diagnosis import Diagnosis
from retrolib.diagnose.review_text import STEADINESS_METHOD
from retrolib.models.registry import kind_of
from retrolib.report._document import Document
from retrolib.retro.review import Review
from retrolib.wording.names import NAMES
from retrolib.wording.text import count

MODELS = {
    "adapt": "ADAPT (Gavaris 1988) is a VPA. It takes the catch at age as exact, and chooses the survivors that best "
    "fit the surveys on the log scale.",
    "xsa": "Extended Survivors Analysis (Shepherd 1999) is a VPA. It takes the catch at age as exact, and sets each "
    "cohort's survivors to a weighted mean of the estimates that the surveys give.",
    "state-space": "The state-space model follows SAM (Nielsen and Berg 2014). Numbers and F at age are random "
    "processes, the catch and the surveys are both observed with error, and the fit is by maximum likelihood.",
    "asap": "The catch-at-age model follows ASAP (Legault and Restrepo 1998). F is separable within blocks of years, "
    "the totals of the catch and the indices are lognormal, their ages are multinomial, and the fit is by penalised "
    "likelihood.",
}
# Each work, by the words that cite it.
WORKS = {
    "Brooks and Legault 2016": "Brooks, E. N. and Legault, C. M. 2016. Retrospective forecasting: evaluating "
    "performance of stock projections for New England groundfish stocks. Canadian Journal of Fisheries and Aquatic "
    "Sciences 73: 935–950.",
    "Gavaris 1988": "Gavaris, S. 1988. An adaptive framework for the estimation of population size. CAFSAC Research "
    "Document 88/29.",
    "Hurtado-Ferro et al. 2015": "Hurtado-Ferro, F. et al. 2015. Looking in the rear-view mirror: bias and "
    "retrospective patterns in integrated, age-structured stock assessment models. ICES Journal of Marine Science 72: "
    "99–110. doi:10.1093/icesjms/fsu198",
    "Kell et al. 2016": "Kell, L. T., Kimoto, A. and Kitakado, T. 2016. Evaluation of the prediction skill of stock "
    "assessment using hindcasting. Fisheries Research 183: 119–127.",
    "Legault and Restrepo 1998": "Legault, C. M. and Restrepo, V. R. 1998. A flexible forward age-structured "
    "assessment program. ICCAT Collective Volume of Scientific Papers 49(2): 246–253.",
    "Mohn 1999": "Mohn, R. 1999. The retrospective problem in sequential population analysis: an investigation using "
    "cod fishery and simulated data. ICES Journal of Marine Science 56: 473–488. doi:10.1006/jmsc.1999.0481",
    "Nielsen and Berg 2014": "Nielsen, A. and Berg, C. W. 2014. Estimation of time-varying selectivity in stock "
    "assessments using state-space models. Fisheries Research 158: 96–101. doi:10.1016/j.fishres.2014.01.014",
    "Shepherd 1999": "Shepherd, J. G. 1999. Extended survivors analysis: an improved method for the analysis of "
    "catch-at-age data and abundance indices. ICES Journal of Marine Science 56: 584–591.",
}


def review_methods(review: Review) -> Iterator[tuple[str, str]]:
    check = "The limits on ρ of SSB are a rule of thumb (Hurtado-Ferro et al. 2015)."
    if review.convention == "ices":
        check += " As some ICES groups do, F is held to the same limits, and recruits are not."
    if review.convention == "nefsc":
        check = "A pattern is major if the ρ-adjusted SSB or F lies outside its 90% interval (Brooks and Legault 2016)."
    yield (
        "Mohn's ρ",
        "Each peel drops one more year of data and refits the model (Mohn 1999). Its estimate for its own terminal "
        "year is divided by the full run's estimate for that year, and ρ is the mean of that ratio less 1. A peel that "
        f"does not converge is left out. {check}",
    )
    yield "Steadiness", STEADINESS_METHOD


def write_methods(out: Document, used: dict[str, str]) -> None:
    with out.section("methods", "Annex: methods"):
        for lead, text in used.items():
            out.text(text, lead=lead)
    with out.section("references", "References"):
        for work in references(" ".join(used.values())):
            out.text(work)


def methods(found: Diagnosis) -> Iterator[tuple[str, str]]:
    """A heading and a paragraph for each method that this report used."""
    analysis, kind = found.analysis, kind_of(found.analysis.model)
    if kind and kind.name in MODELS:
        yield "The model", MODELS[kind.name]
    yield from review_methods(found.review)
    if found.chance:
        yield (
            "The test against chance",
            f"A null simulation {found.chance.null_model.method}, with nothing else wrong. It is peeled in "
            f"the same way. The p-value is two-sided, and sets ρ of {NAMES[analysis.stock.size_measure]} against that "
            f"of {count(len(found.chance.null()), 'null simulation')}. The level of the test is 5%.",
        )
    if found.causes:
        yield (
            "The search for a cause",
            "The surveys, the catch and M are each multiplied by a trial value from a trial year on, and the model is "
            "refitted (Mohn 1999). The best fit gives the change year and the multiplier, as ρ alone cannot date a "
            "change. Ramps, single surveys and groups of ages are tried too.",
        )
    yield (
        "The advice",
        f"The ρ adjustment divides the numbers by 1 + ρ of {'each age' if analysis.rho_by_age else 'stock size'}. "
        "For the suggested catch, the model is refitted with a grid of steps and ramps in the surveys, catch and M. "
        "No change has a prior weight of a quarter, and the corrections share the rest. Each weight is then multiplied "
        "by how well that refit agrees with the data. Each refit's catch is given the noise that the null simulations "
        "show, and the suggested catch is the median of the mixture. It exceeds the run's own only if the test finds "
        "a negative ρ. The median rule is the median over the best single corrections, if the pattern is significant.",
    )
    yield (
        "The fit",
        "Year, age and cohort effects in each survey's residuals are found by F tests, and long runs by a runs test on "
        "each year's mean residual. Their p-values are approximate. MASE (Kell et al. 2016) is the error of the peels' "
        "predictions of the next survey, over the error of repeating the last one.",
    )


def references(text: str) -> list[str]:
    """The works that this text cites."""
    cited = re.findall(r"\(([^()]+ \d{4})\)", text)
    return [work for words, work in WORKS.items() if words in cited]
