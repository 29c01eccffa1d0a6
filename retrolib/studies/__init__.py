"""Monte Carlo studies of what a retrospective says about true bias."""

from retrolib.studies._presets import mandado_study, own_stock_study, vazquez_study
from retrolib.studies._reproduce import reproduce
from retrolib.studies._runner import run_study
from retrolib.studies._study import Level, Study, vary

__all__ = ["Level", "Study", "mandado_study", "own_stock_study", "reproduce", "run_study", "vary", "vazquez_study"]
