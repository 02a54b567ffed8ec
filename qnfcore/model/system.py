"""A system file as a checked Hamiltonian."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qnfcore.model import options
from qnfcore.model.entries import Entries
from qnfcore.model.errors import InputError
from qnfcore.model.program import Program
from qnfcore.model.reaction import read_molecule, read_reaction
from qnfcore.model.symbols import Symbols
from qnfcore.model.text import FilePath, quoted, refusal
from qnfcore.model.units import Units
from qnfcore.model.yaml_file import read_yaml

if TYPE_CHECKING:
    from qnfcore.model.terms import Terms

KEYS = (
    *("coordinates", "momenta", "hbar", "parameters", "definitions", "hamiltonian", "terms"),
    *("guess", "units", "equilibrium", "resonances", "known_order", "molecule", "reaction"),
    *("title", "description", "format"),
)


@dataclass(frozen=True, eq=False)
class System:
    """A Weyl symbol H(q, p, hbar), and what its file says about it. Made by `load_system`.

    H is the sum of `program` and `terms`, whose variables are q…, p…, hbar. Numbers are exactly
    as typed. `guess` holds the coordinates, then the momenta.
    """

    path: Path
    coordinates: tuple[str, ...]
    momenta: tuple[str, ...]
    hbar: Fraction
    parameters: Mapping[str, Fraction]
    guess: tuple[Fraction, ...]
    program: Program = field(repr=False)
    terms: Terms | None = field(default=None, repr=False)
    units: Units | None = None
    stable: bool = False
    keep_near: bool = False
    resonance_threshold: float | None = None
    named_resonances: tuple[tuple[int, ...], ...] = ()
    known_order: int | None = None
    molecule: Mapping[str, Any] | None = None
    reaction: Mapping[str, Any] | None = None
    _overrides: Mapping[str, str] = field(default_factory=dict, repr=False)  # as typed

    @property
    def dof(self) -> int:
        """The number of degrees of freedom."""
        return len(self.coordinates)

    @property
    def files(self) -> tuple[Path, ...]:
        """Every file that the system was read from."""
        return (self.path, self.terms.path) if self.terms else (self.path,)

    @cached_property
    def fingerprint(self) -> str:
        """SHA-256 of the meaning. Comments, layout, paths and spellings do not enter."""
        import hashlib
        import json

        meaning = [
            *(self.dof, self.hbar, self.guess, self.program.steps, self.units and vars(self.units)),
            *(self.stable, self.known_order),
            *(self.keep_near, self.resonance_threshold, self.named_resonances),
            *(self.molecule, self.reaction and {**self.reaction, "folder": None}),
        ]
        digest = hashlib.sha256(json.dumps(meaning, default=str, sort_keys=True).encode())
        for block in self.terms.content() if self.terms else ():
            digest.update(block)
        return digest.hexdigest()

    def evaluate(self, q: Sequence[Any], p: Sequence[Any], hbar: Any = None) -> Any:
        """H as a complex array. `q` and `p` each hold `dof` arrays that broadcast together.

        The value is inf or nan where the formula is singular.
        """
        import numpy as np

        from qnfcore.model.arrays import ComplexArrays

        if not len(q) == len(p) == self.dof:
            raise InputError(f"q and p must each hold {self.dof} values or arrays")
        hbar = float(self.hbar) if hbar is None else hbar
        variables = [np.asarray(value, dtype=complex) for value in (*q, *p, hbar)]
        total = np.zeros(np.broadcast_shapes(*{value.shape for value in variables}), complex)
        with np.errstate(all="ignore"):
            total += self.program.run(variables, ComplexArrays())
            if self.terms:
                total += self.terms.evaluate(variables)
        return total


def load_system(
    path: FilePath, parameters: Mapping[str, str | int | float | Fraction] | None = None
) -> System:
    """Read and check a system file. `parameters` replace the file's own, and may name `hbar`.

    Raises `InputError`, with the file and place, for anything that cannot be used.
    """
    file = Entries(read_yaml(path, KEYS), str(path))
    options.check_format(file)
    symbols = Symbols(file, parameters or {})
    units = options.read_units(file)
    resonances = options.read_resonances(file, len(symbols.coordinates))
    return System(
        path=Path(path),
        coordinates=tuple(map(str, symbols.coordinates)),
        momenta=tuple(map(str, symbols.momenta)),
        parameters=symbols.parameters,
        program=symbols.hamiltonian(),
        hbar=_hbar(file, symbols, units),
        guess=symbols.guess(),
        units=units,
        stable=file.choice("equilibrium", ("saddle", "stable")) == "stable",
        keep_near=resonances.keep_near,
        resonance_threshold=resonances.threshold,
        named_resonances=resonances.named,
        known_order=options.read_known_order(file),
        molecule=read_molecule(file),
        reaction=read_reaction(file, path),
        _overrides={str(name): str(typed) for name, typed in symbols.overrides.items()},
        terms=_terms(file, Path(path), symbols.variables),  # last: it may take seconds
    )


def _hbar(file: Entries, symbols: Symbols, units: Units | None) -> Fraction:
    typed = symbols.overrides.get("hbar")
    if typed is None and "hbar" in file:
        typed = file.text("hbar", "a number")
    if typed is not None:
        hbar = symbols.constant(typed, "hbar")[1]
        options.check_hbar(hbar, typed, units, on_purpose="hbar" in symbols.overrides)
        return hbar
    if units and (derived := units.hbar):
        return derived
    raise file.error(
        "hbar", "'hbar' is missing: give its value, or 'units' of energy, length and mass"
    )


def _terms(file: Entries, path: Path, variables: Sequence[str]) -> Terms | None:
    if "terms" not in file:
        return None
    from qnfcore.model.terms import read_terms

    return read_terms(_table_path(file, path), variables)


def _table_path(file: Entries, path: Path) -> Path:
    name = file.text("terms", "the name of a file")
    # A name written on Windows may have backslashes.
    for table in (path.parent / name, path.parent / name.replace("\\", "/")):
        if os.path.isfile(table):
            return table
    raise refusal(name, f"the table of terms {quoted(name)} is not a file in {path.parent}/")
