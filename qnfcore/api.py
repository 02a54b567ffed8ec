"""The public normal form. The commands call the same methods."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qnfcore.model.errors import InputError, QnfWarning
from qnfcore.model.system import System, load_system
from qnfcore.normalform.form import Form
from qnfcore.observables import arguments, scattering
from qnfcore.observables.precision import magnitude, working_precision
from qnfcore.observables.series.estimate import COLUMNS, Estimate, best
from qnfcore.observables.series.large_order import LargeOrder, large_order
from qnfcore.observables.series.lookahead import last_order_read, lengthened
from qnfcore.observables.spectrum import energy_terms, spectrum

Order = int | Literal["auto"] | None

_SHOWN_ORDER = "shown_order"  # key of a stored form that also holds the orders looked ahead to


class NormalForm:
    """K(I, J2, …, Jf, hbar) to some order. Get one from `normal_form` or `load_normal_form`.

    The observables take `order`, a lower order or "auto" for the best one of each value, and
    most take `resum`. They return an `Estimate`: arrays `value`, `error` and `status`.
    """

    def __init__(
        self, form: Form, system: System | None = None, threads: int | None = None
    ) -> None:
        self._longest, self._system, self._threads = form, system, threads
        self._form = form.truncated(form.metadata.get(_SHOWN_ORDER, form.order))

    def __repr__(self) -> str:
        kind = "saddle" if self._form.saddle else "stable equilibrium"
        return f"<NormalForm of a {kind}: {self.dof} degrees of freedom, order {self.order}>"

    @property
    def order(self) -> int:
        return self._form.order

    @property
    def dof(self) -> int:
        return self._form.dof

    @property
    def hbar(self) -> Any:
        return self._form.hbar

    @property
    def frequencies(self) -> NDArray[np.float64]:
        """λ (ω1 at a stable equilibrium), ω2, …, ωf."""
        return self._form.frequencies

    @property
    def columns(self) -> list[str]:
        """The variables of K: the names of the columns of `powers`."""
        return self._form.columns

    @property
    def powers(self) -> NDArray[np.int64]:
        """One row for each term of K's diagonal part."""
        return self._form.powers.copy()

    @property
    def coefficients(self) -> NDArray[Any]:
        return self._form.coefficients.copy()

    def with_hbar(self, hbar: Any) -> NormalForm:
        """The same K at another value of hbar."""
        with working_precision(self._form):
            value = arguments.real_numbers(self._form, hbar, "hbar")
        if value.ndim or not value.item() > 0:
            raise InputError(f"hbar must be one positive number, not {hbar!r}")
        self._extended(self.order)  # once, for a whole sweep
        other = copy(self)
        metadata = self._longest.metadata
        overrides = metadata.get("overrides", {}) | {"hbar": str(value.item())}
        other._longest = replace(
            self._longest, hbar=value.item(), metadata=metadata | {"overrides": overrides}
        )
        other._form = replace(self._form, hbar=value.item())
        return other

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a `.qnf` file, with the further orders that the error bars read."""
        from qnfcore.normalform.storage import save_form

        form = self._extended(self.order)
        save_form(replace(form, metadata={**form.metadata, _SHOWN_ORDER: self.order}), path)

    def generators(self) -> dict[int, Any]:
        """The generators W_n of the Lie transforms, by n."""
        from qnfcore.normalform.compute import compute_generators

        if self._system is None:
            raise InputError("a stored normal form holds no generators; start from the system file")
        return compute_generators(self._system, self.order, **self._settings())

    def resonances(
        self,
        max_quanta: ArrayLike | None = None,
        *,
        total_quanta: int | None = None,
        order: Order = None,
        resum: bool = False,
    ) -> Estimate:
        """Complex energies of the states with n_k ≤ max_quanta[k] and Σ n_k ≤ total_quanta.

        At a stable equilibrium they are the real `levels`.
        """
        quanta = arguments.requested_states(self._form, max_quanta, total_quanta)
        return self._estimate(lambda form, orders: spectrum(form, quanta, orders, resum), order)

    def levels(
        self,
        max_quanta: ArrayLike | None = None,
        *,
        total_quanta: int | None = None,
        order: Order = None,
        resum: bool = False,
    ) -> Estimate:
        """Energy levels at a stable equilibrium, for states chosen as in `resonances`."""
        if self._form.saddle:
            raise InputError("this is the normal form of a saddle: it has resonances, not levels")
        return self.resonances(max_quanta, total_quanta=total_quanta, order=order, resum=resum)

    def probability(
        self, energies: ArrayLike, *, order: Order = None, resum: bool = False
    ) -> Estimate:
        """The cumulative reaction probability N(E)."""
        from qnfcore.observables.probability import probability

        return self._of_energy(probability, energies, order, resum=resum)

    def transmission(
        self,
        energies: ArrayLike,
        channel: ArrayLike | None = None,
        *,
        order: Order = None,
        resum: bool = False,
    ) -> Estimate:
        """T_n(E) of the channel n = (n2, …, nf); by default of the lowest."""
        from qnfcore.observables.probability import probability

        quanta = arguments.bath_state(self._form, channel)
        return self._of_energy(probability, energies, order, resum=resum, channel=quanta)

    def flux(self, energies: ArrayLike, *, order: Order = None) -> Estimate:
        """The classical flux through the dividing surface, over (2π hbar)^(f − 1)."""
        from qnfcore.observables.flux import flux

        return self._of_energy(flux, energies, order)

    def rates(
        self,
        temperatures: ArrayLike,
        *,
        order: Order = None,
        energy_unit: str | None = None,
        thresholds: Any = None,
        reactants: Any = None,
        products: Any = None,
    ) -> dict[str, NDArray[Any]]:
        """κ(T), and k(T) where reactants are given: the columns of `qnf rates`, by name."""
        from qnfcore.observables.rates.reaction import build_reaction
        from qnfcore.observables.rates.table import rate_table

        orders = self._orders(order)
        reaction = build_reaction(
            self._extended(orders[-1]),
            self._system,
            orders[-1],
            energy_unit=energy_unit,
            thresholds=thresholds,
            reactants=reactants,
            products=products,
            threads=self._threads,
        )
        return rate_table(reaction, temperatures, orders, best=order == "auto").arrays()

    def s_matrix(self, energies: ArrayLike, channel: ArrayLike | None = None) -> NDArray[Any]:
        """The local S-matrix of a channel: S[…, incoming, outgoing], with + first and − second."""
        with working_precision(self._form):
            theta = self._action(energies, channel)
            return scattering.s_matrix(theta.ravel(), self.hbar).reshape(*theta.shape, 2, 2)

    def eigenfunctions(
        self, x: ArrayLike, energy: Any, channel: ArrayLike | None = None
    ) -> tuple[NDArray[Any], NDArray[Any]]:
        """The incoming and outgoing eigenfunctions of I = (x p + p x)/2, each as [±, …]."""
        with working_precision(self._form):
            points, theta = (
                arguments.real_numbers(self._form, x, "x"),
                self._action(energy, channel),
            )
            if theta.ndim:
                raise InputError("the eigenfunctions take one energy")
            if (points == 0).any():
                raise InputError("the eigenfunctions are singular at x = 0")
            pair = scattering.eigenfunctions(points.ravel(), theta.item(), self.hbar)
            return pair[0].reshape(2, *points.shape), pair[1].reshape(2, *points.shape)

    def large_order(
        self, max_quanta: ArrayLike | None = None, *, total_quanta: int | None = None
    ) -> LargeOrder:
        """How the series of each resonance or level grows; by default of the lowest."""
        if max_quanta is None and total_quanta is None:
            total_quanta = 0
        quanta = arguments.requested_states(self._form, max_quanta, total_quanta)
        if self.order > (self._form.known_order or self.order):
            known = self._form.known_order
            warnings.warn(f"the input determines only order {known}", QnfWarning, stacklevel=2)
        with working_precision(self._form):
            terms = energy_terms(self._form, quanta, self.order)
            return large_order(quanta, magnitude(terms.values), terms.noise, float(self.hbar))

    def _settings(self) -> dict[str, Any]:
        form = self._form
        return {
            "digits": form.digits,
            "classical": form.classical,
            "stable": not form.saddle,
            "threads": self._threads,
        }

    def _extended(self, order: int) -> Form:
        """The form with the orders that the error bars at `order` read, as far as they exist."""
        if self._system is not None:
            self._longest = lengthened(self._longest, order, self._computed)
        return self._longest.truncated(last_order_read(self._longest, order))

    def _computed(self, order: int) -> Form:
        from qnfcore.normalform.compute import compute_form

        assert self._system
        longer = compute_form(self._system, order, **self._settings())
        return replace(longer, hbar=self.hbar, metadata=self._longest.metadata)

    def _estimate(
        self, quantity: Callable[[Form, Iterable[int]], list[Estimate]], order: Order
    ) -> Estimate:
        orders = self._orders(order)
        form = self._extended(orders[-1])
        with working_precision(form):
            return best(quantity(form, orders))

    def _orders(self, order: Order) -> list[int]:
        """The orders to choose from."""
        if isinstance(order, str) and order == "auto":
            return list(range(min(4, self.order), self.order + 1, 2))
        wanted = self.order if order is None else arguments.checked_order(order)
        if wanted > self.order:
            raise InputError(f"order {wanted} is beyond this normal form's order, {self.order}")
        return [wanted]

    def _energies(self, energies: ArrayLike) -> NDArray[Any]:
        if not self._form.saddle:
            raise InputError("nothing reacts at a stable equilibrium: this needs a saddle")
        with working_precision(self._form):
            return arguments.real_numbers(self._form, energies, "the energies")

    def _of_energy(
        self, quantity: Callable[..., Any], energies: ArrayLike, order: Order, **options: Any
    ) -> Estimate:
        grid = self._energies(energies)
        flat = self._estimate(
            lambda form, orders: quantity(form, grid.ravel(), orders, **options), order
        )
        return Estimate(**{name: getattr(flat, name).reshape(grid.shape) for name in COLUMNS})

    def _action(self, energies: ArrayLike, channel: ArrayLike | None) -> NDArray[Any]:
        grid, quanta = self._energies(energies), arguments.bath_state(self._form, channel)
        return scattering.channel_action(self._form, grid.ravel(), quanta).reshape(grid.shape)


def normal_form(
    system: System | str | os.PathLike[str],
    order: int,
    *,
    digits: int | None = None,
    classical: bool = False,
    stable: bool = False,
    threads: int | None = None,
) -> NormalForm:
    """The normal form of a system, or of the system file at a path, to an even order.

    digits: decimal digits to carry, in place of doubles.
    classical: the limit hbar → 0.
    stable: at a stable equilibrium, not a saddle.
    threads: how many to use; by default all that are granted.
    """
    from qnfcore.normalform.compute import compute_form

    if isinstance(system, str | os.PathLike):
        system = load_system(system)
    if not isinstance(system, System):
        raise InputError(f"system must be a System or a path, not {type(system).__name__}")
    form = compute_form(
        system,
        arguments.checked_order(order),
        digits=digits,
        classical=classical,
        stable=stable,
        threads=threads,
    )
    return NormalForm(form, system, threads)


def load_normal_form(path: str | os.PathLike[str]) -> NormalForm:
    """Read a `.qnf` file."""
    from qnfcore.normalform.storage import load_form

    return NormalForm(load_form(path))
