"""What every solver returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

OK = "ok"
NOT_CONVERGED = "not converged"
NOT_FOUND = "not found"
OVERFLOW = "overflow"
UNBOUND_BATH = "bath not bound"
NO_THRESHOLD = "no threshold"


@dataclass(frozen=True)
class Reference:
    """Exact values, each with its absolute `uncertainty` and a `status`: "ok" or a doubt.

    `method` names the solver. For resonances, `quanta` holds n1..nf of each row.
    """

    values: NDArray[Any]
    uncertainty: NDArray[np.float64]
    status: NDArray[np.str_]
    method: str
    quanta: NDArray[np.int64] | None = None


@dataclass(frozen=True)
class Rows:
    """A solver's values in natural units, before they are judged. An empty doubt is none."""

    values: NDArray[Any]
    uncertainty: NDArray[np.float64]
    doubts: NDArray[np.str_] | str = ""
