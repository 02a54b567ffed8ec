"""Quartic force fields of HCN, HNC and the saddle between them, at CCSD(T)/cc-pVDZ with PySCF.

Writes force_fields.json. The coordinates are the two bonds to the middle atom, in ångström, and
the bend: the change of the angle for the saddle, 2·sin(δ/2) at an angle π − δ for a linear
molecule. Each field is a least-squares fit to energies on a stencil around the stationary point.
"""

import json
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
from pyscf import cc, gto, scf

STEPS = np.array([0.015, 0.012, 0.04])
# The atoms, and a first guess of the two bonds and the angle (none if linear).
SPECIES = {
    "hcn": ("HCN", [1.0826, 1.1754, None]),
    "hnc": ("HNC", [1.0058, 1.1891, None]),
    "saddle": ("HCN", [1.2000, 1.2070, 1.2500]),
}


@cache
def energy(atoms: str, first: float, second: float, angle: float) -> float:
    """Frozen-core CCSD(T), in hartree."""
    places = [(first * np.sin(angle), 0, first * np.cos(angle)), (0, 0, 0), (0, 0, second)]
    molecule = gto.M(atom=list(zip(atoms, places, strict=True)), basis="cc-pvdz", verbose=0)
    orbitals = scf.RHF(molecule).run(conv_tol=1e-12, conv_tol_grad=1e-7, max_cycle=200)
    cluster = cc.CCSD(orbitals, frozen=2).run(conv_tol=1e-10, conv_tol_normt=1e-7, max_cycle=200)
    if not (orbitals.converged and cluster.converged):
        raise RuntimeError(f"no convergence for {atoms} at {first}, {second}, {angle}")
    return cluster.e_tot + cluster.ccsd_t()


def fit(atoms: str, centre: np.ndarray, linear: bool, degree: int) -> dict[tuple[int, ...], float]:
    """The Taylor coefficients of the energy at `centre`, by their powers."""
    reach = range(-degree // 2, degree // 2 + 1)
    stencil = np.array([k for k in product(reach, repeat=3) if np.abs(k).sum() <= degree])
    if degree == 4:  # the far corners add cost and no information
        stencil = stencil[(stencil**2).sum(axis=1) <= 5]
    energies = []
    for shift in stencil * STEPS:
        first, second, angle = centre + shift
        if linear:
            angle = np.pi - 2 * np.arcsin(abs(shift[2]) / 2)
        energies.append(energy(atoms, first, second, angle))
    powers = [
        p
        for p in product(range(degree + 1), repeat=3)
        if sum(p) <= degree and not (linear and p[2] % 2)
    ]
    design = np.prod(stencil[:, None, :] ** np.array(powers), axis=2)
    values = np.linalg.lstsq(design, np.array(energies) - energies[0], rcond=None)[0]
    values[0] += energies[0]
    return dict(zip(powers, values / np.prod(STEPS ** np.array(powers), axis=1), strict=True))


def newton_step(field: dict[tuple[int, ...], float]) -> np.ndarray:
    unit = np.eye(3, dtype=int)
    gradient = [field.get(tuple(a), 0) for a in unit]
    hessian = np.array([[field.get(tuple(a + b), 0) for a in unit] for b in unit]) * (1 + unit)
    return -np.linalg.solve(hessian, gradient)


def force_field(atoms: str, guess: list) -> dict:
    linear = guess[2] is None
    centre = np.array([*guess[:2], np.pi if linear else guess[2]])
    while np.abs(newton_step(fit(atoms, centre, linear, 2)) / STEPS).max() > 0.1:
        centre = centre + newton_step(fit(atoms, centre, linear, 2))
    field = fit(atoms, centre, linear, 4)
    return {
        "atoms": atoms,
        "linear": linear,
        "centre": centre.tolist(),
        "hartree": {"".join(map(str, powers)): round(value, 10) for powers, value in field.items()},
    }


if __name__ == "__main__":
    fields = {name: force_field(*species) for name, species in SPECIES.items()}
    Path(__file__).with_name("force_fields.json").write_text(json.dumps(fields, indent=1) + "\n")
