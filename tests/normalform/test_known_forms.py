"""K against closed forms, perturbation theory and canonical transformations."""

import csv
from collections import Counter
from fractions import Fraction
from itertools import combinations_with_replacement
from math import comb

import mpmath
import numpy as np
import pytest
from scipy.linalg import expm

from qnfcore import load_system
from qnfcore.normalform.compute import compute_form

pytestmark = pytest.mark.filterwarnings("error::qnfcore.QnfWarning")
ECKART = "0.5*y/(1 + y) + 5*y/(1 + y)^2".replace("y", "exp(x1)")
GUESS = "guess: {x1: 0.2}\n"


def tabulated(path, order):
    with path.open() as stream, mpmath.workdps(60):
        rows = list(csv.reader(stream))[1:]
        table = {tuple(map(int, row[:-1])): mpmath.mpf(row[-1]) for row in rows}
    return {powers: value for powers, value in table.items() if 2 * sum(powers) <= order}


def eckart(order):
    """(u + A/(4u))² with u = √(B − hbar²/8)/2 + I/√8, for A = 1/2, B = 5 and m = a = 1."""
    mp, table = mpmath.mp, Counter()
    with mp.workdps(120):
        table[0, 0], slope, a = mp.mpf(1) / 4, 1 / mp.sqrt(8), mp.mpf(1) / 8
        for i in range(order // 2 + 1):
            # The coefficient of I^i in u² + a²/u² is a sum of powers of s = √(B − hbar²/8)/2.
            for weight, power in ((comb(2, i), 2 - i), (a**2 * (-1) ** i * (i + 1), -2 - i)):
                for j in range((order // 2 - i) // 2 + 1):
                    series = mp.binomial(mp.mpf(power) / 2, j) / (-40) ** j
                    table[i, 2 * j] += weight * slope**i * (mp.sqrt(5) / 2) ** power * series
    return table


@pytest.mark.parametrize(
    "name", ["eckart_morse", "porter_karplus", "quartic_barrier", "dense_2_10"]
)
def test_rayleigh_schrodinger_tables(name, systems, data, dense_system, terms, mismatch):
    system = dense_system(2, 10) if "dense" in name else load_system(systems / f"{name}.yaml")
    assert mismatch(terms(system, 10), tabulated(data / f"{name}_qnf.csv", 10)) < 1e-9


def test_the_coupled_table_to_25_digits_at_order_20(systems, data, terms):
    found = terms(load_system(systems / "eckart_morse.yaml"), 20, digits=25)
    expected = tabulated(data / "eckart_morse_qnf.csv", 20)
    with mpmath.workdps(60):
        assert max(abs(found[m] / value - 1) for m, value in expected.items()) < 1e-25


@pytest.mark.parametrize("order", [40, pytest.param(100, marks=pytest.mark.slow)])
def test_every_eckart_coefficient_has_50_digits(order, system_of, terms):
    found, expected = (
        terms(system_of(1, f"p1^2/2 + {ECKART}", GUESS), order, digits=50),
        eckart(order),
    )
    assert found.keys() == expected.keys()
    with mpmath.workdps(120):
        assert max(abs(found[m] / value - 1) for m, value in expected.items()) < 1e-50


@pytest.mark.parametrize(
    ("dof", "order", "expected"),
    [
        (3, 18, {5: 0.00916728748718, 7: -0.0307336144571, 9: 0.0307607768329}),
        (2, 20, {10: 0.0457746831469}),
        (6, 8, {3: 0.0419674582927, 4: 0.0428386236125}),
    ],
)
def test_dense_model(dof, order, expected, dense_system, terms):
    found = terms(dense_system(dof, order), order)
    assert {n: found[(n, *[0] * dof)] for n in expected} == pytest.approx(expected, rel=1e-10)


def test_fourth_order_formula(system_of, terms):
    m, rate, v3, v4 = 1.7, 0.8, 0.9, -1.3
    found = terms(system_of(1, f"p1^2/2/{m} - {m}*{rate}^2*x1^2/2 + {v3}*x1^3/6 + {v4}*x1^4/24"), 4)
    cubic, scale = v3**2 / (m * rate**2), 1 / (m * rate) ** 2
    assert found[2, 0] == pytest.approx(scale / 16 * (5 * cubic / 3 + v4), rel=1e-13)
    assert found[0, 2] == pytest.approx(-scale / 64 * (7 * cubic / 9 + v4), rel=1e-13)


@pytest.mark.parametrize("digits", [None, 30])
def test_morse_oscillator_ends_at_order_4(digits, system_of, terms, mismatch):
    system = system_of(1, "p1^2/6 + 2*(exp(-x1) - 2*exp(-x1/2))")
    with mpmath.workdps(60):
        expected = {(0, 0): -2, (1, 0): 1 / mpmath.sqrt(3), (2, 0): -mpmath.mpf(1) / 24}
    found = terms(system, 10, stable=True, digits=digits)
    assert mismatch(found, expected) < (1e-30 if digits else 1e-14)


def test_bender_wu_series(system_of, terms):
    found = terms(system_of(1, "p1^2/2 + x1^2/2 + x1^4", "equilibrium: stable"), 10)
    series = [sum(c / 2**j for (j, h), c in found.items() if j + h == n) for n in range(1, 6)]
    assert series == pytest.approx([1 / 2, 3 / 4, -21 / 8, 333 / 16, -30885 / 128], rel=1e-13)


@pytest.mark.filterwarnings("ignore:small denominator")  # between modes that only seem coupled
@pytest.mark.parametrize(("dof", "order"), [(2, 10), (3, 8), (6, 8), (12, 6)])
def test_eckart_and_morse_modes_after_a_shift_of_the_momenta(
    dof, order, system_of, terms, mismatch
):
    random, modes = np.random.default_rng(dof), range(1, dof + 1)
    momenta = {k: f"p{k}" for k in modes}
    for factors in combinations_with_replacement(modes, 3):
        weight = round(0.1 * random.normal(), 3)
        for n, k in enumerate(factors):  # p → p + grad S
            momenta[k] += f" + {weight}*x{factors[n - 1]}*x{factors[n - 2]}"
    ranges = np.sort(random.uniform(0.7, 1.6, dof - 1)).tolist()
    wells = [f"3*(exp(-2*{a}*x{k}) - 2*exp(-{a}*x{k}))" for k, a in enumerate(ranges, 2)]
    formula = " + ".join([*(f"({p})^2/2" for p in momenta.values()), ECKART, *wells])

    unit = np.eye(dof + 1, dtype=int)
    expected = Counter({(i, *[0] * (dof - 1), h): c for (i, h), c in eckart(order).items()})
    for k, a in enumerate(ranges, 1):
        for power, value in enumerate([-3, a * 6**0.5, -(a**2) / 2]):
            expected[tuple(power * unit[k])] += value
    found = terms(system_of(dof, formula, GUESS), order)
    assert mismatch(found, expected) < 1e-8


GENERAL = (
    "(P1^2 - X1^2)/2 + 1.3*(P2^2 + X2^2)/2 + 0.3*X1*P1*X2 + 0.2*sin(X1)^3 + 0.1*P2^2*X1*exp(X2)"
    " + 0.4*hbar*cos(X1 + P2) + 0.2*hbar^2*X2 + 0.3*hbar*P1"
)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("classical", [False, True])
def test_invariance_under_linear_symplectic_maps(seed, classical, system_of, terms, mismatch):
    symmetric = np.random.default_rng(seed).normal(size=(4, 4)) / 4
    matrix = expm(np.kron([[0, 1], [-1, 0]], np.eye(2)) @ (symmetric + symmetric.T))
    names, moved = ["x1", "x2", "p1", "p2"], GENERAL
    for name, row in zip(names, matrix.tolist(), strict=True):
        image = " + ".join(f"{weight}*{old}" for weight, old in zip(row, names, strict=True))
        moved = moved.replace(name.upper(), f"({image})")
    forms = [terms(system_of(2, text), 8, classical=classical) for text in (moved, GENERAL.lower())]
    assert mismatch(*forms) < 1e-9


def test_the_classical_form_is_the_part_without_hbar(system_of, terms, mismatch):
    system = system_of(2, GENERAL.lower())
    expected = {powers: value for powers, value in terms(system, 10).items() if not powers[-1]}
    assert mismatch(terms(system, 10, classical=True), expected) < 1e-12


def test_explicit_hbar_shifts_the_oscillator_exactly(system_of, terms, mismatch):
    # Completing the square: (1 + hbar) x²/2 + hbar x = (1 + hbar)(x + …)²/2 − hbar²/(2 + 2 hbar).
    system = system_of(1, "p1^2/2 + (1 + hbar)*x1^2/2 + hbar*x1 + 3*hbar")
    expected = {(1, j): float(mpmath.binomial(0.5, j)) for j in range(5)}
    expected |= {(0, j): -((-1) ** j) / 2 for j in range(2, 6)} | {(0, 1): 3}
    assert mismatch(terms(system, 10, stable=True), expected) < 1e-13


@pytest.mark.parametrize("digits", [None, 20])
@pytest.mark.parametrize("order", [2, 4, 8])
def test_a_harmonic_system_is_its_own_normal_form(order, digits, system_of):
    system = system_of(2, "(p1^2 - 4*x1^2)/2 + (p2^2 + 9*x2^2)/2 + 1/4")
    form = compute_form(system, order, digits=digits)
    assert form.columns == ["I", "J2", "hbar"]
    assert form.powers.tolist() == [[0, 0, 0], [1, 0, 0], [0, 1, 0]]
    assert form.coefficients.astype(float) == pytest.approx([Fraction(1, 4), 2, 3], rel=1e-15)
