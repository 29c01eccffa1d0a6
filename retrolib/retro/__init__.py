"""Peeling, and the measures of what it shows."""

from retrolib.retro._peel import Retrospective, retrospective
from retrolib.retro._rho import Peels

__all__ = ["Peels", "Retrospective", "retrospective"]
