"""Peeling, and the measures of what it shows."""

from retrolib.retro._aggregation import SignMatrix, bias_sign_matrix, sign_matrix
from retrolib.retro._indices import indices
from retrolib.retro._peel import Retrospective, retrospective
from retrolib.retro._rho import Peels

__all__ = ["Peels", "Retrospective", "SignMatrix", "bias_sign_matrix", "indices", "retrospective", "sign_matrix"]
