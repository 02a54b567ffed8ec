"""Floating point of any length, for kernels.

A real is (e, d_0, …, d_{L−1}) = Σ d_i · B^(e − i), with B = 2^56 and |d_i| ≤ B/2; d_0 = 0 only
for zero. A row holds the real part, then the imaginary part. Signed limbs need no sign logic,
and exponents in whole limbs need no bit shifts. A sum of products gathers in 128-bit columns,
and is carried and rounded once.
"""

from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from qnfcore.algebra.compiled import OPTIONS, inline

LIMB_BITS = 56

# A row of a sum: its exponent, the limb products since the last carry, then (low, high) columns.
_EXPONENT, _LOAD, _COLUMNS = 0, 1, 2
_SPARE = 2  # leading columns that only carries reach
_MAX_LOAD = 1 << 16  # each product is below 2^110
_EMPTY = -(1 << 60)

_WORD, _WIDE = ir.IntType(64), ir.IntType(128)
_routine: Any = numba.njit(no_cpython_wrapper=True, **OPTIONS)


def sum_width(limbs: int) -> int:
    return _COLUMNS + 2 * (_SPARE + limbs + 1)


def _join(builder: Any, low: Any, high: Any) -> Any:
    return builder.or_(builder.shl(builder.zext(high, _WIDE), _WIDE(64)), builder.zext(low, _WIDE))


def _words(builder: Any, wide: Any) -> list[Any]:
    return [builder.trunc(wide, _WORD), builder.trunc(builder.lshr(wide, _WIDE(64)), _WORD)]


@intrinsic
def _add_product(_: Any, low: Any, high: Any, x: Any, y: Any) -> Any:
    """(low, high) + x·y."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        product = builder.mul(builder.sext(args[2], _WIDE), builder.sext(args[3], _WIDE))
        total = builder.add(_join(builder, *args[:2]), product)
        return context.make_tuple(builder, signature.return_type, _words(builder, total))

    return types.UniTuple(types.int64, 2)(*[types.int64] * 4), emit


@intrinsic
def _split(_: Any, low: Any, high: Any, carry_low: Any, carry_high: Any) -> Any:
    """(low, high) + carry, as a limb and the next carry."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        total = builder.add(_join(builder, *args[:2]), _join(builder, *args[2:]))
        limb = builder.trunc(total, ir.IntType(LIMB_BITS))
        carry = builder.ashr(builder.sub(total, builder.sext(limb, _WIDE)), _WIDE(LIMB_BITS))
        parts = [builder.sext(limb, _WORD), *_words(builder, carry)]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(types.int64, 3)(*[types.int64] * 4), emit


@_routine
def _carry(total: Any) -> None:
    low = high = 0
    for at in range(len(total) - 2, _COLUMNS - 1, -2):
        limb, low, high = _split(total[at], total[at + 1], low, high)
        total[at], total[at + 1] = limb, limb >> 63
    total[_LOAD] = 0


@_routine
def _add_real_product(total: Any, x: Any, y: Any, sign: int) -> None:
    """total += sign·x·y, leaving out the limb products below the last column."""
    limbs = len(x) - 1
    exponent = x[0] + y[0]
    if exponent > total[_EXPONENT]:
        shift = 2 * (exponent - total[_EXPONENT])
        for at in range(len(total) - 1, _COLUMNS - 1, -1):
            total[at] = total[at - shift] if at - shift >= _COLUMNS else 0
        total[_EXPONENT] = exponent
    below = total[_EXPONENT] - exponent
    for column in range(limbs + 1 - below):
        at = numba.uint64(_COLUMNS + 2 * (_SPARE + below + column))
        low, high = total[at], total[at + numba.uint64(1)]
        edge = int(column == limbs)
        for i in range(edge, column + 1 - edge):
            left, right = x[numba.uint64(1 + i)], y[numba.uint64(1 + column - i)]
            low, high = _add_product(low, high, sign * left, right)
        total[at], total[at + numba.uint64(1)] = low, high
    total[_LOAD] += limbs
    if total[_LOAD] > _MAX_LOAD:
        _carry(total)


@inline
def clear(total: Any) -> None:
    for part in range(2):  # the first product shifts the old columns out
        total[part, _EXPONENT], total[part, _LOAD] = _EMPTY, 0


@_routine
def add_products(total: Any, x: Any, i: int, y: Any, j: int, count: int) -> None:
    size = x.shape[1] // 2
    for n in range(count):
        for p in range(2):
            if x[i + n, p * size + 1]:
                for q in range(2):
                    if y[j + n, q * size + 1]:
                        left = x[i + n, p * size : (p + 1) * size]
                        right = y[j + n, q * size : (q + 1) * size]
                        _add_real_product(total[p ^ q], left, right, 1 - 2 * (p & q))


@_routine
def store(total: Any, out: Any, k: int) -> bool:
    size, end = out.shape[1] // 2, total.shape[1]
    for part in range(2):
        at = end
        if total[part, _EXPONENT] != _EMPTY:
            _carry(total[part])
            at = _COLUMNS
            while at < end and total[part, at] == 0:
                at += 2
        out[k, part * size] = total[part, _EXPONENT] + _SPARE - (at - _COLUMNS) // 2
        for limb in range(1, size):
            out[k, part * size + limb] = total[part, at] if at < end else 0
            at += 2
    return out[k, 1] != 0 or out[k, size + 1] != 0


@_routine
def multiply(total: Any, out: Any, k: int, x: Any, i: int, y: Any, j: int) -> None:
    clear(total)
    add_products(total, x, i, y, j, 1)
    store(total, out, k)
