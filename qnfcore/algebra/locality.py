"""Quick tests of whether the modes of a monomial are close enough to meet at one order."""

from typing import Any, NamedTuple

import numpy as np

from qnfcore.algebra.compiled import inline
from qnfcore.algebra.numbers import Array


class Locality(NamedTuple):
    """For each half. Sets of modes are bits modulo 64, so a test can only err by passing."""

    modes: Array
    neighbours: Array  # the modes that are close to all of its own
    lowest: Array  # a range that holds those
    highest: Array


def tabulate_locality(exponents: Array, close: Array) -> Locality:
    """`close[j, k]` says whether two modes can meet."""
    dof, present = len(close), exponents > 0
    bits = np.uint64(1) << np.arange(dof, dtype=np.uint64) % np.uint64(64)

    def over_modes(operation: np.ufunc, values: Array, neutral: Any) -> Any:
        spread = np.broadcast_to(values, present.shape)
        return operation.reduce(spread, axis=1, where=present, initial=neutral)

    return Locality(
        over_modes(np.bitwise_or, bits, np.uint64(0)),
        over_modes(np.bitwise_and, np.bitwise_or.reduce(close * bits, axis=1), ~np.uint64(0)),
        over_modes(np.maximum, close.argmax(axis=1), 0),
        over_modes(np.minimum, dof - 1 - close[:, ::-1].argmax(axis=1), dof - 1),
    )


@inline
def linked(locality: Locality, a: Any, b: Any) -> Any:
    strangers = ~(locality.neighbours[a] & locality.neighbours[b])
    return (locality.modes[a] | locality.modes[b]) & strangers == 0
