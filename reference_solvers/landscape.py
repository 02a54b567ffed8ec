"""The shape of the potential around the saddle: the floor of a valley, the crest of a ridge."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from reference_solvers.barrier import Barrier

_STEP = 1e-3


def valley_floor(
    barrier: Barrier, guess: NDArray[np.inexact], directions: NDArray[np.float64]
) -> NDArray[np.complex128] | None:
    """The point near the guess where U is stationary along the directions, by Newton's method.

    Each row of `directions` is about as long as the valley is wide. None if there is no such point.
    """
    size = len(directions)
    offsets = _stencil(size) @ directions * _STEP
    point = guess.astype(complex)
    for _ in range(8):
        values = barrier.potential(list((point + offsets).T)).reshape(4, size, size)
        if not np.isfinite(values).all():
            return None
        gradient = np.diag(values[0] - values[3]) / (4 * _STEP)
        hessian = (values[0] - values[1] - values[2] + values[3]) / (4 * _STEP**2)
        step = np.linalg.lstsq(hessian, -gradient)[0]
        length = np.linalg.norm(step)
        point += step @ directions / max(1, length)
        if length < 1e-3:
            return point
    return None


@cache
def _stencil(size: int) -> NDArray[np.float64]:
    """±e_i ± e_j for every pair of directions."""
    unit = np.eye(size)
    corners = [a * unit[:, None] + b * unit[None, :] for a in (1, -1) for b in (1, -1)]
    return np.reshape(corners, (-1, size))


class Ridge:
    """The crest of the barrier along one bath mode, as far as the potential rises on it.

    `reach` bounds the search, in widths of the mode's ground state.
    """

    def __init__(self, barrier: Barrier, mode: int, reach: float = 55) -> None:
        self.barrier, self.mode, self.frequency = barrier, mode, barrier.baths[mode - 1]
        distances = (
            2 * np.sinh(np.arange(0.04, np.arcsinh(reach / 2), 0.04)) / np.sqrt(self.frequency)
        )
        below, above = self._climb(-distances), self._climb(distances)
        self.limits = (distances[max(len(below), 1) - 1], distances[max(len(above), 1) - 1])
        self.points = np.r_[-distances[: len(below)][::-1], 0, distances[: len(above)]]
        self.offsets = np.r_[below[::-1], 0, above]

    def potential(
        self, y1: NDArray[np.float64], along: NDArray[np.float64]
    ) -> NDArray[np.complex128]:
        others = [along * (k == self.mode) for k in range(1, self.barrier.dof)]
        return self.barrier.potential([y1, *others])

    def _climb(self, points: NDArray[np.float64]) -> list[float]:
        """Maximise U − μ y1²/2 over y1, with μ = (∂U/∂y_b)²/U.

        The penalty is the inertia of y1 against a fast vibration; it vanishes on a plateau.
        """
        offsets: list[float] = []
        offset, height, last, h = 0.0, 0.0, 0.0, 1e-3
        for point in points:
            values = self.potential(offset + h * np.r_[0, 1, -1, 0], point + h * np.r_[0, 0, 0, 1])
            here, ahead, behind, above = values.real
            if not (np.abs(values.imag).max() < 1e-6 and 0.98 * height < here < 1e9):
                break
            penalty = ((above - here) / h) ** 2 / here
            stiffness = max((2 * here - ahead - behind) / h**2, 0.3) + penalty
            step = ((ahead - behind) / (2 * h) - penalty * offset) / stiffness
            offset += np.clip(step, -abs(point - last), abs(point - last))
            height, last = max(height, here), point
            offsets.append(offset)
        return offsets
