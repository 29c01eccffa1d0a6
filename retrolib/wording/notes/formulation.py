"""Notes on which model was taken for a stock, and why."""

SENTENCES = {
    "model.not_the_groups": (
        "This is not the group's model. {subject} asks for what retrolib lacks, so only its ages were taken and the "
        "formulation is our guess. Its results may differ a great deal from the assessment's. {why}"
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
