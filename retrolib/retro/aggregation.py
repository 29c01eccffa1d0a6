"""The aggregation indices A1, A2 and A3 of Mandado and Vázquez (2013): do the revisions cluster?

A sign matrix holds +1, −1 and 0 for blank. The scores take a batch of matrices.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from retrolib.errors import require
from retrolib.retro.measures import require_same_stock
from retrolib.retro.peel import Retrospective
from retrolib.retro.rho import Peels, ratio_less_one
from retrolib.simulate import Truth
from retrolib.types import Flags, Floats, Ints

if TYPE_CHECKING:
    import pandas as pd

AGGREGATION = ("A1", "A2", "A3")
YEARS = 10
DEAD_BAND = 0.05
SIGNIFICANT = 2.33
Cells = tuple[tuple[int, int], ...]
SQUARE: tuple[Cells, ...] = (((0, 0), (0, 1), (1, 0), (1, 1)),)
RHOMBI: tuple[Cells, ...] = (((0, 0), (0, 1), (1, 1), (1, 2)), ((0, 0), (1, 0), (1, 1), (2, 1)))


def signs(estimate: Floats, reference: Floats, dead_band: float) -> Ints:
    require(0 <= dead_band <= 1, f"The dead band must be a share from 0 to 1, such as 0.05, not {dead_band!r}.")
    difference = ratio_less_one(estimate, reference)
    # Below 1e-6 a difference is within the solvers' tolerance, whatever the dead band.
    return np.where(np.abs(difference) >= max(dead_band, 1e-6), np.sign(difference), 0).astype(np.int64)


def revision_signs(totals: Floats, dead_band: float) -> Ints:
    """From (…, peel, year) to (…, year, peel): each peel against the one before."""
    return signs(totals[..., 1:, -YEARS:], totals[..., :-1, -YEARS:], dead_band).swapaxes(-1, -2)


def _group_sums(matrices: Ints, shapes: tuple[Cells, ...], touching: list[list[int]], less: int) -> Floats:
    """For each matrix, Σ (n − less)² over the groups of n touching cells that lie in a same-sign shape."""
    from scipy.ndimage import label

    count, rows, columns = matrices.shape
    structure = np.zeros((3, 3, 3), bool)
    structure[1] = touching
    sums = np.zeros(count)
    for sign in (1, -1):
        same: Flags = np.pad(matrices == sign, ((0, 0), (0, 2), (0, 2)))
        marked = np.zeros_like(same)
        for shape in shapes:
            whole = np.logical_and.reduce([same[:, i : i + rows, j : j + columns] for i, j in shape])
            for i, j in shape:
                marked[:, i : i + rows, j : j + columns] |= whole
        groups, n_groups = label(marked, structure)
        sizes = np.bincount(groups[marked], minlength=n_groups + 1)[groups[marked]]
        sums += np.bincount(np.nonzero(marked)[0], (sizes - less) ** 2 / sizes, count)
    return np.rint(sums)


def raw_scores(matrices: Ints) -> Floats:
    """From (matrix, row, column) to (matrix, 3)."""
    joined = matrices.reshape(len(matrices), 1, math.prod(matrices.shape[1:]))
    a1 = _group_sums(joined, (((0, 0),),), [[0, 0, 0], [1, 1, 1], [0, 0, 0]], 1)
    a2 = _group_sums(matrices, SQUARE, [[0, 1, 0], [1, 1, 1], [0, 1, 0]], 3)
    a3 = _group_sums(matrices, RHOMBI, [[1, 1, 0], [1, 1, 1], [0, 1, 1]], 3)
    return np.column_stack([a1, np.sqrt(a2), np.sqrt(a3)])


def published_moments(p: int, q: int) -> tuple[Floats, Floats]:
    """The paper's mean and s.d. of each raw score under random signs. The s.d. is NaN where its formula fails."""
    u, v, inverse = math.sqrt(p * q), math.sqrt(p) + math.sqrt(q), 1 / p + 1 / q
    mean = np.array([1.5 * p * q - 3.44, 1.6313 * u - 0.721 * v - 1.2694, 2.9626 * u - 2.28 * v - 1.1592])
    sd = np.array([(0.169 * math.log(p * q) + 1.0591) ** 6.25, 8.951 - 20 * inverse, 16.5 + 373 / u**2 - 70 * inverse])
    # On a smaller matrix, the s.d. of A2 and A3 shrinks to a fraction of the real one, and then below zero.
    holds = np.array([p * q >= 5, *((sd[1:] >= 2) & (min(p, q) >= 5))])
    return mean, np.where(holds, sd, np.nan)


def published_indices(matrices: Ints) -> Floats:
    mean, sd = published_moments(*matrices.shape[1:])
    return np.asarray(np.maximum((raw_scores(matrices) - mean) / sd, 0))


@dataclass(frozen=True, eq=False)
class SignMatrix:
    """The signs of the revisions, as `sign_matrix` gives them, or of the errors, as `bias_sign_matrix` does.

    Parameters
    ----------
    signs : ndarray
        Years by columns, holding +1 for higher, −1 for lower and 0 for blank.
    years : ndarray
        The year of each row.
    columns : ndarray
        The peel of each column or, against the truth, its age.
    starred : bool
        Whether the signs are against the truth.
    """

    signs: Ints
    years: Ints
    columns: Ints
    starred: bool

    def table(self, seed: int = 1, samples: int = 1999) -> pd.DataFrame:
        """Score how the signs cluster, by the indices A1, A2 and A3 of Mandado and Vázquez (2013).

        Parameters
        ----------
        seed : int, default 1
            The same seed gives the same result.
        samples : int, default 1999
            How many matrices of random signs lie behind each p-value.

        Returns
        -------
        DataFrame
            A row for each `index`, with its `raw` score. `published` is scaled as in the paper, which calls a value
            above 2.33 significant, and is NaN if the matrix is too small. `p_value` is how often random signs in this
            matrix's non-blank cells score as high.
        """
        import pandas as pd

        require(samples >= 1, "A p-value needs at least 1 sample of random signs.")
        random = np.random.default_rng(seed).choice((-1, 1), (samples, *self.signs.shape)) * np.abs(self.signs)
        raw = raw_scores(self.signs[None])[0]
        return pd.DataFrame(
            {
                "index": [name + ("*" if self.starred else "") for name in AGGREGATION],
                "raw": raw,
                "published": published_indices(self.signs[None])[0],
                "p_value": (1 + (raw_scores(random) >= raw - 1e-9).sum(axis=0)) / (1 + samples),
            }
        )


def sign_matrix(
    result: Peels, dead_band: float = DEAD_BAND, ages: tuple[int, int] | None = None, quantity: str | None = None
) -> SignMatrix:
    """Find whether each peel is above or below the run with one more year.

    Parameters
    ----------
    result : Peels
        A retrospective, or a table of peels.
    dead_band : float, default 0.05
        A relative difference smaller than this is left blank.
    ages : (int, int), optional
        The first and last age of the total numbers that are compared. By default all ages count.
    quantity : str, optional
        A series such as "ssb", to compare in place of the numbers. A table of peels has no numbers at age, so there the
        default is its first quantity.

    Returns
    -------
    SignMatrix
        The last 10 years by at most 9 peels. A comparison with a run that failed is blank.
    """
    if quantity is None and isinstance(result, Retrospective):
        youngest, oldest = ages or result.stock.ages[[0, -1]]
        chosen = (youngest <= result.stock.ages) & (result.stock.ages <= oldest)
        require(chosen.any(), f"Ages {youngest} to {oldest} are not among the stock's.")
        totals = result.n[..., chosen].sum(axis=-1)
    else:
        totals = result.values(quantity or result.quantities[0])
    # Peels that end before the last ten years would only add blank columns.
    totals = np.where(result.converged[:, None], totals, np.nan)[:YEARS]
    return SignMatrix(revision_signs(totals, dead_band), result.years[-YEARS:], np.arange(1, len(totals)), False)


def bias_sign_matrix(result: Retrospective, truth: Truth, dead_band: float = DEAD_BAND) -> SignMatrix:
    """Find whether the full run's numbers are above or below the truth.

    Parameters
    ----------
    result : Retrospective
        The retrospective of a simulated stock.
    truth : Truth
        The truth of that stock.
    dead_band : float, default 0.05
        A relative difference smaller than this is left blank.

    Returns
    -------
    SignMatrix
        The last 10 years by ages. It is all blank if the full run did not converge.
    """
    require_same_stock(result, truth.stock, "truth")
    matrix = signs(result.n[0, -YEARS:], truth.n[-YEARS:], dead_band) * int(result.converged[0])
    return SignMatrix(matrix, result.years[-YEARS:], result.stock.ages, True)
