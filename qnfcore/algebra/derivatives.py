"""All odd derivatives of a polynomial, as a banded matrix.

Row v and column d hold the coefficient of the monomial v in the derivative ∂^d:

    F[v + d] · (v + d)! / v!

As hbar is implicit, the single term v + d fills that entry. A row is stored from its first
entry to its last, so that absent terms cost little.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from qnfcore.algebra.compiled import kernel
from qnfcore.algebra.monomials import Halves, unpack_key
from qnfcore.algebra.numbers import POWERS_OF_I, Array, multiply
from qnfcore.algebra.space import CHARGE_SLACK, Space, charge
from qnfcore.algebra.symmetry import leads

BEGIN, END, OFFSET = 0, 1, 2
_FIND_COLUMNS, _FIND_BANDS, _FILL = 0, 1, 2
_MAX_ENTRIES = 2**31 - 1  # offsets have 32 bits


class Columns(NamedTuple):
    """The derivatives ∂x^α ∂y^β that a matrix holds, numbered from 1."""

    top: int  # their highest degree
    base: Array
    number: Array  # [base[α] + β]; 0 for one that is not held
    degree: Array  # [column]
    begin: Array  # [r]: the first column of degree r
    weights: Array  # [column]: a factor for its entries; empty for none


class Matrix(NamedTuple):
    """Entry (v, d) is values[rows[v, OFFSET] + d], for rows[v, BEGIN] ≤ d < rows[v, END]."""

    top: int  # the highest degree of a row
    base: Array  # row (a, b) is number base[a] + b
    rows: Array
    values: Array


@intrinsic
def _raise_to(_: Any, rows: Any, row: Any, field: Any, value: Any) -> Any:
    """rows[row, field] = max(rows[row, field], value), safely between threads."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        array = context.make_array(signature.args[0])(context, builder, args[0])
        place = cgutils.get_item_pointer(context, builder, signature.args[0], array, args[1:3])
        with builder.if_then(builder.icmp_signed("<", builder.load(place), args[3])):
            builder.atomic_rmw("max", place, args[3], "monotonic")

    return types.void(rows, types.intp, types.intp, types.int32), emit


@kernel
def _sweep(
    stage: int,
    halves: Halves,
    factorials: Array,
    inverses: Array,
    keys: Array,
    values: Array,
    columns: Columns,
    matrix: Matrix,
    total: Array,
    held: Array,
) -> None:
    """Visit each way to split each term into a derivative of odd degree and the rest."""
    splits, part, rest, rows = halves.splits, halves.part, halves.rest, matrix.rows
    for term in range(len(keys)):
        a, b = unpack_key(keys[term])
        degree_a, degree_b = halves.degree[a], halves.degree[b]
        if stage == _FILL:
            multiply(total, held, 0, values, term, factorials, a)
            multiply(total, held, 0, held, 0, factorials, b)
        for i in range(min(degree_a, columns.top) + 1):
            for p in range(splits[a, i], splits[a, i + 1]):
                if i % 2 == 0 and (degree_b == 0 or i == columns.top):
                    break
                column_base, row_base = columns.base[part[p]], matrix.base[rest[p]]
                scaled = False
                for j in range(1 - i % 2, min(degree_b, columns.top - i) + 1, 2):
                    for q in range(splits[b, j], splits[b, j + 1]):
                        column = columns.number[np.uint64(column_base + part[q])]
                        row = np.uint64(row_base + rest[q])
                        if stage == _FIND_COLUMNS:
                            columns.number[column_base + part[q]] = 1
                        elif column == 0:
                            continue
                        elif stage == _FIND_BANDS:
                            _raise_to(rows, row, BEGIN, len(columns.degree) - column)
                            _raise_to(rows, row, END, column + 1)
                        elif column < rows[row, END]:
                            if not scaled:
                                multiply(total, held, 1, held, 0, inverses, rest[p])
                                scaled = True
                            at = rows[row, OFFSET] + column
                            multiply(total, matrix.values, at, held, 1, inverses, rest[q])
                            if len(columns.weights):
                                entries = matrix.values
                                multiply(total, entries, at, entries, at, columns.weights, column)


@kernel
def _lay_out(
    halves: Halves, reversible: bool, charges: Array, columns: Columns, matrix: Matrix, limit: float
) -> int:
    """Trim the bands to what can give a charge within the limit, and count their entries.

    Entry (v, d) meets monomials of degree top − |d| at most, which move its charge by no more.
    """
    rows, size = matrix.rows, 0
    for a in range(len(matrix.base) - 1):
        for row in range(matrix.base[a], matrix.base[a + 1]):
            end = rows[row, END]
            if end == 0:
                continue
            b, begin = row - matrix.base[a], len(columns.degree) - rows[row, BEGIN]
            if limit >= 0:
                spare = charge(charges, a, b) - limit
                if not leads(halves, reversible, a, b):
                    spare = max(spare, 1)  # it must move to reach a leading monomial
                while end > begin and len(columns.begin) - 1 - columns.degree[end - 1] < spare:
                    end = columns.begin[columns.degree[end - 1]]
            if end <= begin:
                begin = end = 0
            rows[row, BEGIN], rows[row, END], rows[row, OFFSET] = begin, end, size - begin
            size += end - begin
    return size


def _run(
    stage: int, space: Space, keys: Array, values: Array, columns: Columns, matrix: Matrix
) -> None:
    numbers = space.numbers
    tables = space.halves, space.factorials, space.inverse_factorials

    def job(begin: int, end: int) -> None:
        terms = keys[begin:end], values[begin:end]
        _sweep(stage, *tables, *terms, columns, matrix, numbers.new_total(), numbers.zeros(4))

    splits = min(len(columns.degree) or 30, 10 * columns.top)
    space.team.share(job, len(keys), len(keys) * splits * (numbers.cost if stage == _FILL else 1))


def pair_columns(space: Space, order: int, keys: Array, values: Array) -> tuple[Columns, Columns]:
    """The derivatives ∂x^α ∂y^β of these terms, and their partners ∂x^β ∂y^α in a bracket.

    The first carry the bracket's weights, i^(r−1) · c^(α+β) · (−1)^|β| / (α! β!), r = |α + β|.
    """
    halves, numbers = space.halves, space.numbers
    top = 1 if space.structure.classical else order
    base, nothing = space.slot_bases(top), np.zeros(0, np.int64)
    own = Columns(top, base, np.zeros(base[-1], np.int32), nothing, nothing, numbers.zeros(0))
    unused = Matrix(0, space.slot_bases(order), np.zeros((0, 3), np.int32), own.weights)
    _run(_FIND_COLUMNS, space, keys, values, own, unused)

    slots = np.flatnonzero(own.number)
    alpha = np.searchsorted(base, slots, side="right") - 1
    beta = slots - base[alpha]
    degree = (halves.degree[alpha] + halves.degree[beta]).astype(np.int64)
    # A row has only degrees that agree modulo the step, and in a sparse system only close modes.
    lowest_mode = (halves.exponents[alpha] + halves.exponents[beta] > 0).argmax(axis=1)
    ranked = np.lexsort((lowest_mode, degree, degree % space.structure.degree_step))
    alpha, beta, degree = (np.append(0, column[ranked]) for column in (alpha, beta, degree))
    numbering = np.arange(len(degree))
    partner = np.zeros_like(own.number)
    own.number[base[alpha] + beta] = partner[base[beta] + alpha] = numbering
    begin = np.full(order + 1, len(degree))
    np.minimum.at(begin, degree, numbering)

    real = halves.real_power[alpha] + halves.real_power[beta].astype(np.int64)
    phases = numbers.encode(numbers.exact([1]) * POWERS_OF_I[:, None])
    weights = numbers.product(
        numbers.product(space.inverse_factorials[alpha], space.inverse_factorials[beta]),
        phases[(2 * degree - 1 - real + 2 * halves.degree[beta]) % 4],
    )
    own = own._replace(degree=degree, begin=begin)
    return own._replace(weights=weights), own._replace(number=partner)


def differentiate(
    space: Space, order: int, keys: Array, values: Array, columns: Columns, limit: int | None
) -> Matrix:
    """The matrix of these terms; with a limit, only what a bracket of that charge needs."""
    base = space.slot_bases(order - 1)
    matrix = Matrix(order - 1, base, np.zeros((base[-1], 3), np.int32), columns.weights)
    _run(_FIND_BANDS, space, keys, values, columns, matrix)
    reach = -1.0 if limit is None else limit + CHARGE_SLACK
    size = _lay_out(space.halves, space.structure.reversible, space.charges, columns, matrix, reach)
    if size > _MAX_ENTRIES:
        raise MemoryError(f"a table of derivatives would have {size:.2g} entries")
    matrix = Matrix(matrix.top, base, matrix.rows, space.numbers.zeros(size))
    _run(_FILL, space, keys, values, columns, matrix)
    return matrix
