"""Symmetries that let one coefficient stand for up to four.

Reality: exchanging x and y in the complex modes conjugates a coefficient.
Time reversal, where it holds: exchanging them in all modes keeps it, or negates it in an odd
polynomial. Polynomials store the *leading* monomial of each orbit, the one with the largest key.
"""

from qnfcore.algebra.compiled import inline, kernel
from qnfcore.algebra.monomials import Halves, pack, unpack_key
from qnfcore.algebra.numbers import Array


@inline
def _mirror(halves: Halves, a: int, b: int) -> tuple[int, int]:
    replaced, power = halves.with_real_power, halves.real_power
    return replaced[b, power[a]], replaced[a, power[b]]


@inline
def leads(halves: Halves, reversible: bool, a: int, b: int) -> bool:
    """Whether (a, b) leads an orbit that lies wholly in the tables."""
    if reversible and b > a:
        return False
    c, d = _mirror(halves, a, b)
    key = pack(a, b)
    return min(c, d) >= 0 and pack(c, d) <= key and not (reversible and pack(d, c) > key)


@kernel
def list_orbits(
    halves: Halves,
    reversible: bool,
    odd: bool,
    signs: Array,
    keys: Array,
    values: Array,
    all_keys: Array,
    all_values: Array,
) -> int:
    """Write every member of each orbit, and return their count."""
    count = 0
    for term in range(len(keys)):
        a, b = unpack_key(keys[term])
        c, d = _mirror(halves, a, b)
        images = (pack(a, b), pack(b, a), pack(c, d), pack(d, c))
        begin = count
        for image in range(0, 4, 1 if reversible else 2):
            new = True
            for earlier in range(begin, count):
                new &= all_keys[earlier] != images[image]
            if new:
                all_keys[count] = images[image]
                sign = image if odd else image & 2
                for lane in range(values.shape[1]):
                    all_values[count, lane] = values[term, lane] * signs[sign, lane]
                count += 1
    return count
