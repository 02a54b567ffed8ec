from functools import cache
from itertools import combinations_with_replacement

import numpy as np
import pytest

import qnfcore
from qnfcore.normalform.form import Form, LadderTerms


@pytest.fixture(scope="session")
def shipped(systems):
    """The normal form of a shipped system, computed once."""

    @cache
    def compute(name, order, digits=None, **parameters):
        system = qnfcore.load_system(systems / f"{name}.yaml", parameters=parameters)
        return qnfcore.normal_form(system, order, digits=digits)

    return compute


@pytest.fixture(scope="session")
def coupled_resonances(data):
    """The 42 resonances of the coupled Eckart–Morse system, from complex dilation."""
    table = np.loadtxt(data / "eckart_morse_resonances.csv", delimiter=",", skiprows=1)
    return table[:, 2] + 1j * table[:, 3]


def make_form(terms, hbar, order, roundoff=1e-16):
    powers = np.array(sorted(terms, key=sum))
    coefficients = np.array([terms[tuple(row)] for row in powers], float)
    dof = powers.shape[1] - 1
    kept, none = np.zeros((0, dof), int), LadderTerms.empty(dof)
    errors = roundoff * np.abs(coefficients)
    return Form(order, True, False, None, hbar, powers, coefficients, errors, kept, none, none)


@pytest.fixture(scope="session")
def form_of():
    """A form from {(powers of I, J2, …, hbar): coefficient}."""
    return make_form


@pytest.fixture(scope="session")
def many_modes():
    """A form of order 4 with λ = 1, the given bath frequencies and seeded anharmonicities."""

    def make(frequencies, anharmonicity, hbar=0.1):
        dof, random = len(frequencies) + 1, np.random.default_rng(5)
        unit = np.eye(dof + 1, dtype=int)
        terms = {tuple(unit[k]): omega for k, omega in enumerate([1, *frequencies])}
        for j, k in combinations_with_replacement(range(dof), 2):
            terms[tuple(unit[j] + unit[k])] = anharmonicity * random.normal()
        return make_form(terms, hbar, 4)

    return make
