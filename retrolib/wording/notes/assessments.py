"""Notes on the input files of ASAP, NOAA's VPA, ICA and SAM."""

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
    "asap.not_taken": (
        "{subject}: the yearly CVs and sample sizes are not used, so every survey value has the same weight unless you "
        "give a survey its own. Nor are ASAP's other settings for its fit, such as selectivity and recruitment."
    ),
    "asap.weighted_f": "{subject} weights its Fbar by {by}. That was not taken: Fbar here is the plain mean.",
    "surveys.selected_ages": "Survey {subject}: only age {ages:spans} is used, as its selectivity is 0 at the others.",
    "surveys.flat_selectivity": (
        "Survey {subject}: its selectivity was not taken. It is fitted as a total that counts ages {ages:range} "
        "equally. Change its ages if it sees fewer."
    ),
    # ICA's and SAM's files of surveys.
    "ica.read": "{subject} was read as ICA's file of SSB indices. Its column {column} is no index, and was not used.",
    "ica.counts": (
        "{subject} declares {declared[0]} and {declared[1]} as its numbers of indices and years, and holds {held[0]} "
        "and {held[1]}. All were read. Check that the file is whole."
    ),
    "lowestoft.no_count": "{subject} gives no number of fleets, so every fleet in it was read ({fleets} in all).",
    "lowestoft.past_count": (
        "{subject} declares {declared:# fleet}, but the files have SAM's names, and SAM reads every fleet. So those "
        "past the count were read too: {fleets:commas}."
    ),
    # NOAA VPA input files.
    "noaa.plus_group": "{subject}: assumed that age {age} is a plus group.",
    "noaa.factors": (
        "{subject}: the squares of its SURVEY FACTORS weight the values of {surveys:list}. Catchability is weighted "
        "by them too, which NOAA's program does not do, so the results can differ a little."
    ),
    "noaa.series_count": (
        "{subject}: CHECKED INDEX lists {listed} series, and PARAM says {declared}. All those listed were used. "
        "Correct one or the other."
    ),
    "noaa.no_options": (
        "{subject}: OPTIONS was not read, as it has {found:# value} and not {expected}. The oldest-age rule and the "
        "plus group's method were assumed. Check them against runopt in the program's .RDAT output."
    ),
    "noaa.unknown_option": (
        "{subject}: value {place} of OPTIONS is {value}, whose meaning is not known, and it was not taken. Check the "
        "plus group, the catch equation and the other settings against the program's output."
    ),
    "noaa.mixed_options": (
        "{subject}: value {rule} of OPTIONS was taken to choose Heincke's rule, and value {last_year} to apply the "
        "rule in the last year. They could be the other way round. Check foldmethod and foldtermyear in the "
        "program's .RDAT output."
    ),
    "noaa.unknown_sections": (
        "{subject}: what stands under {sections:list} is not known, and was not taken. If it changes the fit, the "
        "results will differ from the program's."
    ),
    "surveys.noaa_range": (
        "Survey {subject} is used although CHECKED INDEX does not list series {series}, as NOAA's program was seen to "
        "fit a series over a range of ages even so. Give it a weight of 0 to leave it out."
    ),
    "surveys.noaa_biomass": "Survey {subject}: assumed that it weighs the fish by the 1 January weights (BIOMASS).",
    "model.noaa_settings": (
        "Model: the settings are those of {subject}. The oldest true age's F is from {rule} over ages {ages:range}, "
        "and in the last year from {last_year}. The plus group is {plus_group}. The catch equation is taken as exact."
    ),
    "model.noaa_own_age": (
        "Model: AGES-F of {subject} includes age {age}, whose F it sets. The mean was taken over ages {ages:range}."
    ),
    "model.noaa_not_taken": "Model: these parts of {subject} were not taken: {sections:list}.",
    "model.noaa_recruits": (
        "Model: the youngest age in {year} is not estimated, as it changes nothing in the years with catch."
    ),
}
