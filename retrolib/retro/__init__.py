"""Peeling, and the measures of what it shows."""

from retrolib.retro.aggregation import SignMatrix, bias_sign_matrix, sign_matrix
from retrolib.retro.measures import indices
from retrolib.retro.peel import Retrospective, retrospective
from retrolib.retro.rho import Peels

__all__ = ["Peels", "Retrospective", "SignMatrix", "bias_sign_matrix", "indices", "retrospective", "sign_matrix"]
