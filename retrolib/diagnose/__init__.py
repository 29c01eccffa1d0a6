"""Is a pattern chance, what caused it, and what does it do to the advice? Each works with any model.

`diagnose` runs the main parts together. "Stock size" here is SSB, or total biomass without maturity, or total numbers
without weights. A diagnostic that needs the base run raises `InputError` if that run failed. A trial or simulated fit
that fails is left out.
"""

from retrolib.diagnose._consistency import cohort_consistency
from retrolib.diagnose._tac import tac_retrospective
from retrolib.diagnose._untuned import untuned_q
from retrolib.diagnose.advice import catch_advice
from retrolib.diagnose.causes import find_causes
from retrolib.diagnose.chance import chance_test
from retrolib.diagnose.converged import converged_errors, run_chances
from retrolib.diagnose.diagnosis import diagnose
from retrolib.diagnose.intervals import bootstrap
from retrolib.diagnose.null import NullModel
from retrolib.diagnose.options import catch_options
from retrolib.diagnose.residuals import hindcast, leave_one_out, residual_tests
from retrolib.diagnose.runs import compare_runs
from retrolib.diagnose.surfaces import split_scan, step_surface, year_scan
from retrolib.diagnose.windows import q_trend

__all__ = [
    "NullModel",
    "bootstrap",
    "catch_advice",
    "catch_options",
    "chance_test",
    "cohort_consistency",
    "compare_runs",
    "converged_errors",
    "diagnose",
    "find_causes",
    "hindcast",
    "leave_one_out",
    "q_trend",
    "residual_tests",
    "run_chances",
    "split_scan",
    "step_surface",
    "tac_retrospective",
    "untuned_q",
    "year_scan",
]
