"""Notes on what was chosen, assumed or left out in making a stock from files. Most topics are keys of [data]."""

MOVE_THE_LAST_YEAR = "To use later data, move the last year."
INCLUDE = "To fit it, include it on the Data page, or with --include."
GIVE_A_ROLE = "on the Data page or with --role"
CHOOSE_THE_SET = "choose that set on the Data page, or with --set."
DEPENDS = "ρ can depend heavily on this choice."

REASONS = {
    "moving_plus_group": "some years have no catch at the older ages",
    "sparse_old": "older ages have years with no catch",
    "unsurveyed": "no survey goes near the oldest ages",
    "no_biology": "the weights, maturity or M are not known for older ages",
    "sparse_young": "younger ages have no catch in most years",
}

SENTENCES = {
    "years.whole_catch": "Years: {years:range}, every year of the catch.",
    "years.blank_ends": "Years: {years:range}, as the catch is blank in {blank:spans}.",
    "years.zero_end": "Years: {years:range}, as the catch is blank or zero at every age in {blank:spans}.",
    "years.late_table": "Years: {years:range}, as the {subject} starts later than the catch.",
    "years.short_table": "Years: {years:range}, as the {subject} ends before the catch.",
    "ages.whole_catch": "Ages: {ages:range}, every age of the catch.",
    "ages.trimmed": "Ages: {ages:range}, of the catch's {held:spans}, as {reasons:why}.",
    "plus_group.folded": "Plus group: ages {age}–{oldest} were added together as {age}+.",
    "plus_group.marked": "Plus group: age {age} is one, as the catch's file says.",
    "plus_group.lowestoft": "Plus group: assumed that age {age} is one, as is usual in Lowestoft files.",
    "plus_group.none": "Plus group: assumed none, as the catch at age {age} falls away as it does at younger ages.",
    "plus_group.large": "Plus group: assumed that age {age} is one, as its catch is large for a single age.",
    "fbar_ages.assumed": "Fbar: assumed ages {ages:range}, the true ages at and just past the peak of the catch.",
    "fbar_ages.cut": (
        "Fbar: the file gives ages {given:range}, but the stock's ages are {held:range}, so Fbar is over {ages:range}. "
        "To use the file's, widen the ages."
    ),
    "fbar_ages.set_aside": (
        "Fbar: the file's ages {given:range} were set aside, as the stock's are {held:range}. To use them, widen the "
        "ages."
    ),
    "m.assumed": "Natural mortality: none was given. Assumed {m} at every age, in every year.",
    "weights.absent": "Stock weights: none were given, so there is no biomass or SSB. Numbers measure the stock.",
    "maturity.absent": "Maturity: none was given, so there is no SSB.",
    "spawning.assumed": "Spawning time: assumed that no {subject} comes before spawning.",
    "retro.few_peels": "Peels: {peels:# peel}, as there are only {years} years.",
    # The catch.
    "catch.sum": "The catch is the sum of {files:list}.",
    "catch.raised": (
        "{subject} holds proportions at age. They were raised to numbers by the totals in {total} and the weights in "
        "{weights}. Check that those totals are the weight of the whole catch."
    ),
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
    "surveys.timing_spawning": "Survey {subject}: no timing was given. Assumed {timing:g}, the time of spawning.",
    "surveys.kind_assumed": "Survey {subject}: it has no ages. Assumed an index of {measure} at ages {ages:range}.",
    "surveys.unused": "Survey {subject} (fleet {fleet} of {file}) was left out: {why}. " + INCLUDE,
    "surveys.repeat": "Survey {subject} (fleet {fleet} of {file}) was left out, as it repeats {kept}. " + INCLUDE,
    "surveys.version": "Surveys {kept} and {subject} look like versions of one survey, so only the first is fitted.",
    "surveys.past_count": (
        "{file} holds more fleets than it declares, and {subject} is not fitted. FLR would leave it out too, but SAM "
        "would fit it."
    ),
    "surveys.timing_listed": "Survey {subject}: its season, {start:g} to {end:g}, is from {file}.",
    "surveys.outside_ages": (
        "Survey {subject}: age {ages:spans} lies outside the stock's ages, and was left out. To use it, widen the ages."
    ),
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
    "sets.place": "The stock was read from the folder {subject}.",
    "sets.sum": "{subject} is the sum of {files:list}, so those were not added to it.",
    "sets.version": "{subject}{files:with} was not used, as it is another version of {used}. To use it, "
    + CHOOSE_THE_SET,
    "sets.later": "{subject}{files:with} was not used, though it runs later than {used}, to {year}. To use it, "
    + CHOOSE_THE_SET,
    "sets.other": (
        "{subject}{files:with} holds another catch, and was not used: {used} was taken as the whole catch. To use the "
        "other, " + CHOOSE_THE_SET
    ),
    "sets.unreadable": "{subject}{files:with} was not used, as it holds no catch at age that can be read. To see why, "
    + CHOOSE_THE_SET,
    "sets.elsewhere": "The folder {subject} holds another set, which was not used: {files:commas}. To use it, "
    + CHOOSE_THE_SET,
    "sets.folder": "The folder {subject} holds another set, of {count:# file}, which was not used. To use it, "
    + CHOOSE_THE_SET,
    "files.folder": "The {count:# file} in the folder {subject} were not used. To use one, give it a role "
    + f"{GIVE_A_ROLE}.",
    "files.folders_unread": (
        "These folders were not read, as the limit is {most} files and {mb} MB: {folders:some}. To use one, open it"
        " alone."
    ),
    "files.search_stopped": (
        "The search stopped after {entries:,} files. If the stock lies deeper, open its own folder."
    ),
    "files.linked_folder": "{subject} is a link to a folder, and was not followed. To use it, open it alone.",
    "files.too_large": (
        "{subject} was not read, as it is larger than the limit of {mb} MB. Keep only the tables needed."
    ),
    "files.saved_analysis": "{subject} is a saved analysis, and was not used. To use it, open it alone.",
    "files.hidden": f"{{subject}} is a hidden sheet, and was not used. To use it, give it a role {GIVE_A_ROLE}.",
    "files.variant": (
        f"{{subject}} was not used, as {{kept}} has its role. To use it, give it the role {{role}} {GIVE_A_ROLE}."
    ),
    "files.repeat": (
        "{subject} was not used, as it and {kept} look like duplicates. To use it instead, give it the role survey "
        f"{GIVE_A_ROLE}."
    ),
    "files.later_repeat": (
        "{subject} was not used, as it repeats a survey of {kept}, but it runs later. To use it instead, give it the "
        f"role survey {GIVE_A_ROLE}."
    ),
    "files.borrowed": (
        "{subject} was used, though it lies outside the stock's folder, {place}. If it is another stock's, give it the "
        f"role ignore {GIVE_A_ROLE}."
    ),
    "files.other_stock": (
        "{subject} was not used, as it seems to be named for another stock than {catch}. To use it, give it the role "
        f"{{role}} {GIVE_A_ROLE}."
    ),
    "files.other_name": (
        "{subject} was used, though it is named differently from {catch}. If it is another stock's, give it the "
        f"role ignore {GIVE_A_ROLE}."
    ),
    "files.ends_early": (
        "{subject} ends in {year} and the catch in {catch}, so the later years are left out. To use them, add them to "
        "that table."
    ),
    "files.immature_weights": (
        "{subject} is blank at age {ages:spans} in {years:spans}, where no fish are mature. The mean of the other "
        "years was used, which counts in total biomass and not in SSB. To use other weights, fill them in."
    ),
    "files.beside_index": "{subject} was used, though {index} does not list it, as it lists none of that kind.",
    "files.blank_old_weights": (
        "{subject} is blank at age {ages:spans} in {years:spans}. The weight of age {age}+ averages the other ages."
    ),
    "files.unused": f"Not used: {{files:commas}}. To use one, give it a role {GIVE_A_ROLE}.",
    "files.unnamed": "{subject} was not used, as its name does not say what it holds. Give it a role "
    + f"{GIVE_A_ROLE}.",
    "files.unreadable": "{subject} was not used. {problem}",
    "files.by_values": "{subject} was taken as {role}, from its values alone. Check that this is right.",
    "files.by_name": "{subject} has the quantity code {code}, but was taken as {role}, by its name.",
    "files.no_ages": "{subject} was not used, as it has no ages. A catch must be in numbers at age.",
    "files.not_listed": "{subject} was not used, as {index} does not list it.",  # in saved analyses only
    "files.unlisted": (
        f"Not used, as {{subject}} lists others: {{files:commas}}. To use one, give it a role {GIVE_A_ROLE}."
    ),
    "files.listed_absent": "{subject} lists files that were not given: {files:commas}.",
    "files.catch_weights_unused": "{subject} was not used, as it lacks catch weights for some years or ages.",
    "files.no_heading": "{subject} has no heading. Its values were taken as ages {ages:spans}, as in the catch.",
    # What the model leaves out.
    "unused.before_gap": (
        "The catch is not known in {gaps:spans}, so this model uses only {years:range}. The earlier years are kept:"
        " the "
        "state-space model can use them."
    ),
    "unused.early_survey": (
        "Survey {subject}: its values for {years:spans} come before the first year, and are not fitted. To use them, "
        "start the catch earlier."
    ),
    "unused.next_year": (
        "Survey {subject}: {year} is past the last catch, and is left out. To use it, choose ADAPT with next year's "
        "survey (use_next_year_survey), or the state-space model."
    ),
    "unused.late_survey": (
        "Survey {subject}: its values for {years:spans} are over a year past the last catch, and are not fitted. To"
        " use "
        "them, add the later catch."
    ),
    "unused.biology_repeated": (
        "The {tables:list} of {year} were not given, so those of the year before stand in. Add that year's rows."
    ),
    # The formulation.
    "model.proposed": f"No formulation was given. Assumed {{subject}}. {DEPENDS}",
    "model.proposed_unconverged": (
        f"No formulation was given. Assumed {{subject}}. No formulation that was tried converged in every peel. "
        f"{DEPENDS}"
    ),
    "model.proposed_constrained": (
        "No formulation was given. Assumed {subject}. Freer formulations did not converge in every peel, or gave a "
        f"higher terminal-year F. {DEPENDS}"
    ),
    "model.other_asked": "Model: {subject} was asked for, so the file's {unused} settings were not used.",
    "model.lowestoft": "Model: {subject}, as is usual with Lowestoft files and FLR objects.",
    "model.config": (
        "Model: state-space, with the settings of {subject}. Weights on observations and fixed parameters are not "
        "in that file, so compare the negative log likelihood with that of your own run."
    ),
    "model.fleet_order": (
        "The rows of {subject} were matched to the surveys in this order: {surveys:commas}. If it was written for "
        "another order, list the surveys in that order in analysis.toml."
    ),
    "model.fewer_years": (
        "SAM models every year that a survey declares. This fit leaves out some years of {surveys:list}, as the "
        "catch is for {years:range}, so its results will differ from SAM's. To fit them, add them to the biology, and "
        "to the catch as missing."
    ),
    "model.fewer_ages": (
        "{subject} is for ages {ages:range}, and the catch has ages {held:spans}. The data were cut to fit, which SAM "
        "does not do itself. Check that your own run cut them in the same way."
    ),
    "model.unknown_entries": "{subject} has entries that retrolib does not know, and ignores: {entries:commas}.",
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
    "mistake.alike": (
        "Surveys {subject} and {other} are so close that they look like one survey, which would count twice. If they "
        "are, drop one."
    ),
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
