"""Notes on what was chosen, assumed or left out in making a stock from files. Most topics are keys of [data]."""

MOVE_THE_LAST_YEAR = "To use later data, move the last year."
DEPENDS = "ρ can depend heavily on this choice."

REASONS = {
    "moving_plus_group": "some years have no catch at the older ages",
    "sparse_old": "older ages have years with no catch",
    "unsurveyed": "no survey goes near the oldest ages",
    "sparse_young": "younger ages have no catch in most years",
}

SENTENCES = {
    "years.whole_catch": "Years: {years:range}, every year of the catch.",
    "years.blank_ends": "Years: {years:range}, as the catch is blank in {blank:spans}.",
    "years.late_table": "Years: {years:range}, as the {subject} starts later than the catch.",
    "ages.whole_catch": "Ages: {ages:range}, every age of the catch.",
    "ages.trimmed": "Ages: {ages:range}, of the catch's {held:spans}, as {reasons:why}.",
    "plus_group.folded": "Plus group: ages {age}–{oldest} were added together as {age}+.",
    "plus_group.marked": "Plus group: age {age} is one, as the catch's file says.",
    "plus_group.lowestoft": "Plus group: assumed that age {age} is one, as is usual in Lowestoft files.",
    "plus_group.none": "Plus group: assumed none, as the catch at age {age} falls away as it does at younger ages.",
    "plus_group.large": "Plus group: assumed that age {age} is one, as its catch is large for a single age.",
    "fbar_ages.assumed": "Mean F: assumed ages {ages:range}, the true ages at and just past the peak of the catch.",
    "m.assumed": "Natural mortality: none was given. Assumed {m} at every age, in every year.",
    "weights.absent": "Stock weights: none were given, so there is no biomass or SSB. Numbers measure the stock.",
    "maturity.absent": "Maturity: none was given, so there is no SSB.",
    "spawning.assumed": "Spawning time: assumed that no {subject} comes before spawning.",
    "retro.few_peels": "Peels: {peels:# peel}, as there are only {years} years.",
    # The catch.
    "catch.sum": "The catch is the sum of {files:list}.",
    "catch.landings": "The catch is the landings in {subject}, with no discards.",
    "catch.discards_unused": (
        "{subject} was not added to {catch}, which was taken as the whole catch. If that holds only landings, give "
        "it the role landings."
    ),
    "catch.moving_plus_group": (
        "{subject} is blank past age {age} in some years. This was read as a plus group that changed age."
    ),
    "catch.plus_group_denied": "{subject} marks age {age} as a plus group, but plus_group is false.",
    "catch.blank_old_ages": "{subject}: the blanks past age {age} in {years:spans} add nothing to the plus group.",
    "later.catch": f"{{subject}} has a catch for {{years:spans}}, which is left out. {MOVE_THE_LAST_YEAR}",
    "later.survey": f"Survey {{subject}}: its values for {{years:spans}} are not used. {MOVE_THE_LAST_YEAR}",
    # The surveys.
    "surveys.timing_assumed": "Survey {subject}: no timing was given. Assumed {timing:g}, the middle of the year.",
    "surveys.timing_named": "Survey {subject}: no timing was given. Assumed {timing:g}, from its name.",
    "surveys.kind_assumed": "Survey {subject}: it has no ages. Assumed an index of {measure} at ages {ages:range}.",
    "surveys.unused": "Survey {subject} (fleet {fleet} of {file}) was left out: {why}.",
    "surveys.no_common_age": "Survey {subject} was left out, as it has none of the stock's ages.",
    "surveys.ages_summed": "Survey {subject}: ages {ages:spans} were added up, as an index of {measure}.",
    "surveys.zeros": "Survey {subject}: {values:# value} of zero or less left out, as the fit uses logarithms.",
    "surveys.own_plus_group": (
        "Survey {subject}: age {age}+ was left out, as it is a plus group and the stock's age {age} is not."
    ),
    "surveys.folded": "Survey {subject}: ages {age}–{oldest} were added together as {age}+.",
    "surveys.folded_with_gaps": (
        "Survey {subject}: ages {age}–{oldest} were added together as {age}+. Missing ages in {years:spans} added "
        "nothing."
    ),
    "surveys.taken_as_plus_group": (
        "Survey {subject}: its oldest age, {age}, was taken to include the older fish of the plus group."
    ),
    # Which files were used.
    "files.unused": "Not used: {files:commas}.",
    "files.unnamed": "{subject} was not used, as its name does not say what it holds. Give it a role.",
    "files.unreadable": "{subject} was not used. {problem}",
    "files.by_values": "{subject} was taken as {role}, from its values alone. Check that this is right.",
    "files.by_name": "{subject} has the quantity code {code}, but was taken as {role}, by its name.",
    "files.no_ages": "{subject} was not used, as it has no ages.",
    "files.not_listed": "{subject} was not used, as {index} does not list it.",
    "files.listed_absent": "{subject} lists files that were not given: {files:commas}.",
    "files.catch_weights_unused": "{subject} was not used, as it lacks catch weights for some years or ages.",
    "files.no_heading": "{subject} has no heading. Its values were taken as ages {ages:spans}, as in the catch.",
    # The formulation.
    "model.proposed": f"No formulation was given. Assumed {{subject}}. {DEPENDS}",
    "model.proposed_unconverged": (
        f"No formulation was given. Assumed {{subject}}. No formulation that was tried converged in every peel. "
        f"{DEPENDS}"
    ),
    "model.proposed_constrained": (
        "No formulation was given. Assumed {subject}. Freer formulations did not converge in every peel, or gave a "
        f"higher last-year F. {DEPENDS}"
    ),
    "model.other_asked": "Model: {subject} was asked for, so the file's {unused} settings were not used.",
    "model.lowestoft": "Model: {subject}, as is usual with Lowestoft files.",
    "model.preset": "Model: {subject}, as was asked for.",
    "model.sidebar": f"Model: {{subject}}, from the sidebar. {DEPENDS}",
    "source.simulated": "Simulated by retrolib: scenario {subject}, seed {seed}.",
    # What can be fitted, but is probably a mistake.
    "mistake.no_common_years": (
        "Survey {subject} shares no years with the catch ({catch_years:spans}): its years are {years:spans}. It tunes "
        "nothing."
    ),
    "mistake.empty_survey": (
        "Survey {subject} shares no years with the catch ({catch_years:spans}): it has no values. It tunes nothing."
    ),
    "mistake.short_survey": "Survey {subject} has values only in {years:spans}. Check its name and its years.",
    "mistake.survey_is_catch": "Survey {subject} is the catch, apart from scale. Check that it is the right file.",
    "mistake.duplicates": "Surveys {subject} and {other} look like duplicates, and would count twice. Drop one.",
    "mistake.proportions": (
        "{subject} adds up to {whole} in {years:spans}, so it looks like proportions at age. A VPA needs numbers: "
        "multiply each year by its total."
    ),
    "mistake.jump": "{subject} {direction} about {size:,.0f}-fold in {year}. Check for a change of units.",
    "mistake.jumps": (
        "{subject} {direction} about {size:,.0f}-fold in {year}, and jumps again in {later:spans}. Check for a change "
        "of units."
    ),
    "mistake.falls_with_age": (
        "{subject} is lower at the oldest age than at the youngest. Check that it is the right table."
    ),
    "mistake.high_m": "Natural mortality reaches {m:g} a year. Check that it is the right table.",
    "mistake.zero_catch": "The catch is zero at every age in {years:spans}. Check that those years are not missing.",
}
