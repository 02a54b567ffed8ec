"""Uniform grids of sinc functions, which grow until a wave function fits in them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import toeplitz


@dataclass(frozen=True)
class Axis:
    """The multiples of π/`momentum` from −`below` to `above`. The box stays within `limits`."""

    below: float
    above: float
    momentum: float
    limits: tuple[float, float] = (np.inf, np.inf)

    @cached_property
    def points(self) -> NDArray[np.float64]:
        spacing = np.pi / self.momentum
        first, last = (np.minimum((self.below, self.above), self.limits) / spacing).astype(int)
        return spacing * np.arange(-max(first, 1), max(last, 1) + 1)

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def first_derivative(self) -> NDArray[np.float64]:
        """(−1)^(i−j) / ((i − j) Δ)."""
        distance = np.arange(1, len(self))
        column = np.r_[0, (-1.0) ** distance / distance] * self.momentum / np.pi
        return toeplitz(column, -column)

    @cached_property
    def kinetic(self) -> NDArray[np.float64]:
        """−½ d²/dx²: π²/(6Δ²) on the diagonal and (−1)^(i−j) / ((i − j) Δ)² off it."""
        distance = np.arange(1, len(self))
        column = np.r_[np.pi**2 / 6, (-1.0) ** distance / distance**2]
        return toeplitz(column * (self.momentum / np.pi) ** 2)

    def grown(self, spill: NDArray[np.float64], target: float, least: float = 1.0) -> "Axis":
        """Widen each edge by `least`, or as much as should bring its spill down to the target."""
        # Tails lie between Gaussian and exponential: log(spill) goes as the edge to the 1..2.
        shortfall = np.log(target) / np.log(np.clip(spill, 1e-300, 0.5))
        below, above, momentum = np.where(
            spill > target, np.clip(shortfall**0.7, max(least, 1.08), 1.35), least
        )
        return replace(
            self,
            below=self.below * below,
            above=self.above * above,
            momentum=self.momentum * momentum,
        )


def harmonic_axis(frequency: float, level: int, target: float) -> Axis:
    """The grid that holds a harmonic oscillator's level, but for a spill near the target."""
    reach = np.sqrt(2 * level + 1) + 0.75 * np.sqrt(-np.log(target))
    return Axis(reach / np.sqrt(frequency), reach / np.sqrt(frequency), reach * np.sqrt(frequency))


def spill(state: NDArray[np.complex128]) -> NDArray[np.float64]:
    """For each axis, the weight at the lower edge, at the upper edge and at the highest momentum.

    Weights are relative to |ψᵀψ|, so they are of the size of the error that each edge causes.
    """
    weights = np.empty((state.ndim, 3))
    for axis, size in enumerate(state.shape):
        lines = np.moveaxis(state, axis, 0).reshape(size, -1)
        position = (np.abs(lines) ** 2).sum(axis=1)
        momentum = np.abs((-1.0) ** np.arange(size) @ lines) ** 2
        nearby = np.abs(np.fft.fft(lines, axis=0)[size // 2 - 1]) ** 2  # parity can hide the last
        weights[axis] = position[:2].sum(), position[-2:].sum(), (momentum + nearby).sum() / size
    return weights / abs((state * state).sum())
