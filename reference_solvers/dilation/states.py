"""The labelled resonances on one grid, at one angle.

Labels come by continuation: from the parabolic barrier to the barrier along the valley floor,
and from there, with the bath at the saddle, to the coupled system. The rotated continuum
is never computed, since no path from a harmonic state leads to it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from reference_solvers.barrier import Barrier
from reference_solvers.dilation.contour import BathLine, Ray
from reference_solvers.dilation.eigen import Array, Eigenpairs, Map, davidson, follow, rayleigh_iteration
from reference_solvers.dilation.grid import spill
from reference_solvers.dilation.hamiltonian import DilatedHamiltonian
from reference_solvers.dilation.polyads import Quanta, label_order, polyad
from reference_solvers.dilation.uncoupled import Uncoupled


@dataclass(frozen=True)
class State:
    value: complex
    spill: NDArray[np.float64]  # [axis, edge]
    noise: float  # from the residual and from round-off
    vector: Array


def _state(value: complex, vector: Array, residual: float, shape: tuple[int, ...]) -> State:
    condition = 1 / abs(vector @ vector)
    noise = condition * (10 * residual**2 + 1e-15 * (1 + abs(value)))
    return State(value, spill(vector.reshape(shape)), noise, vector)


def barrier_states(ray: Ray, levels: Sequence[int]) -> dict[Quanta, State]:
    """The resonances of the one-dimensional barrier along the valley floor."""
    harmonic, actual = ray.harmonic_matrix, ray.matrix
    values, vectors = np.linalg.eig(harmonic)
    states: dict[Quanta, State] = {}
    for level in levels:
        distance = np.abs(values + 1j * (level + 0.5))
        found = None
        if distance.min() < 0.1:
            found = follow(
                lambda t, near: rayleigh_iteration(harmonic + t * (actual - harmonic), near),
                vectors[:, distance.argmin()][None],
                patience=60,
            )
        if found is not None:
            states[level,] = _state(
                found.values[0], found.vectors[0], found.residuals[0], (len(ray.axis),)
            )
    return _distinct(states)


def coupled_states(
    barrier: Barrier, ray: Ray, baths: Sequence[BathLine], wanted: Sequence[Quanta], target: float
) -> dict[Quanta, State]:
    """The resonances with these labels that can be followed to full coupling."""
    hamiltonian = DilatedHamiltonian(barrier, ray, baths)
    uncoupled = Uncoupled(hamiltonian)
    barriers = barrier_states(ray, sorted({quanta[0] for quanta in wanted}))
    states: dict[Quanta, State] = {}
    for n1, members in sorted({(quanta[0], polyad(barrier, quanta[1:])) for quanta in wanted}):
        if (n1,) not in barriers or not uncoupled.holds(members):
            continue
        level = barriers[n1,].value
        start, precondition = uncoupled.states(level, members), uncoupled.preconditioner(level, members)
        found = _couple(hamiltonian, precondition, start, np.sqrt(target) / 30)
        if found is None:
            continue
        overlaps = uncoupled.products(level, members).conj() @ found.vectors.T
        for bath, k in zip(members, label_order(barrier, found.values, overlaps), strict=True):
            states[n1, *bath] = _state(
                found.values[k], found.vectors[k], found.residuals[k], hamiltonian.shape
            )
    return _distinct(states)


def _couple(
    hamiltonian: DilatedHamiltonian, precondition: Map, start: Array, tolerance: float
) -> Eigenpairs | None:
    def solve(strength: float, near: Array) -> Eigenpairs | None:
        return davidson(
            lambda vectors: hamiltonian.apply(vectors, strength),
            precondition,
            near,
            tolerance if strength == 1 else 1e-2,
            patience=200,
        )

    return follow(solve, start, patience=14)


def _distinct(states: dict[Quanta, State]) -> dict[Quanta, State]:
    """Drop any state that two labels have led to."""

    def repeated(state: State) -> bool:
        return any(
            other is not state
            and abs(other.value - state.value) < 1e-3
            and abs(np.vdot(other.vector, state.vector)) > 0.999
            for other in states.values()
        )

    return {quanta: state for quanta, state in states.items() if not repeated(state)}
