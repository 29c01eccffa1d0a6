"""Monte Carlo studies of what a retrospective says about true bias."""

from retrolib.studies._study import Level, Study, vary
from retrolib.studies.papers import reproduce
from retrolib.studies.presets import mandado_study, own_stock_study, vazquez_study
from retrolib.studies.runner import run_study

__all__ = ["Level", "Study", "mandado_study", "own_stock_study", "reproduce", "run_study", "vary", "vazquez_study"]
