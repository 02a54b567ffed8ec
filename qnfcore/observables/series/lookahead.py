"""Which orders are cheap enough to compute unasked.

The rule counts monomials, so it is the same on every machine and for a stored form.
"""

from math import comb

_MONOMIALS = 25_000  # times f²: up to a second or two for a dense Hamiltonian in doubles
_LONG_ARITHMETIC = 8  # how many times fewer with `digits`
_HIGHEST_AUTOMATIC = 40


def _is_cheap(dof: int, order: int, digits: int | None) -> bool:
    weight = _LONG_ARITHMETIC if digits else 1
    return comb(2 * dof + order, order) * weight <= _MONOMIALS * dof**2


def extended_order(
    dof: int, order: int, digits: int | None = None, known_order: int | None = None
) -> int:
    """The highest order that the error bars at `order` read.

    >>> extended_order(2, 10), extended_order(6, 8), extended_order(30, 4)
    (14, 10, 4)
    """
    for ahead in (order + 4, order + 2):
        if _is_cheap(dof, ahead, digits) and ahead <= (known_order or ahead):
            return ahead
    return order


def automatic_order(dof: int, digits: int | None = None, known_order: int | None = None) -> int:
    """The highest order that `auto` tries unless told otherwise.

    >>> automatic_order(1), automatic_order(3), automatic_order(30)
    (40, 14, 4)
    """
    orders = range(4, min(_HIGHEST_AUTOMATIC, known_order or _HIGHEST_AUTOMATIC) + 1, 2)
    cheap = [order for order in orders if _is_cheap(dof, order + 4, digits)]
    return max(cheap, default=min(4, known_order or 4))
