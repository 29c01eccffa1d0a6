"""The retrospective of Mohn's (1999) TAC."""

from __future__ import annotations

import numpy as np

from retrolib.diagnose.forecast import Forecast, catch_weights, target_of
from retrolib.diagnose.windows import QTrend
from retrolib.retro import Peels, Retrospective
from retrolib.retro.measures import require_same_stock


def tac_retrospective(result: Retrospective, trend: QTrend | None = None, target_f: float | None = None) -> Peels:
    """Peel Mohn's (1999) TAC: a target F times exploitable biomass, with the selectivity held fixed.

    Parameters
    ----------
    result : Retrospective
        The retrospective, from `retrolib.retrospective`.
    trend : QTrend, optional
        The same stock's windows, from `q_trend`.
    target_f : float, optional
        The target mean F. By default it is the base run's F0.1.

    Returns
    -------
    Peels
        Its quantities are "tac", "status_quo" (each peel's own F in place of the target) and, given `trend`,
        "tac_corrected".
    """
    stock, target = result.stock, target_of(result.full, target_f)
    per_fish = catch_weights(stock) * Forecast.of(result.full).selectivity
    exploitable = np.where(result.converged[:, None], (result.n * per_fish).sum(axis=-1), np.nan)
    values = {"tac": target * exploitable, "status_quo": result.values("fbar") * exploitable}
    if trend is not None:
        require_same_stock(result, trend.stock, "q trend")
        values["tac_corrected"] = table = np.full(exploitable.shape, np.nan)
        for p in range(len(table)):
            n = trend.corrected(p).n
            table[p, : len(n)] = target * (n * per_fish[: len(n)]).sum(axis=1)
    return Peels(stock.years, values, name=stock.name)
