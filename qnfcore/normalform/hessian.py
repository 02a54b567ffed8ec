"""Linear equations with a symmetric matrix whose variables have unrelated units."""

from __future__ import annotations

import numpy as np

from qnfcore.algebra.series_numbers import Array, Numbers, spread

_SINGULAR = 1e-14  # the smallest eigenvalue of the scaled matrix, over the largest


def without_noise(hessians: Array) -> Array:
    """The lanes of a Hessian, with zeros for the entries that are nothing but round-off."""
    return hessians * (abs(hessians[0]) > 2 * spread(hessians))


class Solver:
    """H = S⁻¹ U Λ Uᵀ S⁻¹, with a diagonal S that brings the largest entry of each row to about 1.

    Eigenvalues that are zero to rounding are left out, as in a pseudo-inverse.
    """

    def __init__(self, matrix: Array, numbers: Numbers) -> None:
        self._matrix, self._numbers = matrix, numbers
        sizes = abs(matrix).astype(float)
        diagonal = sizes.diagonal()
        self.scales = np.where(diagonal > 0, diagonal, 1) ** -0.5
        for _ in range(20):
            largest = (sizes * self.scales).max(axis=1) * self.scales
            largest[largest == 0] = 1
            if largest.max() < 2 and largest.min() > 0.5:
                break
            self.scales /= np.sqrt(largest)
        values, vectors = np.linalg.eigh(matrix.astype(float) * self.scales * self.scales[:, None])
        regular = abs(values) > _SINGULAR * abs(values).max()
        vectors *= self.scales[:, None]
        self.values = values[regular]
        self.directions, self.flat_directions = vectors[:, regular], vectors[:, ~regular]
        self.inverse = numbers.convert(self.directions / self.values @ self.directions.T)

    def solve(self, rhs: Array) -> Array:
        """H⁻¹ rhs. Beyond double precision, each pass on the residual adds its digits."""
        solution = self.inverse @ rhs
        for _ in range(self._numbers.bits // 24 if self._numbers.bits > 53 else 0):
            solution += self.inverse @ (rhs - self._matrix @ solution)
        return solution

    def norm(self, step: Array) -> float:
        """The length of a displacement, the same in any units."""
        return abs(step / self.scales).max()
