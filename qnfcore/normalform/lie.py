"""Normalisation by Lie transforms, H ← exp({W_n, ·}) H for n = 3, 4, …

The quadratic part is H_2 = −λ x_1 y_1/2 + Σ ω x y/2, so a monomial m = x^a y^b has

    {m, H_2} = D·m,    D = −λ (a_1 − b_1) + i Σ ω (a − b),

and W_n = −Σ m/D over the terms of order n that are not kept. The exponential is summed in
Horner's form, T ← H + {W, T}/k for falling k, which brackets the costly high orders least often.
"""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from qnfcore.algebra.bracket import Bracket
from qnfcore.algebra.conversion import convert
from qnfcore.algebra.monomials import unpack
from qnfcore.algebra.numbers import Array, Numbers
from qnfcore.algebra.space import Polynomial, Space
from qnfcore.algebra.threads import Team
from qnfcore.normalform.lattice import Lattice
from qnfcore.normalform.problem import Problem

# A term is nearly resonant if it is detuned by less than this share of its fastest mode.
_NEAR_WINDOW = 0.1


class LieTransform:
    """The Hamiltonian above order 2, as `terms[order]`, on its way to the normal form."""

    def __init__(self, problem: Problem, lattice: Lattice, numbers: Numbers, team: Team) -> None:
        expansion, self.pruning = problem.expansion, problem.pruning
        structure = problem.keeping(lattice)
        limits = self.pruning.initial_limits(structure.lowest_order)
        self.space = space = Space(structure, limits, numbers, team)
        self.updates = 0

        exponents = space.halves.exponents
        bath = lattice.frequencies * (np.arange(structure.dof) >= expansion.saddle)
        self._labels = lattice.labels(exponents)
        self._levels = exponents @ bath
        self._windows = _NEAR_WINDOW * ((exponents > 0) * np.abs(bath)).max(axis=1)
        if self.pruning.last_generator < 4:  # 1:1 resonances show first at order 4
            space.watch(4, self._levels, self._windows)

        rates = 1j * numbers.plain(expansion.frequencies, expansion.shadow_frequencies)
        if expansion.saddle:
            rates[0] *= 1j
        self._rates = exponents[: space.halves.first[self.pruning.last_generator + 1]] @ rates

        rows = problem.anharmonic
        plain = numbers.plain(expansion.coefficients[rows], expansion.shadow[rows])
        self.terms = convert(space, expansion.powers[rows], plain, limits)

    def is_kept(self, keys: Array) -> Array:
        a, b = unpack(keys)
        return np.abs(self._labels[a] - self._labels[b]) < 1e-9

    def detunings(self, keys: Array) -> Array:
        """Σ ω (a − b) over the baths."""
        a, b = unpack(keys)
        return self._levels[a] - self._levels[b]

    def kept_terms(self, diagonal: bool) -> list[Polynomial]:
        """The terms of K that leave every quantum number alone, or the others."""
        return [
            terms.select(self.is_kept(terms.keys) & (np.equal(*unpack(terms.keys)) == diagonal))
            for terms in self.terms.values()
        ]

    def nearly_resonant(self, n: int) -> Polynomial:
        """The terms of order n that are not kept, though their denominator is small."""
        keys, real_power = self.terms[n].keys, self.space.halves.real_power
        a, b = unpack(keys)
        window = np.maximum(self._windows[a], self._windows[b])
        close = (np.abs(self.detunings(keys)) < window) & (real_power[a] == real_power[b])
        return self.terms[n].select(close & ~self.is_kept(keys))

    def step(self, n: int, report: Callable[[int, int], None]) -> Polynomial:
        """Normalise order n, and return W_n. `report(k, s)` is called before each bracket."""
        numbers, pruning, terms = self.space.numbers, self.pruning, self.terms
        kept = self.is_kept(terms[n].keys)
        removed = terms[n].select(~kept)
        a, b = unpack(removed.keys)
        values = numbers.encode(numbers.decode(removed.values) / (self._rates[b] - self._rates[a]))
        generator = Polynomial(n, removed.keys, values, odd=True)
        if not len(generator):
            return generator

        bracket = Bracket(self.space, generator) if n < pruning.order else None
        inner = dict(terms)
        for k in range(pruning.depth(n), 0, -1):
            outer = {s: terms[s] for s in range(3, pruning.order - (k - 1) * (n - 2) + 1)}
            if k > 1:  # {W_n, H_2} is minus the removed terms
                factors = numbers.encode(numbers.exact([Fraction(k - 1, k), 1]))[kept.astype(int)]
                outer[n] = replace(terms[n], values=numbers.product(terms[n].values, factors))
            else:
                outer[n] = terms[n].select(kept)
            for s in range(n + 1, max(outer) + 1):
                if bracket and len(source := inner.pop(s - n + 2)):
                    report(k, s)
                    outer[s] = bracket(source, terms[s], k, pruning.limit(s, n, k - 1))
            inner = outer
        self.terms = inner
        self.updates += bracket.updates if bracket else 0
        return generator
