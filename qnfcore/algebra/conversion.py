"""From polynomials in (q, p) to polynomials in (x, y).

As q = (x + y)/2 and p = (y − x)/(2c), each mode's q^m p^n is

    (2c)^−n 2^−m Σ_a K(m, n, a) x^a y^(m+n−a),

where the Krawtchouk number K(m, n, a) is the coefficient of t^a in (1 + t)^m (1 − t)^n.
"""

from itertools import chain

import numpy as np

from qnfcore.algebra.compiled import kernel
from qnfcore.algebra.monomials import Halves, pack
from qnfcore.algebra.numbers import POWERS_OF_I, Array, add_products, clear, multiply, store
from qnfcore.algebra.space import Polynomial, Space
from qnfcore.algebra.structure import term_orders
from qnfcore.algebra.symmetry import distance_to_lead


def _krawtchouk(m: int, n: int) -> list[int]:
    """By (a + 1) K(a + 1) = (m − n) K(a) − (m + n − a + 1) K(a − 1)."""
    row = [0, 1]
    for a in range(m + n):
        row.append(((m - n) * row[-1] - (m + n - a + 1) * row[-2]) // (a + 1))
    return row[1:]


@kernel
def _expand(
    halves: Halves,
    reversible: bool,
    powers: Array,
    orders: Array,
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
            if min(a, b) >= 0 and distance_to_lead(halves, reversible, a, b) == 0:
                key, at, span = pack(orders[term], a, b), 0, len(keys)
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


def convert(space: Space, powers: Array, plain: Array) -> Polynomial:
    """Σ plain · q^m p^n hbar^j, without the terms whose charge is beyond the space's limits."""
    numbers, structure = space.numbers, space.structure
    dof, orders = structure.dof, term_orders(powers)
    m, n = powers[:, :dof], powers[:, dof:-1]
    present = (m | n) > 0
    occurring = np.zeros((space.order + 1,) * 2, bool)
    occurring[0, 0] = occurring[m[present], n[present]] = True
    rows = [_krawtchouk(*pair) for pair in np.argwhere(occurring).tolist()]
    weights = numbers.encode(numbers.exact(chain(*rows)))
    weight_rows = np.zeros(occurring.shape, np.int64)
    weight_rows[occurring] = np.cumsum([0, *map(len, rows[:-1])])

    turns = n[:, int(structure.first_is_real) :].sum(axis=1, dtype=np.int64)
    scale = POWERS_OF_I[-turns % 4] * 0.5 ** (orders - 2 * powers[:, -1].astype(np.int64))
    keys = space.keys
    out, nonzero = numbers.zeros(len(keys)), np.zeros(len(keys), bool)
    _expand(
        *(space.halves, structure.reversible, powers, orders),
        *(numbers.encode(plain * scale[:, None]), weights, weight_rows, keys, out, nonzero),
        *(numbers.new_total(), numbers.zeros(1), np.zeros((4, dof), np.int64)),
    )
    return Polynomial(keys[nonzero], out[nonzero])
