"""Notes that a reader makes on one table, Lowestoft file or R file."""

SENTENCES = {
    # Tables.
    "table.mark": (
        "{subject}: the mark in numbers such as {example} was read as a {mark} mark. If it is not one, set "
        "data.decimal."
    ),
    "table.short_row": (
        "{subject}, line {lines:spans}: there are fewer cells than headings. The last were taken as missing. If "
        "others are the missing ones, write NA in their places."
    ),
    "table.indices": "{subject}: read as an index: {read:commas}. If that is wrong, remove or rename the column.",
    "table.indices_and_precision": (
        "{subject}: read as an index: {read:commas}. Taken as a measure of precision, which is not used: "
        "{skipped:commas}. If that is wrong, remove or rename the column."
    ),
    "table.rows_are_indices": (
        "{subject}: each numbered row was read as an index with no ages. If that is wrong, write age in the first "
        "cell of the heading."
    ),
    "table.rows_are_ages": (
        "{subject}: each numbered row was read as an age. If that is wrong, write survey in the first cell of the "
        "heading."
    ),
    "table.year_jump": "{subject}: the years jump from {before} to {after}. Check for a mistyped year.",
    "table.year_jumps": "{subject}: the years jump from {jumps:list}. Check for mistyped years.",
    "table.early_plus_group": (
        "{subject}, line {lines:spans}: the plus group is {age}+ in some years. Set the oldest age to {age} or less."
    ),
    "table.unused_columns": (
        "{subject}: these columns were not used: {columns:commas}. To use one, give it a table of its own, under the "
        "heading value."
    ),
    "table.unused_rows": (
        "{subject}: the numbers on line {lines:spans} were not used, as they are totals or lie outside the table. To "
        "use them, give them a table of their own."
    ),
    "table.unused_slots": (
        "{subject}: these slots hold values that were not used: {slots:commas}. To use one, give it a table of its own."
    ),
    "table.dates": "{subject}: each date was read as its calendar year, so {date} is {year}.",
    "table.merged": (
        "{subject}, {place}: a value in merged cells was taken to hold for each of them ({cells:# cell} filled in all)."
    ),
    # Lowestoft files.
    "lowestoft.dummy_count": (
        "{subject}, line {line}: {code} is not 100 plus a number of fleets, so every fleet in the file was read "
        "({fleets} in all)."
    ),
    "lowestoft.fewer_fleets": (
        "{subject} declares {declared:# fleet}, and holds only {fleets}. Check that the end of the file is not missing."
    ),
    "lowestoft.unread_lines": (
        "{subject}: the values on line {lines:spans} were not read, as they are not part of a whole fleet. To use "
        "them, correct that fleet's years and ages."
    ),
    "lowestoft.year_column": "{subject}: the first column holds the years, and was not read as values.",
    "lowestoft.r_code": (
        "{subject} has lines that begin with #', which SAM runs as R code. They were ignored. If they change the data, "
        "write the changed values into the file."
    ),
    "lowestoft.long_rows": (
        "{subject}, line {line}: there are more values than the header's ages call for ({lines:# line} in all). Only "
        "the first {width} were read."
    ),
    "lowestoft.extra_rows": (
        "{subject}: the values from line {line} on were not read, as the header calls for only {rows:# row}."
    ),
    "lowestoft.extra_values": (
        "{subject}: the values from line {line} on were not read, as they lie past the {fleets:# fleet} and the years "
        "that the file declares."
    ),
    # R files.
    "r.unused_objects": (
        "{subject}: these objects were not used, as they are not an FLStock, an FLIndex, XSA's settings or a SAM fit: "
        "{objects:commas}. To use a table among them, export it with write.csv()."
    ),
    "r.refused": "An object was left out. {why}",
    "r.iterations": (
        "{subject} has {iterations} iterations that differ, and only the first was read. To use another, choose it in "
        "R with iter(), or take iterMedians()."
    ),
    "r.one_part": "{subject} has {parts:list}. Only one of them holds values, and that one was read.",
    "r.stock_slots": (
        "{subject}: these slots hold totals, parts of the catch or an earlier fit, and were not used: {slots:commas}. "
        "To use one as the catch, copy it to catch.n in R."
    ),
    "r.from_parts": "{subject}: {slot} is empty, so it was worked out from {slots:list}.",
    "r.blank_discards": (
        "{subject}: discards.n has blanks in {years:spans}, where the catch is the landings alone. If fish were "
        "discarded then, fill in catch.n in R."
    ),
    "r.catch_is_not_the_sum": (
        "{subject}: catch.n was used, and in {years:spans} it differs by over 5% from landings.n plus discards.n. To "
        "use their sum, copy it to catch.n in R."
    ),
    "r.immature_weights": (
        "{subject}: stock.wt is blank at age {ages:spans} in {years:spans}, where no fish are mature. The mean of the "
        "other years was used, which changes total biomass and not SSB. To use other weights, fill them in R."
    ),
    "r.plus_group": (
        "{subject}: its range puts the plus group at age {given}, and its oldest age is {oldest}. The plus group was "
        "taken to be {age}+. To change that, set data.ages and data.plus_group."
    ),
    "r.default_fbar": (
        "{subject}: its range takes Fbar over all ages, {ages:range}, as FLR does when none were chosen. To choose "
        "some, set data.fbar_ages."
    ),
    "r.unusable_fbar": "{subject}: minfbar and maxfbar were not taken, as they are not both among its ages.",
    "r.index_slots": (
        "{subject}: these slots were not used: {slots:commas}. To weight the survey, set its weight under data.surveys."
    ),
    "r.catch_over_effort": "{subject}: the slot index is empty, so catch.n was divided by effort.",
    "r.timing": (
        "{subject}: startf and endf ({times:commas}) were not taken, as they are not a start and an end from 0 to 1. "
        "Set the survey's timing."
    ),
    "r.index_plus_group": (
        "{subject}: its range calls age {age} a plus group, as FLR does unasked. That mark was not taken, as in FLXSA. "
        "If the age does hold older fish, and the stock has older ages, leave it out of the survey's ages."
    ),
    "r.narrow_range": (
        "{subject}: its range gives fewer {axis} than its table, and all of {held:spans} were read. To use fewer, set "
        "the survey's {axis}."
    ),
    "model.flxsa_control": "XSA's settings were taken from {subject}.",
    "model.flxsa_run": (
        "{subject} is a saved run, of which only the settings were read. It was tuned to {surveys:list}, so use the "
        "same surveys to repeat it."
    ),
    "model.flxsa_not_taken": (
        "{subject}: these settings have no counterpart here, and were not taken: {settings:commas}. XSA is iterated "
        "until it settles, so its results can differ from those of an FLXSA run that stopped sooner."
    ),
}
