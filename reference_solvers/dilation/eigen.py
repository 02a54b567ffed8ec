"""Follow a few eigenvectors of a complex symmetric matrix as it changes. Vectors are rows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eig, lu_factor, lu_solve

Array = NDArray[np.complex128]
Map = Callable[[Array], Array]

_SHORTEST_STEP = 1 / 256


@dataclass(frozen=True)
class Eigenpairs:
    values: Array
    vectors: Array  # of unit length
    residuals: NDArray[np.float64]


def follow(
    solve: Callable[[float, Array], Eigenpairs | None], start: Array, patience: int
) -> list[Eigenpairs]:
    """Continue the eigenvectors `start` from t = 0 to 1; `solve(t, near)` finds those near `near`.

    A step counts only if the vectors span almost the same space after it, so that they keep their
    identity. Returns every step, or none if t = 1 is not reached in `patience` attempts.
    """
    path, reached, step = [], 0.0, 1.0
    for _ in range(patience):
        step = min(step, 1 - reached)
        found = solve(reached + step, start)
        if found is not None and _departure(start, found.vectors) < 0.4:
            path.append(found)
            reached, start = reached + step, found.vectors
            if reached == 1:
                return path
            step *= 2
        elif (step := step / 2) < _SHORTEST_STEP:
            break
    return []


def _departure(old: Array, new: Array) -> float:
    """How far the projection of one space on the other and back is from the identity.

    Both products must agree: ψ†φ, and ψᵀφ, under which the eigenvectors are orthogonal.
    """
    worst = 0.0
    for old_bra, new_bra in ((old, new), (old.conj(), new.conj())):
        there = np.linalg.lstsq(old_bra @ old.T, old_bra @ new.T)[0]
        back = np.linalg.lstsq(new_bra @ new.T, new_bra @ old.T)[0]
        worst = max(worst, np.abs(np.linalg.eigvals(back @ there) - 1).max())
    return worst


def rayleigh_iteration(matrix: Array, near: Array) -> Eigenpairs | None:
    """One eigenpair of a dense matrix, by inverse iteration at the quotient ψᵀHψ/ψᵀψ."""
    vector, noise = near[0], 1e-14 * np.abs(matrix).max()
    for _ in range(8):
        image = matrix @ vector
        value = vector @ image / (vector @ vector)
        residual = np.linalg.norm(image - value * vector)
        if residual < 1e-9 + 100 * noise:
            return Eigenpairs(np.array([value]), vector[None], np.array([residual]))
        shifted = matrix - (value + noise) * np.eye(len(matrix))  # never exactly singular
        vector = lu_solve(lu_factor(shifted, check_finite=False), vector, check_finite=False)
        vector /= np.linalg.norm(vector)
    return None


def davidson(
    apply: Map, precondition: Map, near: Array, tolerance: float, patience: int
) -> Eigenpairs | None:
    """The eigenpairs that lie most in the span of `near`, by the block Davidson method.

    Stops when the residuals are below the tolerance, or no longer fall; None if they stay large.
    """
    count, length = near.shape
    room = 8 * count + 16
    basis, images = np.empty((2, room, length), complex)
    projected = np.empty((room, room), complex)
    size, fresh = 0, near
    target = np.eye(room, count, dtype=complex)  # the coordinates of the span of `near`
    anchor, previous, history = None, target[:0], []
    for _ in range(patience):
        fresh = _orthonormal(fresh, basis[:size])
        old, size = size, size + len(fresh)
        basis[old:size], images[old:size] = fresh, apply(fresh)
        projected[old:size, :size] = fresh.conj() @ images[:size].T
        projected[:old, old:size] = (basis[:old] @ images[old:size].conj().T).conj()
        anchor = fresh.conj() if anchor is None else anchor
        target[old:size] = fresh @ anchor.T

        values, ritz = np.linalg.eig(projected[:size, :size])
        ranking = np.argsort(-np.linalg.norm(ritz.T @ target[:size], axis=1))
        chosen = ritz[:, ranking[:count]].T
        vectors, results = chosen @ basis[:size], chosen @ images[:size]
        residuals = results - values[ranking[:count], None] * vectors
        norms = np.linalg.norm(residuals, axis=1)
        history.append(norms.max())
        stalled = len(history) > 30 and min(history[-20:]) > 0.7 * min(history[:-20])
        if norms.max() < tolerance or stalled or old == size:
            break

        fresh = precondition(residuals[norms > tolerance])
        if size + len(fresh) > room:  # restart from the best vectors and the step that led there
            before = np.pad(previous, ((0, 0), (0, size - previous.shape[1])))
            kept = _orthonormal(np.vstack([ritz[:, ranking[: count + 4]].T, before]), before[:0])
            old, size = size, len(kept)
            basis[:size], images[:size] = kept @ basis[:old], kept @ images[:old]
            projected[:size, :size] = kept.conj() @ projected[:old, :old] @ kept.T
            target[:size] = kept @ target[:old]
            chosen = chosen @ kept.conj().T
        previous = chosen
    if history[-1] > max(tolerance, 1e-3):
        return None
    # The quotient with ψᵀ in place of ψ† is stationary: its error is the residual squared.
    exact = eig(vectors @ results.T, vectors @ vectors.T, right=False)
    order = np.argsort(np.argsort(values[ranking[:count]].real))
    return Eigenpairs(exact[np.argsort(exact.real)][order], vectors, norms)


def _orthonormal(vectors: Array, basis: Array) -> Array:
    """An orthonormal basis of what the vectors add to an orthonormal basis."""
    vectors = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    for _ in range(2):  # twice is enough
        vectors = vectors - (vectors.conj() @ basis.T).conj() @ basis
        weights, mixtures = np.linalg.eigh(vectors @ vectors.conj().T)
        independent = weights > 1e-13
        vectors = (mixtures[:, independent] / np.sqrt(weights[independent])).conj().T @ vectors
        if not independent.any() or weights.min() > 0.1:
            break
    return vectors
