"""The graded polynomials of one computation, and the monomials that they can hold.

Mode k has the variables x = q − c·p and y = q + c·p, with c = 1 for a real mode (only mode 0 can
be one) and c = i for the others. A polynomial is homogeneous: hbar has order 2, and fills up the
degree of each monomial to the polynomial's order, so that its power is never stored.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from math import factorial
from typing import Any, NamedTuple

import numpy as np

from qnfcore.algebra.compiled import inline, kernel
from qnfcore.algebra.locality import Locality, linked, tabulate_locality
from qnfcore.algebra.monomials import (
    Halves,
    pack,
    slot_bases,
    tabulate_halves,
    tabulate_products,
    unpack,
)
from qnfcore.algebra.numbers import Array, Numbers
from qnfcore.algebra.structure import Structure
from qnfcore.algebra.symmetry import leads, list_orbits
from qnfcore.algebra.threads import Result, Team

CHARGE_SLACK = 1e-3  # charges are sums of single-precision weights


@dataclass(frozen=True)
class Polynomial:
    """Terms of one order: ascending keys of leading monomials, and their coefficients."""

    order: int
    keys: Array
    values: Array
    odd: bool = False  # under time reversal

    def __len__(self) -> int:
        return len(self.keys)

    def select(self, rows: Array) -> "Polynomial":
        return Polynomial(self.order, self.keys[rows], self.values[rows], self.odd)


def _charge(charges: Array, a: int, b: int) -> float:
    total = np.float32(0)
    for group in range(charges.shape[1]):
        total += abs(charges[a, group] - charges[b, group])
    return total  # type: ignore[return-value]


charge = inline(_charge, fastmath=True)


class _Filter(NamedTuple):
    """Tests on a pair of halves that a monomial of one order must pass."""

    degrees: Array  # [d_a, d_b]
    parity: Array  # [half]: equal for both
    locality: Locality
    charges: Array
    limit: float
    # Pairs with |level_a − level_b| < max(window_a, window_b) count as uncharged.
    level: Array
    window: Array


@kernel
def _list_monomials(
    begin: int, end: int, halves: Halves, reversible: bool, test: _Filter, keys: Array, out: Array
) -> int:
    """Write as many keys and charges as fit, and return how many there are."""
    count = 0
    for a in range(begin, end):
        for degree in range(test.degrees.shape[1]):
            if not test.degrees[halves.degree[a], degree]:
                continue
            stop = halves.first[degree + 1]
            for b in range(halves.first[degree], min(stop, a + 1) if reversible else stop):
                if not linked(test.locality, a, b) or test.parity[a] != test.parity[b]:
                    continue
                size = charge(test.charges, a, b)
                if halves.real_power[a] == halves.real_power[b] and abs(
                    test.level[a] - test.level[b]
                ) < max(test.window[a], test.window[b]):
                    size = 0
                if size <= test.limit and leads(halves, reversible, a, b):
                    if count < len(keys):
                        keys[count], out[count] = pack(a, b), size
                    count += 1
    return count


class Space:
    """Tables for the polynomials of a structure whose charge at order s is at most limits[s]."""

    def __init__(
        self, structure: Structure, limits: dict[int, int], numbers: Numbers, team: Team
    ) -> None:
        self.structure, self.numbers, self._team = structure, numbers, team
        self._total, self._workspace = numbers.new_total(), numbers.zeros(0)
        order, top = max(limits), structure.top_half_degree(limits)
        self.halves = halves = tabulate_halves(
            structure.distances <= order - 2, top, order, structure.first_is_real
        )
        self.charges = (halves.exponents @ structure.charge_weights).astype(np.float32)
        self.factorials = self._products([factorial(n) for n in range(top + 1)])
        self.inverse_factorials = self._products(
            [Fraction(1, factorial(n)) for n in range(top + 1)]
        )
        self.slot_bases = cache(lambda degree: slot_bases(halves, degree))
        self._limits = limits
        self.products = tabulate_products(halves, order)
        self.lowest_mode = np.append(structure.dof, (halves.exponents[1:] > 0).argmax(axis=1))
        self._widest_order = 2 + int(structure.distances[np.isfinite(structure.distances)].max())
        self._localities: dict[int, Locality] = {}
        self._parity = np.bitwise_xor.reduce(halves.exponents % 2 * structure.parities, axis=1)
        self._watched: dict[int, tuple[Array, Array]] = {}
        self._listed: dict[int, tuple[Array, Array]] = {}

    def _products(self, factors: list[int] | list[Fraction]) -> Array:
        """Π_k factors[a_k] for each half a."""
        table = self.numbers.encode(self.numbers.exact(factors))
        depth = min(self.structure.dof, len(factors) - 1)
        columns = np.sort(self.halves.exponents, axis=1)[:, -depth:].T
        result = table[columns[0]]
        for column in columns[1:]:
            result = self.numbers.product(result, table[column])
        return result

    def share(
        self, job: Callable[[int, int, Array], Result], items: Any, work: float
    ) -> list[Result]:
        """`Team.share`, where each range also gets a sum of its own to work in."""
        if not self._team.helps(work):
            return [job(0, items if isinstance(items, int) else len(items) - 1, self._total)]
        return self._team.share(lambda *ends: job(*ends, self.numbers.new_total()), items, work)

    def workspace(self, count: int) -> Array:
        """Numbers with any content, until the next call. Fresh pages are slow to touch."""
        if len(self._workspace) < count:
            self._workspace = self.numbers.zeros(count + count // 2)
        return self._workspace[:count]

    def locality(self, order: int) -> Locality:
        order = min(order, self._widest_order)
        if order not in self._localities:
            close = self.structure.distances <= order - 2
            self._localities[order] = tabulate_locality(self.halves.exponents, close)
        return self._localities[order]

    def watch(self, order: int, level: Array, window: Array) -> None:
        """At this order, treat the monomials whose halves have close levels as uncharged."""
        self._watched[order] = level, window

    def monomials(self, order: int, limit: int) -> Array:
        """The keys of every leading monomial that can occur with a charge within the limit."""
        if order not in self._listed:
            self._listed[order] = self._list(order)
        keys, charges = self._listed[order]
        if limit >= min(order, self._limits[order]):
            return keys
        return keys[charges <= limit + CHARGE_SLACK]

    def _list(self, order: int) -> tuple[Array, Array]:
        structure, halves, limit = self.structure, self.halves, self._limits[order]
        unwatched = np.zeros(len(halves.degree))
        degrees = structure.half_degrees(order, order if order in self._watched else limit)
        test = _Filter(
            degrees,
            self._parity,
            self.locality(order),
            self.charges,
            limit + CHARGE_SLACK,
            *self._watched.get(order, (unwatched, unwatched)),
        )
        sizes = np.diff(halves.first[: order + 2])
        pairs = int(sizes @ degrees @ sizes)

        def job(begin: int, end: int, _: Array) -> tuple[Array, Array]:
            room, count = -1, min(pairs, 1 << 22)
            while count > room:
                room = count
                keys, charges = np.empty(room, np.int64), np.empty(room, np.float32)
                count = _list_monomials(
                    begin, end, halves, structure.reversible, test, keys, charges
                )
            return keys[:count], charges[:count]

        keys, charges = zip(*self.share(job, int(halves.first[order + 1]), pairs), strict=True)
        return np.concatenate(keys), np.concatenate(charges)

    def empty(self, order: int) -> Polynomial:
        return Polynomial(order, np.zeros(0, np.int64), self.numbers.zeros(0))

    def all_terms(self, polynomial: Polynomial, first: int = 0) -> tuple[Array, Array]:
        """The keys and coefficients of every monomial, leading or not, from row `first` on."""
        reversible, values = self.structure.reversible, polynomial.values
        keys = np.empty(first + (4 if reversible else 2) * len(values), np.int64)
        out = np.empty((len(keys), values.shape[1]), values.dtype)
        symmetry = self.halves, reversible, polynomial.odd, self.numbers.signs
        end = first + list_orbits(*symmetry, polynomial.keys, values, keys[first:], out[first:])
        return keys[:end], out[:end]

    def exponents(self, keys: Array) -> tuple[Array, Array]:
        """The powers of x and of y."""
        a, b = unpack(keys)
        return self.halves.exponents[a].astype(np.int64), self.halves.exponents[b].astype(np.int64)
