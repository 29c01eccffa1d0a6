"""Notes on the input files of ASAP and of NOAA's VPA."""

SENTENCES = {
    # ASAP input files.
    "asap.fecundity": "{subject} counts spawners by maturity alone. SSB here uses the spawning weights too.",
    "asap.discards": "{subject} were taken as dead, and added to the catch.",
    "asap.ages": "{subject}: ASAP numbers the ages from 1, whatever the true first age. They keep those numbers.",
    "asap.raised": "{subject} is not in numbers at age. It was raised to the total weight of each year.",
    "asap.off_total": "{subject}, times the weights at age, is far from the total in {years:spans}.",
    "surveys.month_zero": "Survey {subject}: its month 0 was taken as 1 January.",
    "surveys.no_month": "Survey {subject}: its month was taken as the mean of the year.",
    "surveys.rescaled": (
        "Survey {subject}: its values at age do not add up to its total, and were rescaled so that they do."
    ),
    # NOAA VPA input files.
    "noaa.ages": "{subject}: assumed that the ages run from 1, and that age {age} is a plus group.",
    "noaa.unchecked": "{subject}: series {series:spans} were left out, as CHECKED INDEX does not list them.",
    "model.noaa_options": (
        "Model: the settings are those of {subject}. Its OPTIONS were not read. Assumed the exact catch equation, "
        "Heincke's rule for the oldest true age, and a plus group that is not linked to the next year."
    ),
    "model.noaa_recruits": "Model: age 1 in {year} is not estimated, as it changes nothing in the years with catch.",
}
