"""Notes on other models' retrospectives."""

SENTENCES = {
    "runs.empty": "Left out, as they have no values: {runs:commas}.",
    "runs.uneven_quantities": (
        "The quantities end in different years. ρ is taken in each peel's last year that has them all."
    ),
    "runs.late": (
        "Runs {runs:commas} have values past the year in which they should end. Those were taken as forecasts and "
        "left out, and {year} as the full run's last year with data."
    ),
    "runs.early": "Runs {runs:commas} end earlier than their labels imply. ρ uses their own last years.",
}
