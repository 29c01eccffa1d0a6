"""Simulated stocks: what an assessor would see and, apart from it, the truth.

`simulate` draws a stock from a `Scenario`. `SCENARIOS` maps the names of the ready-made ones, such as "missing-catch",
to their scenarios.
"""

from retrolib.simulate.changes import Change
from retrolib.simulate.gallery import SCENARIOS
from retrolib.simulate.population import Simulation, Truth, simulate
from retrolib.simulate.scenario import Scenario

__all__ = ["SCENARIOS", "Change", "Scenario", "Simulation", "Truth", "simulate"]
