"""Notes on which model was taken for a stock, and why."""

SENTENCES = {
    "model.not_the_groups": (
        "This is not the group's model. {subject} asks for what retrolib lacks, so only its ages were taken and the "
        "formulation is our guess. Its results may differ a great deal from the assessment's. {why}"
    ),
    "model.sam_fit": (
        "Model: state-space, with the configuration, the weights on observations and the fixed parameters of {subject}."
    ),
    "model.sam_bounds": (
        "{subject} was fitted with bounds on {parameters:list}, which were not taken. If it ended on one, our "
        "fit differs."
    ),
    "model.asap": "Model: catch-at-age, with the settings of {subject}. Its projections and MCMC are not used.",
    "model.asap_refused": (
        "This is not the group's model. {subject} cannot be fitted as ASAP would, so the formulation is our guess. Its "
        "results may differ a great deal from the assessment's. {why}"
    ),
    "asap.spawners_in_numbers": "{subject} counts spawners by maturity alone, so SSB here is a number of fish.",
    "asap.first_age": "{subject} has a fleet whose first age is above 1. That has not been tested against ASAP.",
    "asap.index_off": "Index {subject} has too few years left, and was switched off.",
    "asap.index_proposed": "The formulation does not name {subject}, so its q and selectivity are our guess.",
    "asap.usual_weights": (
        "Where the data give none, totals have a CV of 0.1 in the catch and 0.3 in a survey, and ages a sample size of "
        "100 and 50."
    ),
    "model.changed": "Model: {subject}. It is the formulation of the files, with changes made in the sidebar.",
    "model.old_layout": (
        "{subject} is in the layout of SAM's ADMB version. Its settings were taken into today's model, whose results "
        "may differ a little from that program's."
    ),
    "model.fits_more": "Model: {subject}, as {usual} would leave out {surveys:list}.",
    "model.converges": "Model: {subject}, as no formulation of {usual} that was tried converged in every peel.",
    "fbar_ages.sam_default": "Fbar: assumed ages {ages:range}, as SAM does when {subject} has no $fbarRange.",
}
