"""Lists of numbers, typed out or given by their ends."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

Grid: TypeAlias = Sequence[Fraction | str] | Mapping[str, Any]


def grid_values(grid: Grid) -> list[Fraction]:
    """The distinct values, rising. Linear steps are exact; logarithmic ones have 12 digits.

    >>> [str(value) for value in grid_values({"from": "0", "to": "0.3", "points": 4})]
    ['0', '1/10', '1/5', '3/10']
    >>> [str(value) for value in grid_values({"from": 1, "to": 100, "points": 3, "spacing": "log"})]
    ['1', '10', '100']
    """
    if not isinstance(grid, Mapping):
        return sorted({Fraction(value) for value in grid})
    start, stop, steps = Fraction(grid["from"]), Fraction(grid["to"]), grid["points"] - 1
    shares = [Fraction(step, steps) for step in range(1, steps)]
    if grid.get("spacing") == "log":
        inner = [Fraction(f"{start ** float(1 - s) * stop ** float(s):.11e}") for s in shares]
    else:
        inner = [start + share * (stop - start) for share in shares]
    return sorted({start, *inner, stop})
