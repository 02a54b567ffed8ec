from fractions import Fraction
from math import comb

import mpmath
import numpy as np
import pytest

import qnfcore
from qnfcore import NormalForm

MORSE = """
coordinates: [x]
momenta: [p]
hbar: 0.2
equilibrium: stable
hamiltonian: p**2/6 + 2*(exp(-3*(x - 1)) - 2*exp(-1.5*(x - 1)))
guess: {x: 1.1}
"""


def eckart_resonance(n, hbar):
    u = mpmath.sqrt(5 - hbar**2 / 8) / 2 - 1j * hbar * (n + 0.5) / mpmath.sqrt(8)
    return (u + 1 / (8 * u)) ** 2


def test_eckart_resonances_match_the_closed_form(shipped):
    result = shipped("eckart", 30).resonances(6)
    exact = [complex(eckart_resonance(n, 0.1)) for n in range(7)]
    assert result.quanta.tolist() == [[n] for n in range(7)]
    assert (np.abs(result.value - exact) <= result.error).all()
    assert result.error.max() < 1e-8


def test_resonances_carry_every_digit(shipped):
    result = shipped("eckart", 40, digits=40).resonances(0)
    with mpmath.workdps(50):
        miss = abs(result.value[0] - eckart_resonance(0, mpmath.mpf(1) / 10))
    assert miss <= result.error[0] < 1e-36


@pytest.mark.parametrize(
    ("order", "lowest", "fifth"),
    [(2, 6.0e-2, 9.8e-2), (4, 2.4e-4, 1.5e-3), (10, 7.4e-6, 1.1e-4), (20, 9.4e-8, 6.8e-6)],
)
def test_coupled_error_keeps_falling(shipped, coupled_resonances, order, lowest, fifth):
    result = shipped("eckart_morse", 20).resonances([6, 5], order=order)
    means = np.abs(result.value - coupled_resonances).reshape(7, 6).mean(axis=1)
    assert means[[0, 5]] == pytest.approx([lowest, fifth], rel=0.05)


def test_total_quanta_gives_every_state_of_twelve_modes(many_modes):
    frequencies = np.sqrt(np.arange(2, 13) + 0.1)
    result = NormalForm(many_modes(frequencies, 0)).resonances(total_quanta=6)
    assert len(np.unique(result.quanta, axis=0)) == len(result.value) == comb(18, 6)
    assert result.quanta.sum(axis=1).max() == 6
    assert result.value == pytest.approx(0.1 * (result.quanta + 0.5) @ [-1j, *frequencies])


def test_morse_levels_are_exact_until_the_bath_turns_over(write_system):
    result = qnfcore.normal_form(write_system(MORSE), 6).levels(14)
    action = 0.2 * (np.arange(15) + 0.5)
    exact = -2 + 1.5 * np.sqrt(4 / 3) * action - 2.25 * action**2 / 6
    bound = action < np.sqrt(12) / 1.5
    assert result.value == pytest.approx(exact, abs=1e-11)
    assert result.status.tolist() == ["ok" if each else "bath turns over" for each in bound]
    assert not bound.all()


def test_a_series_that_ends_survives_resummation(write_system):
    form = qnfcore.normal_form(write_system(MORSE), 14)
    plain, resummed = form.levels(5), form.levels(5, resum=True)
    assert resummed.value == pytest.approx(plain.value, abs=1e-11)
    assert set(resummed.status) == {"ok"}
    assert set(form.large_order(2).growth) == {"terminating"}


def test_quartic_oscillator_level_is_resummed(write_system):
    text = "coordinates: [x]\nmomenta: [p]\nhbar: 1\nhamiltonian: (p**2 + x**2)/2 + x**4/10"
    form = qnfcore.normal_form(write_system(text), 30, stable=True)
    x = np.diag(np.sqrt(np.arange(1, 200) / 2), 1)
    matrix = np.diag(np.arange(200) + 0.5) + np.linalg.matrix_power(x + x.T, 4) / 10
    result = form.levels(1, resum=True)
    misses = np.abs(result.value - np.linalg.eigvalsh(matrix)[:2])
    assert (misses <= result.error).all()
    assert result.error.max() < 1e-5
    assert all("diverging" in status for status in form.levels(1).status)


def test_another_hbar_reuses_the_form(shipped):
    reused = shipped("eckart_morse", 8).with_hbar(Fraction(1, 20)).resonances(2)
    direct = shipped("eckart_morse", 8, hbar="0.05").resonances(2)
    assert reused.value == pytest.approx(direct.value, abs=1e-14)
    assert reused.error == pytest.approx(direct.error, rel=1e-3)
