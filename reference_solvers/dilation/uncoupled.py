"""The Hamiltonian without coupling between reaction coordinate and bath, diagonalised.

Its eigenstates start the search for resonances, and its inverse preconditions that search. The
bath is contracted to its lowest states; above them the bath modes are treated as independent.
Neither step limits the accuracy of a resonance, only how fast it is found.
"""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh
from scipy.optimize import linear_sum_assignment

from reference_solvers.dilation.contour import Array
from reference_solvers.dilation.hamiltonian import DilatedHamiltonian, along
from reference_solvers.dilation.polyads import Quanta

_PRODUCTS = 800  # products of one-mode states in which the bath is diagonalised
_CONTRACTED = 200  # bath states kept


class Uncoupled:
    def __init__(self, hamiltonian: DilatedHamiltonian) -> None:
        self._shape = hamiltonian.shape
        self._levels, self._barrier = np.linalg.eig(hamiltonian.ray.matrix)
        self._inverse = np.linalg.inv(self._barrier)

        levels, self._modes = zip(*(eigh(bath.matrix) for bath in hamiltonian.baths), strict=True)
        self._sums = reduce(np.add.outer, levels)
        lowest = np.argsort(self._sums, axis=None, kind="stable")[:_PRODUCTS]
        quanta = np.transpose(np.unravel_index(lowest, self._sums.shape))
        products = np.array([self._product(tuple(row)) for row in quanta])
        matrix = (products * hamiltonian.bath_coupling.ravel()) @ products.T
        matrix += np.diag(self._sums.ravel()[lowest])
        self._energies, mixtures = eigh(
            matrix, subset_by_index=(0, min(_CONTRACTED, len(matrix)) - 1)
        )
        self._bath = mixtures.T @ products

        # One to one, each bath state is named after a product state, with the most weight in all.
        rows, columns = linear_sum_assignment(mixtures**2, maximize=True)
        self._named = {tuple(quanta[r].tolist()): c for r, c in zip(rows, columns, strict=True)}
        # Independent modes miss the walls that rise between their axes; this scaling adds them.
        walls = np.abs(hamiltonian.separable_potential + hamiltonian.potential_coupling)
        self._scale = np.sqrt((20 + np.abs(hamiltonian.separable_potential)) / (20 + walls))

    def _product(self, quanta: Quanta) -> NDArray[np.float64]:
        factors = [vectors[:, n] for vectors, n in zip(self._modes, quanta, strict=True)]
        return reduce(np.multiply.outer, factors).ravel()

    def holds(self, members: Sequence[Quanta]) -> bool:
        return all(bath in self._named for bath in members)

    def states(self, level: complex, members: Sequence[Quanta]) -> Array:
        """The barrier's state at a level, times each of these bath states."""
        barrier = self._barrier[:, np.abs(self._levels - level).argmin()]
        return np.array([np.kron(barrier, self._bath[self._named[bath]]) for bath in members])

    def products(self, level: complex, members: Sequence[Quanta]) -> Array:
        """The same, with the bath modes independent of each other."""
        barrier = self._barrier[:, np.abs(self._levels - level).argmin()]
        return np.array([np.kron(barrier, self._product(bath)) for bath in members])

    def preconditioner(self, level: complex, members: Sequence[Quanta]) -> Callable[[Array], Array]:
        """About (H − E)⁻¹ at the energy of these states, on the space orthogonal to them."""
        row, columns = np.abs(self._levels - level).argmin(), [self._named[n] for n in members]
        shifts = self._levels - level - self._energies[columns].mean()
        low = _guarded_inverse(np.add.outer(shifts, self._energies))
        low[row, columns] = 0
        high = _guarded_inverse(np.add.outer(shifts, np.maximum(self._sums, self._energies[-1])))

        def apply(vectors: Array) -> Array:
            states = vectors.reshape(len(vectors), self._shape[0], -1)
            contracted = along(self._bath, states, 1)
            solved = along(self._barrier, low * along(self._inverse, contracted, 0), 0)
            if len(self._bath) == self._sums.size:
                return along(self._bath.T, solved, 1).reshape(vectors.shape)
            rest = self._independent(states - along(self._bath.T, contracted, 1), high)
            rest += along(self._bath.T, solved - along(self._bath, rest, 1), 1)
            return rest.reshape(vectors.shape)

        return apply

    def _independent(self, states: Array, factors: Array) -> Array:
        result = self._scale * states.reshape(-1, *self._shape)
        for axis, matrix in enumerate([self._inverse, *(vectors.T for vectors in self._modes)]):
            result = along(matrix, result, axis)
        result *= factors
        for axis, matrix in enumerate([self._barrier, *self._modes]):
            result = along(matrix, result, axis)
        return (self._scale * result).reshape(states.shape)


def _guarded_inverse(gaps: Array) -> Array:
    """1/gap, but no larger than 10: the coupling moves the levels by about that much."""
    return np.exp(-1j * np.angle(gaps)) / np.maximum(np.abs(gaps), 0.1)
