"""The reactants and products that a system file names."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qnfcore.model import options
from qnfcore.model.entries import Entries
from qnfcore.model.errors import InputError
from qnfcore.model.reaction import SIDES, read_molecule
from qnfcore.model.system import KEYS, System, load_system
from qnfcore.model.text import FilePath
from qnfcore.model.units import Units
from qnfcore.model.yaml_file import read_yaml


@dataclass(frozen=True)
class SpeciesFile:
    """A minimum, or an atom, which has no vibrations and so no `system`."""

    path: Path
    system: System | None
    molecule: Mapping[str, Any] | None
    unit: str | None  # of energy


def load_species(path: FilePath) -> SpeciesFile:
    file = Entries(read_yaml(path, KEYS), str(path))
    if any(key in file for key in ("coordinates", "hamiltonian", "terms")):
        system = load_system(path)
        return SpeciesFile(Path(path), system, system.molecule, _unit(system.units))
    options.check_format(file)
    molecule, units = read_molecule(file), options.read_units(file)
    if molecule is None or len(molecule["atoms"]) != 1:
        raise InputError(f"{path} must have 'coordinates', or a 'molecule' of a single atom")
    return SpeciesFile(Path(path), None, molecule, _unit(units))


def named_files(reaction: Mapping[str, Any] | None, side: str) -> list[Path]:
    """The files on one side of a checked `reaction`."""
    return [Path(reaction["folder"], name) for name in reaction[side]] if reaction else []


def reaction_files(system: System) -> tuple[Path, ...]:
    """Every file that the reactants and products of a system are read from."""
    paths = [path for side in SIDES for path in named_files(system.reaction, side)]
    loaded = [load_species(path) for path in dict.fromkeys(paths)]
    return tuple(path for s in loaded for path in (s.system.files if s.system else (s.path,)))


def _unit(units: Units | None) -> str | None:
    return units.energy if units else None
