"""All odd derivatives of a polynomial, as a banded matrix.

Row v and column d hold the coefficient of the monomial v in the derivative ∂^d:

    F[v + d] · (v + d)! / v!

As hbar is implicit, the single term v + d fills that entry. A row is stored from its first
entry to its last, so that absent terms take no memory and no products.
"""

from typing import NamedTuple

import numpy as np

from qnfcore.algebra.compiled import kernel
from qnfcore.algebra.locality import Locality, linked
from qnfcore.algebra.monomials import Halves, unpack_key
from qnfcore.algebra.numbers import POWERS_OF_I, Array, multiply
from qnfcore.algebra.space import CHARGE_SLACK, Polynomial, Space, charge
from qnfcore.algebra.symmetry import leads

BEGIN, END, OFFSET = 0, 1, 2
_MAX_ENTRIES = 2**31 - 1  # offsets have 32 bits


class Columns(NamedTuple):
    """The derivatives ∂x^α ∂y^β that a matrix holds.

    They are sorted by degree modulo the structure's step, by degree, and by lowest mode. A row
    meets only degrees that agree modulo the step, and only close modes, so it is one band.
    """

    alpha: Array
    beta: Array
    start: Array  # [r, k]: the first column of degree r whose lowest mode is k or more
    weights: Array  # a factor for the entries of each; empty for none


class Matrix(NamedTuple):
    """Entry (v, d) is values[rows[v, OFFSET] + d], for rows[v, BEGIN] ≤ d < rows[v, END]."""

    top: int  # the highest degree of a row
    base: Array  # row (a, b) is number base[a] + b
    rows: Array
    values: Array


class _Terms(NamedTuple):
    """F[w] · w! is values[place[base[a] + b]], and an absent term has place 0."""

    base: Array
    place: Array
    values: Array


def pair_columns(space: Space, order: int) -> tuple[Columns, Columns]:
    """The derivatives ∂x^α ∂y^β of a polynomial, and their partners ∂x^β ∂y^α in a bracket.

    The first carry the bracket's weights, i^(r−1) · c^(α+β) · (−1)^|β| / (α! β!), r = |α + β|.
    """
    halves, numbers, structure = space.halves, space.numbers, space.structure
    top = 1 if structure.classical else order
    base = space.slot_bases(top)
    alpha = np.repeat(np.arange(len(base) - 1), np.diff(base))
    beta = np.arange(base[-1]) - base[alpha]
    degree = (halves.degree[alpha] + halves.degree[beta]).astype(np.int64)
    used = np.flatnonzero((degree % 2 == 1) & linked.py_func(space.locality(order), alpha, beta))

    def rank(r: Array, lowest_mode: Array) -> Array:
        return (r % structure.degree_step * (top + 1) + r) * (structure.dof + 1) + lowest_mode

    ranks = rank(degree, np.minimum(space.lowest_mode[alpha], space.lowest_mode[beta]))
    used = used[np.argsort(ranks[used], kind="stable")]
    start = np.searchsorted(ranks[used], rank(*np.indices((top + 1, structure.dof + 1))))
    alpha, beta, degree = alpha[used].astype(np.uint32), beta[used].astype(np.uint32), degree[used]

    real = halves.real_power[alpha] + halves.real_power[beta].astype(np.int64)
    phases = numbers.encode(numbers.exact([1]) * POWERS_OF_I[:, None])
    weights = numbers.product(
        numbers.product(space.inverse_factorials[alpha], space.inverse_factorials[beta]),
        phases[(2 * degree - 1 - real + 2 * halves.degree[beta]) % 4],
    )
    return Columns(alpha, beta, start, weights), Columns(beta, alpha, start, weights[:0])


@kernel
def _index_terms(
    begin: int, end: int, keys: Array, factorials: Array, terms: _Terms, total: Array
) -> None:
    for term in range(begin, end):
        a, b = unpack_key(keys[term])
        terms.place[terms.base[a] + b] = term
        multiply(total, terms.values, term, terms.values, term, factorials, a)
        multiply(total, terms.values, term, terms.values, term, factorials, b)


@kernel
def _lay_out(
    begin: int,
    end: int,
    halves: Halves,
    locality: Locality,
    charges: Array,
    reversible: bool,
    step: int,
    order: int,
    partner_order: int,
    limit: float,
    start: Array,
    base: Array,
    rows: Array,
    sizes: Array,
) -> None:
    """Give each row the band that can lead to a charge within the limit, and sum them by half.

    Column d meets monomials of degree partner_order − |d| at most, which move the charge of the
    row by no more. A negative limit keeps everything.
    """
    for a in range(begin, end):
        size = 0
        for degree_b in range(order - 1 - halves.degree[a], -1, -2):
            gap = order - halves.degree[a] - degree_b
            least, most = gap % step, min(gap, len(start) - 1)
            for b in range(halves.first[degree_b], halves.first[degree_b + 1] * (least <= most)):
                if not linked(locality, a, b):
                    continue
                highest = most
                if limit >= 0:
                    highest = min(most, int(partner_order + limit - charge(charges, a, b)))
                    if highest == partner_order and not leads(halves, reversible, a, b):
                        highest -= 1  # times a constant, it would be no leading monomial
                if highest >= least:
                    highest -= (highest - least) & (step - 1)
                    first = start[least, max(locality.lowest[a], locality.lowest[b])]
                    last = start[highest, min(locality.highest[a], locality.highest[b]) + 1]
                    rows[base[a] + b, BEGIN], rows[base[a] + b, END] = first, last
                    size += max(last - first, 0)
        sizes[a + 1] = size


@kernel
def _fill(
    begin: int,
    end: int,
    offsets: Array,
    product_base: Array,
    products: Array,
    inverses: Array,
    terms: _Terms,
    columns: Columns,
    matrix: Matrix,
    total: Array,
    scale: Array,
) -> None:
    """Fill the rows of these halves from offsets[begin] on, and shrink each band to its entries."""
    rows, values, offset = matrix.rows, matrix.values, offsets[begin]
    for a in range(begin, end):
        for b in range(matrix.base[a + 1] - matrix.base[a]):
            row = np.uint64(matrix.base[a] + b)
            if rows[row, END] == 0:
                continue
            multiply(total, scale, 0, inverses, a, inverses, b)
            times_a, times_b = np.uint64(product_base[a]), np.uint64(product_base[b])
            first = last = 0
            for column in range(np.uint64(rows[row, BEGIN]), np.uint64(rows[row, END])):
                c = products[times_a + columns.alpha[column]]
                d = products[times_b + columns.beta[column]]
                term = np.uint32(0)
                if (c | d) >= 0:
                    term = terms.place[np.uint64(terms.base[np.uint32(c)] + d)]
                if term:
                    first = first if last else np.int64(column)
                    last = np.int64(column) + 1
                if last:
                    at = offset + np.int64(column) - first
                    multiply(total, values, at, terms.values, term, scale, 0)
            for column in range(first, last if len(columns.weights) else first):
                at = offset + column - first
                multiply(total, values, at, values, at, columns.weights, column)
            rows[row, BEGIN], rows[row, END], rows[row, OFFSET] = first, last, offset - first
            offset += last - first


def differentiate(
    space: Space, polynomial: Polynomial, columns: Columns, partner_order: int, limit: int | None
) -> Matrix:
    """The matrix of a polynomial.

    With a limit, it holds only what a bracket of that charge needs, and lasts until the next one.
    """
    numbers, structure, order = space.numbers, space.structure, polynomial.order
    keys, values = space.all_terms(polynomial, first=1)
    values[0] = 0
    term_base, base = space.slot_bases(order), space.slot_bases(order - 1)
    terms = _Terms(term_base, np.zeros(term_base[-1], np.uint32), values)
    rows, offsets = np.zeros((base[-1], 3), np.int32), np.zeros(len(base), np.int64)

    def index(begin: int, end: int, total: Array) -> None:
        _index_terms(begin + 1, end + 1, keys, space.factorials, terms, total)

    def lay_out(begin: int, end: int, _: Array) -> None:
        _lay_out(
            *(begin, end, space.halves, space.locality(order), space.charges),
            *(structure.reversible, structure.degree_step, order, partner_order),
            *(-1.0 if limit is None else limit + CHARGE_SLACK, columns.start, base, rows, offsets),
        )

    space.share(index, len(keys) - 1, 3 * len(keys) * numbers.cost)
    space.share(lay_out, base, 3 * len(rows))
    size = int(offsets.cumsum(out=offsets)[-1])
    if size > _MAX_ENTRIES:
        raise MemoryError(f"a table of derivatives would have {size:.2g} entries")
    # Pages that no band reaches are never touched, and so take no memory.
    entries = numbers.zeros(size) if limit is None else space.workspace(size)
    matrix = Matrix(order - 1, base, rows, entries)

    def fill(begin: int, end: int, total: Array) -> None:
        tables = *space.products, space.inverse_factorials
        _fill(begin, end, offsets, *tables, terms, columns, matrix, total, numbers.zeros(3))

    space.share(fill, offsets, size * numbers.cost)
    return matrix
