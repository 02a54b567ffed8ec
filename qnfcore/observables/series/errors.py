"""The error of a truncated series, from its neighbouring truncations v_j (of order 2j).

With the next truncations at hand the error is a multiple of the distance to them. Without, the
last terms d_j = |v_j − v_(j−1)| are extrapolated geometrically. Two terms are always used, since
one may vanish by accident. The constants are the same for every system and quantity.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

BEHIND, AHEAD = 3, 2  # truncations read on either side

_SAFETY = 3.0  # covers the rest of a geometric series with ratio up to 0.8
_SLOWEST, _FASTEST = 0.75, 0.3  # bounds on the ratio of terms that is extrapolated
_GROWTH = 1.5  # over two terms; a series at its smallest term is not yet diverging


def truncation_error(
    values: NDArray[Any], index: int
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """The error of `values[:, index]`, and whether the terms are growing there.

    >>> partial_sums = np.cumsum([[0, 1, 0.1, 0.01, 0.001]], axis=1)
    >>> error, diverging = truncation_error(partial_sums, 2)
    >>> error.round(3), diverging
    (array([0.033]), array([False]))
    """
    last = min(values.shape[1] - 1, index + AHEAD)

    def distance(j: int, k: int) -> NDArray[np.float64]:
        return np.abs(values[:, j] - values[:, k]).astype(float)

    def largest_term(j: int) -> NDArray[np.float64]:
        """The larger of d_j and d_(j−1)."""
        return np.max([distance(k, k - 1) for k in (j, j - 1) if k >= 1], axis=0)

    with np.errstate(all="ignore"):
        if last == index + AHEAD:
            remainder = np.maximum(distance(index + 1, index), distance(index + 2, index))
        else:
            remainder = _next_term([distance(k, k - 1) for k in range(max(1, last - 2), last + 1)])
            if last > index:
                remainder += distance(last, index)
        growing = np.zeros(len(values), bool)
        if last >= 3:
            growing = largest_term(last) > _GROWTH * largest_term(last - 2)
        elif last == 2:
            growing = distance(2, 1) > _GROWTH * distance(1, 0)
        return np.nan_to_num(_SAFETY * remainder, nan=np.inf, posinf=np.inf), growing


def _next_term(terms: list[NDArray[np.float64]]) -> NDArray[np.float64]:
    """The size of the term that follows the last one, two or three."""
    if len(terms) == 1:
        return terms[0].copy()
    ratio = np.nan_to_num((terms[-1] / terms[0]) ** (1 / (len(terms) - 1)))
    ratio = np.clip(ratio, _FASTEST, _SLOWEST)
    if len(terms) == 2:  # the harmonic term says nothing of the anharmonic ones
        return terms[-1] * ratio
    return np.maximum(terms[-1] * ratio, terms[-2] * ratio**2)
