"""The lowest energies on the two sides of a saddle, found by descending its Hamiltonian.

A trust-region Newton method minimises H over phase space, in the saddle's normal coordinates. It
ends in a well or far down a valley. The harmonic zero-point energy there completes the threshold.
"""

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from qnfcore.model.system import System
from qnfcore.normalform.expansion import local_expansion
from qnfcore.observables.rates.quadrature import Floats

_STEP = 1e-5
_FLAT = 1e-8  # the gradient at which a valley has levelled off
_SLOW = 2e-3  # in λ: a lower frequency is what is left of the valley's own curvature
_BOTTOMLESS = -1e7


class _Landscape:
    """(H − H at the saddle)/(hbar·λ), of the normal coordinates over sqrt(hbar)."""

    def __init__(self, system: System, hbar: float) -> None:
        expansion = local_expansion(system, 2)
        self._system, self._hbar = system, hbar
        self._point, self._matrix = expansion.point, expansion.matrix * np.sqrt(hbar)
        self.size, self.unit, self.zero = 2 * system.dof, hbar * expansion.frequencies[0], 0.0
        self.zero = self.value(np.zeros(self.size)) * self.unit

    def _at(self, points: np.ndarray) -> np.ndarray:
        q, p = np.split(np.moveaxis(self._point + points @ self._matrix.T, -1, 0), 2)
        return (self._system.evaluate(list(q), list(p), self._hbar) - self.zero) / self.unit

    def value(self, point: Floats) -> float:
        value = self._at(point)
        return float(value.real) if np.isfinite(value) and abs(value.imag) < _FLAT else np.inf

    def gradient(self, points: Floats) -> Floats:
        shifted = points[..., None, :] + 1j * _STEP * np.eye(self.size)  # a complex step
        return np.nan_to_num(self._at(shifted).imag / _STEP, nan=1e100, posinf=1e100, neginf=1e100)

    def hessian(self, point: Floats) -> Floats:
        steps = 10 * _STEP * np.eye(self.size)
        change = self.gradient(point + steps) - self.gradient(point - steps)
        return (change + change.T) / (40 * _STEP)


def find_asymptotes(system: System, hbar: float) -> tuple[float, float] | None:
    """One energy for each side, −inf if it falls for ever; None if there is no threshold."""
    landscape = _Landscape(system, hbar)
    with np.errstate(all="ignore"):
        first, second = (_descend(landscape, side) for side in (-1, 1))
    return (first, second) if np.isfinite(np.maximum(first, second)) else None


def _descend(landscape: _Landscape, side: int) -> float:
    def stop_falling(intermediate_result: OptimizeResult) -> None:
        if intermediate_result.fun < _BOTTOMLESS:
            raise StopIteration

    end = minimize(
        landscape.value,
        0.01 * side * np.eye(landscape.size)[0],
        method="trust-exact",
        jac=landscape.gradient,
        hess=landscape.hessian,
        callback=stop_falling,
        options={"initial_trust_radius": 0.1, "gtol": _FLAT, "maxiter": 300},
    )
    if end.fun < _BOTTOMLESS:
        return -np.inf
    if not np.abs(end.jac).max() < np.sqrt(_FLAT):
        return np.nan
    position_rows, momentum_rows = np.split(landscape.hessian(end.x), 2)
    frequencies = np.linalg.eigvals(np.vstack([momentum_rows, -position_rows])).imag
    zero_point = frequencies[frequencies > _SLOW].sum() / 2
    return landscape.zero + landscape.unit * (end.fun + zero_point)
