"""Notes on other models' retrospectives."""

_SET_THE_YEAR = 'with "Last year of data" in the sidebar, or with --last-year'

SENTENCES = {
    "runs.empty": "Left out, as they have no values: {runs:commas}.",
    "runs.uneven_quantities": (
        "The quantities end in different years. ρ is taken in each peel's last year that has them all."
    ),
    "runs.late": (
        "Runs {runs:commas} have values past the year in which they should end. Those were taken as forecasts and "
        "left out, and {year} as the base run's last year of data. Change that " + _SET_THE_YEAR + "."
    ),
    "runs.guessed_year": (
        "The last year of data is a guess: {year}, the last with values. The peels' later values were taken as "
        "forecasts. If the base run has forecasts too, ρ is wrong. Give the year " + _SET_THE_YEAR + "."
    ),
    "runs.other_year": "The last year of data is {given}, as you asked, although the files imply {read}.",
    "runs.early": "Runs {runs:commas} end earlier than their labels imply. ρ uses their own last years.",
    "runs.historical": (
        "These runs are past years' assessments, which may differ in their model and settings as well as their data."
    ),
    "runs.no_assessment_years": (
        "The runs are labelled by their last year of data. To label them by assessment year, put it in each one's name."
    ),
    "runs.skipped_years": "No peel ends in {years:spans}.",
    "runs.fewer_peels": "ρ uses the first {peels} of the {held} peels.",
    "runs.no_base": "Run {subject} is named like a peel, but stands as the base run. Add that if it is missing.",
    "runs.base_failed": "There is no ρ, because the base run ({subject}) is marked as not converged.",
    "runs.failed": "ρ averages {counted} of {peels:# peel}. Left out, as marked not converged: {runs:commas}.",
    "runs.convergence_code": (
        "In the column {subject}, {success} was taken to mean that a run converged. If that is wrong, write TRUE or "
        "FALSE there."
    ),
    "runs.convergence_unknown": "The column {subject} is blank for runs {runs:commas}, which were taken as converged.",
    "runs.gradient": (
        "{subject} ended with a gradient of {gradient:.2g}, so it may not have converged. It still counts. Remove its "
        "folder to leave it out."
    ),
    "runs.hessian": "{subject} failed: its Report.sso says that the Hessian is not positive definite. Run it again.",
    "runs.failed_gradient": "{subject} failed: it ended with a gradient of {gradient}, far from 0. Run it again.",
    "runs.no_errors": (
        "{subject} was taken to have failed: its standard errors are all 0, and other runs' are not. If it was only "
        "run without a Hessian, add its Report.sso or run it again with one."
    ),
    "runs.no_peel_errors": (
        "The base run has standard errors and no peel has, so the peels were run without a Hessian or all failed. "
        "They still count. Add each Report.sso to have them checked."
    ),
    "runs.unnamed": 'The table does not say what it holds. Name it with "Quantity" in the sidebar, or with --quantity.',
    "runs.logs": "Estimates that are given as logarithms were turned back, since ρ compares the estimates themselves.",
    "runs.standard_errors": "The intervals are normal ones, from the standard errors, and stop at 0.",
    "runs.ss3_f": "Fbar is Stock Synthesis's reported F, on the basis that its starter file sets.",
    "runs.wham_f": "Fbar is WHAM's mean over its Fbar ages, as in its own ρ, and not the full F.",
    "runs.wham_no_f": "Fbar was left out, as this build of WHAM arranges it in a way that is not known.",
    "runs.wham_stocks": "This fit has several stocks. SSB, Fbar and recruits are those of them all together.",
    "runs.in_order": (
        "{subject} does not say where each run's data stop. The first was taken as the full run, with data to {year}, "
        "and each next one as a year shorter. If they are other runs, or in another order, ρ is wrong."
    ),
    "runs.rts_f": "Fbar is ASAP's unweighted mean. An .rdat file gives the mean that the run was set to report.",
    "runs.older_ages": (
        "Recruits are {subject}'s numbers at the youngest age. For ρ at an older age, give its numbers as a table."
    ),
    "runs.other_series": "Of {subject}'s series, only {used:list} are read. For ρ of another, give it as a table.",
    "runs.unused_columns": (
        "{subject}: these columns were not used, as they hold no estimate or limit of a run: {columns:commas}."
    ),
    "runs.unused_rows": "{subject}: left out {count:# row} that no year's estimate is in, such as {rows:commas}.",
    "runs.unreadable": "Left out, as it cannot be read. {problem}",
    "runs.unused_files": "Not used: {files:commas}. To read other peels among them, give those alone.",
}
