"""Notes on results. These are computed afresh, and never saved."""

SENTENCES = {
    "peels.no_full_run": "There is no ρ, because the full run is {status}: {reason}.",
    "peels.failed": "Peel {subject} (to {year}) is {status}: {reason}.",
    "peels.counted": "ρ averages {counted} of {peels:# peel}: those that converged.",
    "peels.full_run_only": "Full run: {subject}",
    "peels.some_only": "Peel {peels:spans}: {subject}",
    "peels.no_ssb": "Without {subject} there is no SSB, so {measure} measures the stock.",
    "peels.no_next_year": 'With survey_rule = "calendar", no run has next year\'s survey. Use "lag" to keep it.',
    "peels.gaps": (
        "ρ of {subject} averages {counted} of {peels:# peel}. In {years:spans} a value is missing, or that of the "
        "full run is 0."
    ),
    "peels.survey_year": (
        "ρ compares each peel's last year ({years:spans}), which has surveys but no catch, as SAM does by default. In "
        "each peel's last catch year (SAM's lag 1) it is {size:+.3f} for {subject}, {fbar:+.3f} for Fbar and "
        "{recruits:+.3f} for recruits."
    ),
    "peels.catch_year": "ρ compares each peel's last catch year ({years:spans}).",
    "state_space.at_limit": (
        "At a limit, and so with no standard error: {parameters:commas}. A variance has gone to almost 0, or a "
        "correlation to 0 or 1, which is common and no error."
    ),
    "state_space.other_minimum": (
        "The likelihood has a second minimum, at {other:.3f}. The better one, at {nll:.3f}, was used. SAM may end at "
        "either."
    ),
    "state_space.anchored": (
        "Nothing observes the fish of age {ages:spans} in {year}, so their numbers have no estimate. They were held "
        "loosely to those of the same age a year later, so the likelihood differs slightly from SAM's."
    ),
    "state_space.zero_catch": "Catches of zero are taken as missing, as in SAM.",
    "state_space.nothing_scaled": "No catch was scaled, as the scaled years, {years:spans}, are outside the data.",
    "state_space.unfished": "The catch at age {ages:spans} is not fitted, as the configuration gives that age no F.",
    "chance.catch_cv_lowered": (
        "A catch CV of {asked:g} would alone leave larger residuals than this fit has, so the test used {used:.2g}."
    ),
    "chance.absorbed": (
        "The simulated stocks have a pattern of their own, centred on ρ = {centre:+.2f}. The fitted F and recruits may "
        "have taken up a real change, so do not read this test as a pass."
    ),
    "chance.failed_samples": (
        "{failed} of the {drawn} simulated stocks gave no ρ, as their fits failed, and are left out."
    ),
    "trend.fc_above_fz": (
        "Fc stays above Fz in {years:spans}: the reported catch kills more fish than the corrected numbers lose. "
        "The reference window is probably wrong, or the survey itself has changed."
    ),
    "trend.overdrawn": "In {years:spans} the catch at some age exceeds the corrected numbers, so it has no Fc.",
    "trend.failed_windows": "Left out, as unconverged or short of survey data: the windows from {starts:spans}.",
    "trend.bounded_windows": "The windows from {starts:spans} ended on a bound. They correct the stock, but have no q.",
    "advice.trend_overdrawn": (
        "The q-trend correction leaves fewer fish at some age than were caught in the recent years. Their F was "
        "taken as 5, so its advice is not to be relied on."
    ),
    "advice.trend_on_bound": (
        "The q-trend correction's last window ended on a bound, so its advice is not to be relied on."
    ),
    "advice.trend": (
        "The q-trend correction uses windows of {length} years, and takes the q of {years:range} as right. Its catch "
        "is all that the fishery could remove, so it must not be used as a quota."
    ),
    "advice.in_numbers": "There are no weights, so catches are in numbers.",
    "advice.stock_weights": "There are no catch weights, so stock weights stand in for them.",
    "advice.grid_edge": (
        "Most of the weight is on the largest corrections that were tried, so the change may be larger still, or of "
        "another kind."
    ),
    "advice.untested": "The pattern was not tested against chance, so the Hurtado-Ferro limits stand in for the test.",
}
