"""The Moyal bracket {W, F} = (W ⋆ F − F ⋆ W)/(i hbar), which tends to {q, p} = 1.

In the variables of `space`, and with r = |α + β|,

    {W, F} = 2 Σ_{r odd} (i hbar)^(r−1) c^(α+β) (−1)^|β| / (α! β!) · ∂x^α ∂y^β W · ∂x^β ∂y^α F.

With the derivatives of W and of F as matrices A and B, the coefficient of a monomial w is

    2 Σ_{u·v = w} Σ_d A[u, d] · B[v, d].

So only the wanted monomials are computed, each by one thread, and the inner loop is a dot
product of two contiguous rows: no hashing, no scattered writes.
"""

from fractions import Fraction
from functools import cache

import numpy as np

from qnfcore.algebra.compiled import kernel
from qnfcore.algebra.derivatives import BEGIN, END, OFFSET, Matrix, differentiate, pair_columns
from qnfcore.algebra.monomials import Halves, unpack_key
from qnfcore.algebra.numbers import Array, add_products, clear, store
from qnfcore.algebra.space import Polynomial, Space


@kernel
def _gather(
    halves: Halves,
    lowest: int,
    left: Matrix,
    right: Matrix,
    factors: Array,
    added_keys: Array,
    added: Array,
    keys: Array,
    out: Array,
    nonzero: Array,
    total: Array,
) -> int:
    """out = factors[0] · Σ left · right + factors[1] · added. Returns the number of products."""
    splits, part, rest = halves.splits, halves.part, halves.rest
    updates = cursor = 0
    for term in range(len(keys)):
        a, b = unpack_key(keys[term])
        degree_a, degree_b = halves.degree[a], halves.degree[b]
        clear(total)
        for degree in range(left.top, max(lowest, degree_a + degree_b - right.top) - 1, -2):
            for i in range(max(0, degree - degree_b), min(degree, degree_a) + 1):
                for p in range(splits[a, i], splits[a, i + 1]):
                    left_base, right_base = left.base[part[p]], right.base[rest[p]]
                    for q in range(splits[b, degree - i], splits[b, degree - i + 1]):
                        u, v = np.uint64(left_base + part[q]), np.uint64(right_base + rest[q])
                        begin = max(left.rows[u, BEGIN], right.rows[v, BEGIN])
                        count = min(left.rows[u, END], right.rows[v, END]) - begin
                        if count > 0:
                            x, y = left.rows[u, OFFSET] + begin, right.rows[v, OFFSET] + begin
                            add_products(total, left.values, x, right.values, y, count)
                            updates += count
        store(total, out, term)
        clear(total)
        add_products(total, out, term, factors, 0, 1)
        while cursor < len(added_keys) and added_keys[cursor] < keys[term]:
            cursor += 1
        if cursor < len(added_keys) and added_keys[cursor] == keys[term]:
            add_products(total, added, cursor, factors, 1, 1)
        nonzero[term] = store(total, out, term)
    return updates


class Bracket:
    """{W, ·} for one W, whose derivatives are tabulated once."""

    def __init__(self, space: Space, generator: Polynomial) -> None:
        self._space, self._order, self._odd = space, generator.order, generator.odd
        terms = space.all_terms(generator)
        own, self._columns = pair_columns(space, generator.order, *terms)
        self._matrix = differentiate(space, generator.order, *terms, own, None)
        numbers = space.numbers
        self._factors = cache(lambda k: numbers.encode(numbers.exact([Fraction(2, k), 1])))
        self.updates = 0  # products of two coefficients so far

    def __call__(
        self, other: Polynomial, added: Polynomial, divisor: int, limit: int
    ) -> Polynomial:
        """added + {W, other}/divisor, without the terms whose charge exceeds the limit."""
        space, numbers = self._space, self._space.numbers
        keys = space.monomials(self._order + other.order - 2, limit)
        odd = self._odd == other.odd
        if not len(keys):
            return space.empty(added.order)
        right = differentiate(space, other.order, *space.all_terms(other), self._columns, limit)
        values, nonzero = numbers.zeros(len(keys)), np.empty(len(keys), bool)
        lowest = self._order - self._columns.top
        inputs = self._matrix, right, self._factors(divisor), added.keys, added.values

        def job(begin: int, end: int) -> int:
            outputs = keys[begin:end], values[begin:end], nonzero[begin:end]
            return _gather(space.halves, lowest, *inputs, *outputs, numbers.new_total())

        work = len(keys) * min(len(self._matrix.values), len(right.values)) * numbers.cost // 4
        self.updates += sum(space.team.share(job, len(keys), work))
        result = Polynomial(added.order, keys, values, odd)
        return result if nonzero.all() else result.select(nonzero)
