"""Closed forms for an Eckart barrier and Morse oscillators, with hbar = mass = 1."""

from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
from numpy.typing import NDArray

mp = mpmath.MPContext()
mp.dps = 30


@dataclass(frozen=True)
class Eckart:
    """V = A σ + B σ(1 − σ) with σ = 1/(1 + exp(−x/a)), and |A| < B. Energies count from V(−∞).

    >>> round(float(Eckart(A=0, B=8, a=1).transmission(2)), 6)
    0.549122
    """

    A: Any
    B: Any
    a: Any

    @property
    def top(self) -> Any:
        return mp.mpf(self.A + self.B) ** 2 / (4 * self.B)

    @property
    def _C(self) -> Any:
        return 1 / (8 * mp.mpf(self.a) ** 2)

    def resonance(self, n: int) -> Any:
        """E = (u + A/(4u))², u = sqrt(B − C)/2 − i (n + ½) sqrt(C), C = 1/(8a²)."""
        u = mp.sqrt(self.B - self._C) / 2 - mp.j * (n + 0.5) * mp.sqrt(self._C)
        return (u + self.A / (4 * u)) ** 2

    def transmission(self, energy: Any) -> Any:
        """Eckart's T(E), as a ratio of positive terms so that deep tunnelling keeps its digits."""
        if energy <= max(0, self.A):
            return mp.zero
        alpha, beta, delta = (
            mp.pi * mp.sqrt(value / self._C) / 2
            for value in (energy, energy - self.A, self.B - self._C)
        )
        through = mp.sinh(2 * alpha) * mp.sinh(2 * beta)
        return through / (through + mp.sinh(alpha - beta) ** 2 + mp.re(mp.cosh(delta) ** 2))

    def profile(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        """V − top at a distance x from the top."""
        ratio = float(self.A / self.B)
        shifted = np.tanh(x / float(2 * self.a) + np.arctanh(ratio))
        return -float(self.B) / 4 * (shifted - ratio) ** 2


@dataclass(frozen=True)
class Morse:
    """V = ω² (1 − exp(−αx))²/(2α²); harmonic at α = 0.

    >>> float(Morse(omega=2, alpha=0.5).level(1))
    2.71875
    """

    omega: Any
    alpha: Any

    @property
    def depth(self) -> Any:
        return mp.mpf(self.omega) ** 2 / (2 * self.alpha**2) if self.alpha else mp.inf

    def binds(self, n: int) -> bool:
        return bool(self.alpha**2 * (n + 0.5) < self.omega)

    def level(self, n: int) -> Any:
        """E = ω (n + ½) − α² (n + ½)²/2."""
        action = mp.mpf(n) + 0.5
        return self.omega * action - (self.alpha * action) ** 2 / 2

    def partition_ratio(self, kT: float) -> tuple[float, float]:
        """The bound states' partition function over the harmonic one, and the continuum's share.

        The continuum is counted as that many states again, at its edge.
        """
        if not self.alpha:
            return 1.0, 0.0
        total, n = mp.zero, 0
        while self.binds(n) and self.level(n) - self.level(0) < 50 * kT:
            total, n = total + mp.exp(-self.level(n) / kT), n + 1
        continuum = n * mp.exp(-self.depth / kT) / total if n else mp.inf
        return float(total * 2 * mp.sinh(self.omega / (2 * kT))), float(continuum)

    def profile(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        stretch = np.expm1(-float(self.alpha) * x) / float(self.alpha) if self.alpha else x
        return (float(self.omega) * stretch) ** 2 / 2
