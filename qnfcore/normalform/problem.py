"""A request for a normal form, checked and expanded."""

from __future__ import annotations

from dataclasses import dataclass, replace
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from qnfcore.algebra.structure import Structure, term_orders
from qnfcore.model.errors import InputError
from qnfcore.normalform.expansion import LocalExpansion, local_expansion
from qnfcore.normalform.lattice import Lattice
from qnfcore.normalform.pruning import Pruning

if TYPE_CHECKING:
    from qnfcore.model.system import System

MAX_ORDER = 250  # powers are bytes
MAX_DIGITS = 5000


def whole_number(value: Any, name: str, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if not least <= int(value) <= most:
        raise InputError(f"{name} must lie between {least} and {most}, not {value}")
    return int(value)


def checked_order(order: Any) -> int:
    checked = whole_number(order, "the order", 2, MAX_ORDER)
    if checked % 2:
        raise InputError(
            f"the order must be even, and {order} is odd: use {order - 1} or {order + 1}"
        )
    return checked


@dataclass(frozen=True)
class Problem:
    expansion: LocalExpansion
    pruning: Pruning
    structure: Structure
    active: NDArray[np.bool_]  # the rows of the expansion that enter brackets

    @classmethod
    def of(
        cls,
        system: System,
        pruning: Pruning,
        classical: bool,
        stable: bool,
        bits: int | None = None,
    ) -> Problem:
        expansion = local_expansion(
            system, pruning.order, bits=bits, stable=stable or system.stable
        )
        powers, orders = expansion.powers, term_orders(expansion.powers)
        quantum = powers[:, -1] > 0
        rows = (orders >= 2) & ~(quantum & ((orders == 2) | classical))
        structure = Structure.of(powers[rows & (orders > 2)], expansion.saddle, classical)
        return cls(expansion, pruning, structure, rows)

    def keeping(self, lattice: Lattice) -> Structure:
        """The structure, with a charge that vanishes on the terms of these resonances."""
        return replace(self.structure, charge_weights=lattice.charge_weights)
