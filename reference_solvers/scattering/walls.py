"""How far across the valley a wave function reaches, by its WKB decay."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from reference_solvers.barrier import Barrier
from reference_solvers.landscape import Ridge

Real = NDArray[np.float64]

_DISTANCES = 2 * np.sinh(np.linspace(0, 4, 121))  # in widths of the transverse ground state


def _decay(distances: Real, profile: Real, energy: float) -> Real:
    """∫ sqrt(2 (U − E)) du up to each point. Beyond a crest, U is taken to stay level."""
    rate = np.sqrt(2 * np.maximum(np.maximum.accumulate(profile) - energy, 0))
    return np.r_[0, np.cumsum(np.diff(distances) * (rate[1:] + rate[:-1]) / 2)]


def _reach(distances: Real, profile: Real, energy: float, depth: float) -> float:
    return float(np.interp(depth, _decay(distances, profile, energy), distances))


class Crest:
    """The potential along the ridge between reactants and products, on each side of the saddle."""

    def __init__(self, barrier: Barrier) -> None:
        ridge = Ridge(barrier, 1, reach=2000)
        heights = ridge.potential(ridge.offsets, ridge.points).real
        centre = int(np.abs(ridge.points).argmin())
        self._sides = [
            (np.abs(ridge.points[side]), heights[side])
            for side in (slice(centre, None, -1), slice(centre, None))
        ]
        # Above this energy the saddle is not the only way across.
        self.ceiling = float(min(profile.max() for _, profile in self._sides))

    def reach(self, energy: float, depth: float) -> list[float]:
        return [_reach(distances, profile, energy, depth) for distances, profile in self._sides]

    def leak(self, energy: float) -> float:
        """The weight of a wave function where the ridge ends."""
        return float(sum(np.exp(-2 * _decay(*side, energy)[-1]) for side in self._sides))


@dataclass(frozen=True)
class Walls:
    """Places walls where waves up to an energy have decayed by exp(−depth)."""

    barrier: Barrier
    crest: Crest
    energy: float
    depth: float

    def excitation(self, frequency: float) -> float:
        """The transverse energy that the barrier lets through, and one more quantum."""
        return max(self.energy, frequency / 2) + frequency

    def __call__(self, centre: Real, normal: Real, frequency: float) -> tuple[float, float]:
        """The distances to the walls against and along the normal.

        Where the energy would allow break-up, the strip stays about as wide as at the saddle:
        waves are excited that highly only by accident, and they do not come back.
        """
        distances = _DISTANCES / np.sqrt(frequency)
        points = centre[:, None, None] + normal[:, None, None] * np.outer([-1, 1], distances)
        values = self.barrier.potential(list(points))
        profiles = np.where(np.isfinite(values), np.minimum(values.real, 1e9), 1e9)
        floor, widths = profiles[0, 0], []
        at_saddle = self.crest.reach(max(self.energy, self.barrier.baths[0] / 2), self.depth)
        for profile, least in zip(profiles - floor, at_saddle, strict=True):
            modest = min(self.excitation(frequency), 0.5 * profile.max())
            full = max(self.energy - floor, min(modest, 1.5 * frequency))
            widths.append(
                min(
                    _reach(distances, profile, full, self.depth),
                    max(1.2 * _reach(distances, profile, modest, self.depth), least),
                )
            )
        return widths[0], widths[1]
