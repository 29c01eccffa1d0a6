"""Notes that a reader makes on one table or Lowestoft file."""

SENTENCES = {
    # Tables.
    "table.mark": (
        "{subject}: the mark in numbers such as {example} was read as a {mark} mark. If it is not one, set "
        "data.decimal."
    ),
    "table.short_row": "{subject}, line {line}: there are fewer cells than headings. The last were taken as missing.",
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
    "table.early_plus_group": "{subject}: the plus group is {age}+ in some years. Set the oldest age to {age} or less.",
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
}
