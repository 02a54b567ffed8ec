"""A saddle with its reactants and products, checked against one another."""

import os
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import constants

from qnfcore.model.errors import InputError, QnfWarning
from qnfcore.model.reaction import read_energy
from qnfcore.model.reaction_species import load_species, named_files
from qnfcore.model.system import System, load_system
from qnfcore.model.text import FilePath
from qnfcore.model.units import si_value, unit_name
from qnfcore.normalform.form import Form
from qnfcore.normalform.progress import LOG
from qnfcore.observables.precision import in_doubles
from qnfcore.observables.rates.corrections import Asymptotes
from qnfcore.observables.rates.quadrature import Floats
from qnfcore.observables.rates.species import Species
from qnfcore.observables.series.lookahead import extended_order, lengthened

_MASS_TOLERANCE = 0.01  # amu
_IMPLAUSIBLE = 0.5  # hartree, between a saddle and its reactants or products
_MOST_DESCENDED = 30  # degrees of freedom


@dataclass(frozen=True)
class Reaction:
    saddle: Species
    reactants: tuple[Species, ...]
    products: tuple[Species, ...]
    stated: Asymptotes
    system: System | None

    @property
    def form(self) -> Form:
        assert self.saddle.form is not None
        return self.saddle.form

    @property
    def unit(self) -> str | None:
        return self.saddle.unit

    @property
    def rate_unit(self) -> str:
        if self.unit is None:
            return "1/time"
        return "1/s" if len(self.reactants) == 1 else "cm3/s"

    def thermal(self, temperatures: Floats) -> Floats:
        """kT. Without units a temperature is an energy already."""
        return temperatures * (constants.k / si_value(self.unit) if self.unit else 1)

    def _offset(self, side: Sequence[Species]) -> float:
        return sum(species.energy for species in side) - self.saddle.energy

    def asymptotes(self, order: int) -> Asymptotes:
        """The lowest levels of reactants and products, on the scale of the saddle's K."""
        if self.stated or not self.reactants:
            return self.stated or self._valleys
        first, second = (
            self._offset(side) + sum(species.ground(order) for species in side)
            for side in (self.reactants, self.products or self.reactants)
        )
        if not self.products and self._valleys:  # the valley that is not the reactants'
            second = max(self._valleys, key=lambda energy: abs(energy - first))
        return first, second

    @cached_property
    def _valleys(self) -> Asymptotes:
        # A force field says nothing about where its valleys lead.
        if self.system is None or self.form.known_order or self.form.dof > _MOST_DESCENDED:
            return None
        from qnfcore.observables.rates.valleys import find_asymptotes

        return find_asymptotes(self.system, float(self.form.hbar))

    def log_plain_rate(self, thermal: Floats) -> Floats:
        """Eyring's formula with rigid rotors and harmonic oscillators."""
        planck = constants.h / si_value(self.unit) if self.unit else 2 * np.pi * self.form.hbar
        reactants = sum(species.log_partition(thermal) for species in self.reactants)
        ratio = self.saddle.log_partition(thermal) - reactants
        return np.log(thermal / planck) + ratio + self._offset(self.reactants) / thermal

    def check(self) -> None:
        if len(self.reactants) > 2:
            raise InputError(f"a reaction has one or two reactants, not {len(self.reactants)}")
        if self.products and not self.reactants:
            raise InputError("products are given without reactants")
        for name, side in ("reactants", self.reactants), ("products", self.products):
            if side:
                self._check_side(name, side)
        for species in (self.saddle, *self.reactants, *self.products):
            for doubt in (species.molecule or {}).get("warnings", ()):
                _warn(doubt)
        if self.reactants and not (self.products or self.stated or self._valleys):
            _warn(
                "no products are given, so tunnelling is that of a symmetric barrier; "
                "for an endothermic reaction it is overestimated"
            )

    def _check_side(self, name: str, side: Sequence[Species]) -> None:
        group = (self.saddle, *side)
        if len(side) == 1 and not any(species.atoms for species in group):
            # A model on one energy scale, without rotation.
            if side[0].form and side[0].form.dof != self.form.dof:
                counts = f"{side[0].form.dof} and {self.form.dof}"
                _warn(f"{side[0].file} and the saddle differ in their degrees of freedom: {counts}")
            return
        if bare := [species for species in group if not species.atoms]:
            raise InputError(f"{bare[0].file} needs a 'molecule' with its atoms")
        if self.unit is None:
            raise InputError(f"{self.saddle.file} needs 'units', or --energy-unit, for a rate")
        composition = sum((species.composition for species in side), Counter[str]())
        if composition != self.saddle.composition:
            formulas = _formula(composition), _formula(self.saddle.composition)
            raise InputError(f"the {name} add up to {formulas[0]}, but the saddle is {formulas[1]}")
        mass = sum(species.mass for species in side)
        if abs(mass - self.saddle.mass) > _MASS_TOLERANCE:
            raise InputError(
                f"the {name} weigh {mass:.3f} amu and the saddle {self.saddle.mass:.3f} amu: "
                "they are not the same isotopologue"
            )
        gap = self._offset(side) * si_value(self.unit) / si_value("hartree")
        if abs(gap) > _IMPLAUSIBLE:
            _warn(f"the {name} lie {gap:.3g} hartree from the saddle: is the method the same?")


def build_reaction(
    form: Form,
    system: System | None,
    order: int,
    *,
    energy_unit: str | None = None,
    thresholds: Sequence[Any] | None = None,
    reactants: Sequence[FilePath] | None = None,
    products: Sequence[FilePath] | None = None,
    threads: int | None = None,
) -> Reaction:
    """The reaction through a saddle. The options replace what its file says."""
    if not form.saddle:
        raise InputError("nothing reacts at a stable equilibrium: rates need a saddle")
    if form.classical:
        raise InputError("rates need the quantum normal form, not the classical one")
    file = str(system.path if system else form.metadata.get("system", "the stored form"))
    fallback = unit_name("energy", energy_unit) if energy_unit else None
    unit = (form.metadata.get("units") or {}).get("energy", fallback)
    if fallback and unit != fallback:
        raise InputError(f"{file} is in {unit}, not in {fallback}")
    molecule, given = form.metadata.get("molecule"), form.metadata.get("reaction")
    saddle = Species(file, Path(file).stem, in_doubles(form), molecule, unit, unit)

    def side(name: str, paths: Sequence[FilePath] | None) -> tuple[Species, ...]:
        files = named_files(given, name) if paths is None else _paths(paths, name)
        return tuple(_minimum(path, saddle, order, fallback, threads) for path in files)

    energies = given and given["thresholds"]
    if thresholds is not None:
        if isinstance(thresholds, str) or np.shape(thresholds) != (2,):
            raise InputError("the thresholds are two energies: the reactants' and the products'")
        energies = [read_energy(str(value)) for value in thresholds]
    stated = (saddle.converted(energies[0]), saddle.converted(energies[1])) if energies else None
    sides = side("reactants", reactants), side("products", products)
    reaction = Reaction(saddle, *sides, stated, system)
    reaction.check()
    return reaction


def _paths(given: Any, name: str) -> list[FilePath]:
    paths = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for path in paths:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"the {name} are paths of system files, not a {type(path).__name__}")
    return paths


def _like_saddle(system: System, saddle: Species) -> System:
    """The species with the values that were set for the saddle. A rate has one hbar."""
    assert saddle.form
    overrides = saddle.form.metadata.get("overrides", {})
    # With a unit of energy, Planck's constant is nature's.
    names = [*system.parameters, *(() if saddle.unit else ["hbar"])]
    if shared := {name: overrides[name] for name in names if name in overrides}:
        LOG.info(f"{system.path} takes the saddle's {', '.join(shared)}")
        system = load_system(system.path, shared)
    comparable = "hbar" in overrides or not (system.units or saddle.form.metadata.get("units"))
    if comparable and not np.isclose(float(system.hbar), saddle.form.hbar, rtol=1e-9, atol=0):
        raise InputError(
            f"hbar is {float(system.hbar):.10g}, but the saddle's is {saddle.form.hbar:.10g}; "
            "a rate needs the same for both"
        )
    return system


def _minimum(
    path: FilePath, saddle: Species, order: int, fallback: str | None, threads: int | None
) -> Species:
    from qnfcore.normalform.compute import compute_form

    read, form = load_species(path), None
    if system := read.system:
        longest = extended_order(system.dof, order, None, system.known_order)
        try:
            compute = partial(
                compute_form, _like_saddle(system, saddle), stable=True, threads=threads
            )
            form = lengthened(compute(longest), order, compute)
        except InputError as error:
            raise InputError(f"in the reactant or product {path}: {error}") from error
    own_unit = read.unit or fallback
    return Species(str(path), Path(path).stem, form, read.molecule, own_unit, saddle.unit)


def _formula(composition: Counter[str]) -> str:
    return "".join(f"{symbol}{n if n > 1 else ''}" for symbol, n in sorted(composition.items()))


def _warn(message: str) -> None:
    warnings.warn(message, QnfWarning, stacklevel=2)
