"""A preconditioner for two strongly coupled modes: the same Hamiltonian by finite differences."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from reference_solvers.dilation.eigen import Array, Map
from reference_solvers.dilation.hamiltonian import DilatedHamiltonian

_FIRST = (1 / 12, -2 / 3, 0, 2 / 3, -1 / 12)
_SECOND = (-1 / 12, 4 / 3, -5 / 2, 4 / 3, -1 / 12)


def banded_preconditioner(hamiltonian: DilatedHamiltonian, near: Array) -> Map:
    """About (H − E)⁻¹ at the energy of the one row of `near`, on the space orthogonal to it."""
    axes = [hamiltonian.ray.axis, hamiltonian.baths[0].axis]

    def derivative(stencil: tuple[float, ...], order: int, k: int) -> sparse.sparray:
        factors = [sparse.eye_array(len(axis)) for axis in axes]
        band = sparse.diags_array(stencil, offsets=range(-2, 3), shape=factors[k].shape)
        factors[k] = band * (axes[k].momentum / np.pi) ** order
        return sparse.kron(*factors)

    def diagonal(values: Array) -> sparse.sparray:
        return sparse.diags_array(values.ravel())

    metric, (vector,) = hamiltonian.metric * hamiltonian.root**2, near
    energy = vector @ hamiltonian.apply(near, 1)[0] / (vector @ vector)
    half = -derivative(_FIRST, 1, 0) @ diagonal(metric[0, 1]) @ derivative(_FIRST, 1, 1)
    for k in range(2):
        half -= diagonal(metric[k, k] / 2) @ derivative(_SECOND, 2, k)
    potential = hamiltonian.separable_potential + hamiltonian.potential_coupling
    matrix = (half + half.T + diagonal(potential - energy)).tocsc()
    factors = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01)
    hamiltonian.effort.left -= 50 * near.size  # a factorisation costs about as much as that
    own = factors.solve(vector)

    def apply(residuals: Array) -> Array:
        solved = factors.solve(residuals[0])
        return (solved - own * (vector @ solved) / (vector @ own))[None]  # Olsen's correction

    return apply
