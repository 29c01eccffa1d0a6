"""Simulated stocks: what an assessor would see and, apart from it, the truth."""

from retrolib.simulate._changes import Change
from retrolib.simulate._gallery import SCENARIOS
from retrolib.simulate._scenario import Scenario
from retrolib.simulate._simulate import Simulation, Truth, simulate

__all__ = ["SCENARIOS", "Change", "Scenario", "Simulation", "Truth", "simulate"]
