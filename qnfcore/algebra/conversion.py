"""From polynomials in (q, p) to polynomials in (x, y).

As q = (x + y)/2 and p = (y − x)/(2c), each mode's q^m p^n is

    (2c)^−n 2^−m Σ_a K(m, n, a) x^a y^(m+n−a),

where the Krawtchouk number K(m, n, a) is the coefficient of t^a in (1 + t)^m (1 − t)^n.
"""

from itertools import chain
from math import comb

import numpy as np

from qnfcore.algebra.compiled import kernel
from qnfcore.algebra.monomials import Halves, pack
from qnfcore.algebra.numbers import POWERS_OF_I, Array, add_products, clear, multiply, store
from qnfcore.algebra.space import Polynomial, Space
from qnfcore.algebra.structure import term_orders
from qnfcore.algebra.symmetry import leads


def _krawtchouk(m: int, n: int) -> list[int]:
    row = [comb(m, a) for a in range(m + 1)]
    for _ in range(n):
        row = [new - old for new, old in zip([*row, 0], [0, *row], strict=True)]
    return row


@kernel
def _expand(
    halves: Halves,
    reversible: bool,
    powers: Array,
    values: Array,
    weights: Array,
    weight_rows: Array,
    keys: Array,
    out: Array,
    nonzero: Array,
    total: Array,
    held: Array,
    wheels: Array,
) -> None:
    """Add each term's expansion to the rows of `out` that `keys` names. weights[0] is 1."""
    dof = powers.shape[1] // 2
    mode, size, row, turn = wheels[0], wheels[1], wheels[2], wheels[3]
    for term in range(len(powers)):
        count = 0
        for k in range(dof):
            m, n = powers[term, k], powers[term, dof + k]
            if m or n:
                mode[count], size[count], row[count], turn[count] = k, m + n, weight_rows[m, n], 0
                count += 1
        while True:  # an odometer over the powers of x
            a = b = 0
            for w in range(count):
                for _ in range(turn[w]):
                    a = halves.times[a, mode[w]]
                for _ in range(size[w] - turn[w]):
                    b = halves.times[b, mode[w]]
            if min(a, b) >= 0 and leads(halves, reversible, a, b):
                key, at, span = pack(a, b), 0, len(keys)
                while span > 1:
                    at += span // 2 * (keys[at + span // 2] <= key)
                    span -= span // 2
                if keys[at] == key:
                    multiply(total, held, 0, values, term, weights, 0)
                    for w in range(count):
                        multiply(total, held, 0, held, 0, weights, row[w] + turn[w])
                    clear(total)
                    add_products(total, out, at, weights, 0, 1)
                    add_products(total, held, 0, weights, 0, 1)
                    nonzero[at] = store(total, out, at)
            w = 0
            while w < count and turn[w] == size[w]:
                turn[w] = 0
                w += 1
            if w == count:
                break
            turn[w] += 1


def convert(
    space: Space, powers: Array, plain: Array, limits: dict[int, int]
) -> dict[int, Polynomial]:
    """Σ plain · q^m p^n hbar^j by order, without terms whose charge exceeds limits[order]."""
    numbers, structure = space.numbers, space.structure
    dof, orders = structure.dof, term_orders(powers)
    occurring = np.zeros((max(limits) + 1,) * 2, bool)
    occurring[0, 0] = True
    for k in range(dof):
        occurring[powers[:, k], powers[:, dof + k]] = True
    rows = [_krawtchouk(m, n) for m, n in np.argwhere(occurring).tolist()]
    weights = numbers.encode(numbers.exact(chain(*rows)))
    weight_rows = np.zeros(occurring.shape, np.int64)
    weight_rows[occurring] = np.cumsum([0, *map(len, rows[:-1])])

    turns = powers[:, dof + structure.first_is_real : -1].sum(axis=1, dtype=np.int64)
    scale = POWERS_OF_I[-turns % 4] * 0.5 ** (orders - 2 * powers[:, -1].astype(np.int64))
    values = numbers.encode(plain * scale[:, None])

    def expand(order: int) -> Polynomial:
        terms = orders == order
        if not terms.any() or not len(keys := space.monomials(order, limits[order])):
            return space.empty(order)
        out, nonzero = numbers.zeros(len(keys)), np.zeros(len(keys), bool)
        _expand(
            *(space.halves, structure.reversible, powers[terms], values[terms]),
            *(weights, weight_rows, keys, out, nonzero),
            *(numbers.new_total(), numbers.zeros(1), np.zeros((4, dof), np.int64)),
        )
        return Polynomial(order, keys[nonzero], out[nonzero])

    return {order: expand(order) for order in limits}
