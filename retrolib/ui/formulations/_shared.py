"""Controls that several models have."""

from retrolib.ui import controls

EQUATIONS = {"pope": "Pope's approximation", "baranov": "Exact (Baranov)"}


def catch_equation(value: str) -> str:
    return controls.select("Catch equation", value, EQUATIONS, "How numbers and F follow from the catch.")
