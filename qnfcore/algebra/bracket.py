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
    begin: int,
    end: int,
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
    for term in range(begin, end):
        a, b = unpack_key(keys[term])
        degree_a, degree_b = halves.degree[a], halves.degree[b]
        clear(total)
        # u has the degrees least, least + 2, …, left.top; j of each comes from b.
        least = max(lowest, degree_a + degree_b - right.top)
        least += (left.top - least) & 1
        for j in range(max(0, least - degree_a), min(left.top, degree_b) + 1):
            low, high = max(least - j, (least - j) & 1), min(left.top - j, degree_a)
            high -= (high - low) & 1
            for q in range(np.uint64(splits[b, j]), np.uint64(splits[b, j + 2])):
                for p in range(np.uint64(splits[a, low]), np.uint64(splits[a, high + 2])):
                    u = np.uint64(left.base[part[p]] + part[q])
                    v = np.uint64(right.base[rest[p]] + rest[q])
                    first = max(left.rows[u, BEGIN], right.rows[v, BEGIN])
                    count = min(left.rows[u, END], right.rows[v, END]) - first
                    if count > 0:
                        x, y = left.rows[u, OFFSET] + first, right.rows[v, OFFSET] + first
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
        own, self._columns = pair_columns(space, generator.order)
        self._matrix = differentiate(space, generator, own, 0, None)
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
        right = differentiate(space, other, self._columns, self._order, limit)
        values, nonzero = numbers.zeros(len(keys)), np.empty(len(keys), bool)
        lowest = self._order + 1 - len(self._columns.start)
        inputs = self._matrix, right, self._factors(divisor), added.keys, added.values

        def job(begin: int, end: int, total: Array) -> int:
            return _gather(begin, end, space.halves, lowest, *inputs, keys, values, nonzero, total)

        work = len(keys) * min(len(self._matrix.values), len(right.values)) * numbers.cost // 4
        self.updates += sum(space.share(job, len(keys), work))
        result = Polynomial(added.order, keys, values, odd)
        return result if np.count_nonzero(nonzero) == len(keys) else result.select(nonzero)
