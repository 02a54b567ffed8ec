"""System files for HCN → HNC and DCN → DNC, from force_fields.json.

Each holds Watson's Hamiltonian at J = 0 in mass-weighted vibrational coordinates q:

    H = Σ p²/2 + V(bonds(q), bend(q)) + Σ_a π_a²/(2 I_a) − hbar² Σ_a 1/(8 I_a),

with π_a = Σ ζ^a_ij q_i p_j. A linear molecule lacks the last term, and the one of its own axis.
The Weyl symbol of π_a² is π_a² − hbar² Σ_ij (ζ^a_ij)²/4. qnf finds the normal modes itself.
"""

import json
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import yaml

HERE = Path(__file__).parent
MASSES = {"H": 1.007825, "D": 2.014102, "C": 12.0, "N": 14.003074}


def total(terms: Iterable[tuple[float, str]]) -> str:
    text = " + ".join(f"{value:.12g}{factor}" for value, factor in terms if abs(value) > 1e-12)
    return text.replace("+ -", "- ") or "0"


def vibrations(places: np.ndarray, masses: np.ndarray, linear: bool) -> np.ndarray:
    """An orthonormal basis [mode, atom, axis] from Wilson's vectors of the bonds and bends."""
    first, second, zero = places[0] - places[1], places[2] - places[1], np.zeros(3)
    pairs = [(first, zero), (zero, second)]
    for normal in np.eye(3)[[1, 0] if linear else [1]]:
        turns = [np.cross(normal, bond) / (bond @ bond) for bond in (first, -second)]
        pairs.append((turns[0], turns[1]))
    vectors = np.array([(a, -a - b, b) for a, b in pairs]) / np.sqrt(masses)[:, None]
    return np.linalg.qr(vectors.reshape(len(pairs), 9).T)[0].T.reshape(-1, 3, 3)


def potential(field: dict, places: np.ndarray, shifts: np.ndarray) -> dict[str, str]:
    """Definitions that end in V. `shifts[mode, atom, axis]` is the displacement for each q."""
    formulas = {}
    for bond, atom in ("a", 0), ("b", 2):
        for axis, name in enumerate("xyz"):
            slopes = shifts[:, atom, axis] - shifts[:, 1, axis]
            terms = [(slope, f"*q{k + 1}") for k, slope in enumerate(slopes)]
            formulas[bond + name] = total([(places[atom, axis], ""), *terms])
        formulas[f"r{bond}"] = f"sqrt({bond}x**2 + {bond}y**2 + {bond}z**2)"
    first, second, angle = field["centre"]
    formulas |= {
        "cosine": "(ax*bx + ay*by + az*bz)/(ra*rb)",
        "s1": f"ra - {first:.12g}",
        "s2": f"rb - {second:.12g}",
        "s3": "2*(1 + cosine)" if field["linear"] else f"acos(cosine) - {angle:.12g}",
    }
    terms = []
    for digits, value in field["hartree"].items():
        powers = [int(digit) for digit in digits]
        powers[2] //= 2 if field["linear"] else 1  # s3 is then the square of the bend
        factors = [f"*s{k + 1}" + f"**{n}" * (n > 1) for k, n in enumerate(powers) if n]
        terms += [(value, "".join(factors))] if factors else []
    return formulas | {"V": total(terms)}


def system(field: dict, hydrogen: str) -> dict:
    symbols = field["atoms"].replace("H", hydrogen)
    masses = np.array([MASSES[symbol] for symbol in symbols])
    first, second, angle = field["centre"]
    places = np.array(
        [(first * np.sin(angle), 0, first * np.cos(angle)), (0, 0, 0), (0, 0, second)]
    )
    modes = vibrations(places, masses, field["linear"])
    definitions = potential(field, places, modes / np.sqrt(masses)[:, None])

    centred = places - np.average(places, axis=0, weights=masses)
    spread, axes = np.linalg.eigh(centred.T * masses @ centred)
    zetas = np.cross(modes[:, None], modes[None, :]).sum(axis=2) @ axes
    rotation, constant = [], 0.0
    for k, moment in enumerate((spread.sum() - spread)[: 2 if field["linear"] else 3]):
        zeta = zetas[:, :, k]
        terms = [(value, f"*q{i + 1}*p{j + 1}") for (i, j), value in np.ndenumerate(zeta)]
        if total(terms) != "0":
            definitions[f"pi{k + 1}"] = total(terms)
            rotation.append((1 / (2 * moment), f"*pi{k + 1}**2"))
        constant -= ((zeta**2).sum() + (not field["linear"])) / (8 * moment)

    numbers = range(1, len(modes) + 1)
    kinetic = " + ".join(f"p{k}**2" for k in numbers)
    return {
        "units": {"energy": "hartree", "length": "angstrom", "mass": "amu"},
        "coordinates": [f"q{k}" for k in numbers],
        "momenta": [f"p{k}" for k in numbers],
        "equilibrium": "stable" if field["linear"] else "saddle",
        "known_order": 4,
        "resonances": {"near": "keep", "threshold": 0.3},
        "definitions": definitions,
        "hamiltonian": f"({kinetic})/2 + V + {total([*rotation, (constant, '*hbar**2')])}",
        "molecule": {
            "name": symbols,
            "energy": field["hartree"]["000"],
            "multiplicity": 1,
            "symmetry_number": 1,
            "atoms": [
                [s, *place.round(7).tolist()] for s, place in zip(symbols, places, strict=True)
            ],
        },
    }


def write(folder: Path) -> None:
    fields = json.loads((HERE / "force_fields.json").read_text())
    for hydrogen, *names in ("H", "hcn", "hnc", "saddle"), ("D", "dcn", "dnc", "saddle_d"):
        files = [system(fields[key], hydrogen) for key in ("hcn", "hnc", "saddle")]
        del files[2]["molecule"]["name"]
        files[2]["reaction"] = {"reactants": [f"{names[0]}.yaml"], "products": [f"{names[1]}.yaml"]}
        for name, content in zip(names, files, strict=True):
            text = yaml.dump(content, Dumper=Dumper, sort_keys=False, width=92)
            (folder / f"{name}.yaml").write_text(f"# Written by write_systems.py.\n{text}")


class Dumper(yaml.SafeDumper):
    """Writes a flat list on one line."""

    def represent_list(self, items: list) -> yaml.Node:
        flat = not isinstance(items[0], list)
        return self.represent_sequence("tag:yaml.org,2002:seq", items, flow_style=flat)


Dumper.add_representer(list, Dumper.represent_list)

if __name__ == "__main__":
    write(HERE)
