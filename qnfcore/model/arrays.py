"""The arithmetic of complex NumPy arrays, for the value of a formula on a grid."""

from fractions import Fraction
from typing import Any

import numpy as np


class ComplexArrays:
    """Every function takes its principal branch."""

    def number(self, value: Fraction) -> Any:
        return np.complex128(float(value))

    def constant(self, name: str) -> Any:
        return np.complex128(getattr(np, name))

    def power(self, base: Any, exponent: Any) -> Any:
        if isinstance(exponent, Fraction):
            exponent = exponent.numerator if exponent.denominator == 1 else float(exponent)
        return base**exponent

    def call(self, name: str, argument: Any) -> Any:
        if name == "erf":
            from scipy.special import erf

            return erf(argument)
        if name == "sech":
            decay = np.exp(np.where(argument.real < 0, argument, -argument))  # cannot overflow
            return 2 * decay / (1 + decay * decay)
        return getattr(np, name)(argument)
