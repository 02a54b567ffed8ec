"""Bath states that a resonance between two modes mixes, and the rule that labels them."""

import numpy as np
from numpy.typing import NDArray

from reference_solvers.barrier import DEGENERATE, Barrier

Quanta = tuple[int, ...]

# (a, b) with a ω2 ≈ b ω3, and the relative detuning within which the states are solved together.
_RESONANCES = {(1, 1): 0.25, (2, 1): 0.2, (3, 1): 0.05, (3, 2): 0.03, (4, 1): 0.01}


def polyad(barrier: Barrier, bath: Quanta) -> tuple[Quanta, ...]:
    """The bath states that share a polyad with this one, by falling n2."""
    if len(bath) < 2:
        return (bath,)
    slow, fast = barrier.baths
    for (a, b), detuning in _RESONANCES.items():
        if abs(a * slow / (b * fast) - 1) <= detuning:
            steps = range(bath[1] // b, -(bath[0] // a) - 1, -1)
            return tuple((bath[0] + a * step, bath[1] - b * step) for step in steps)
    return (bath,)


def label_order(
    barrier: Barrier, values: NDArray[np.complex128], overlaps: NDArray[np.complex128]
) -> NDArray[np.intp]:
    """For each state of a polyad, the index of the eigenvalue that takes its label.

    Rising real parts go to the labels by rising diagonal energy, which is the natural assignment
    where mixing is weak. Degenerate modes have no preferred basis, so there they go by falling
    n2. `overlaps[i, j]` is that of uncoupled state i with eigenvector j.
    """
    rising = np.argsort(values.real)
    if len(values) == 1 or np.ptp(barrier.baths) <= DEGENERATE * barrier.baths[0]:
        return rising
    left, _, right = np.linalg.svd(overlaps)
    diagonal = np.abs(left @ right) ** 2 @ values.real  # the nearest unitary matrix mixes them
    return rising[np.argsort(np.argsort(diagonal))]
