"""The dense benchmark model.

A saddle with λ = 1, baths with the frequencies √2, √3, √5, …, and a potential with every monomial
q^m of degree 3 up to some degree, weighted by 0.1 · sin(1 + Σ_k k m_k²) · 2^(3 − |m|).
"""

from itertools import chain, combinations_with_replacement
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray


def frequencies(dof: int) -> list[float]:
    squares, candidate = [1], 2
    while len(squares) < dof:
        if all(candidate % prime for prime in squares[1:]):
            squares.append(candidate)
        candidate += 1
    return np.sqrt(squares).tolist()


def potential(dof: int, degree: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """The powers and coefficients of the terms above the quadratic ones."""
    blocks = []
    for size in range(3, degree + 1):
        factors = chain.from_iterable(combinations_with_replacement(range(dof), size))
        modes = np.fromiter(factors, np.int64).reshape(-1, size)
        blocks.append(sum(np.eye(dof, dtype=np.int16)[column] for column in modes.T))
    powers = np.concatenate(blocks)
    phases = 1 + powers**2 @ np.arange(1, dof + 1)
    return powers, 0.1 * np.sin(phases) * 2.0 ** (3 - powers.sum(axis=1))


def write_system(dof: int, degree: int, folder: Path) -> Path:
    """Write the system file and its table, unless they are there."""
    path = folder / f"dense_{dof}_{degree}.yaml"
    if path.exists():
        return path
    folder.mkdir(parents=True, exist_ok=True)
    q, p = ([f"{letter}{k}" for k in range(1, dof + 1)] for letter in "qp")
    powers, coefficients = potential(dof, degree)
    with path.with_suffix(".csv").open("w") as table:
        table.write(",".join([*q, "coefficient\n"]))
        for row, coefficient in zip(powers, coefficients.tolist(), strict=True):
            table.write(",".join(map(repr, [*row.tolist(), coefficient])) + "\n")
    baths = [f"{w!r}*({x}^2 + {y}^2)/2" for w, x, y in zip(frequencies(dof), q, p, strict=True)][1:]
    path.write_text(
        f"coordinates: [{', '.join(q)}]\nmomenta: [{', '.join(p)}]\nhbar: 0.1\n"
        f"hamiltonian: {' + '.join(['(p1^2 - q1^2)/2', *baths])}\nterms: {path.stem}.csv\n"
    )
    return path
