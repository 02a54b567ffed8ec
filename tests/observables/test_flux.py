from math import factorial

import mpmath
import numpy as np
import pytest
from scipy.integrate import quad

import qnfcore
from qnfcore import NormalForm


def test_flux_is_the_action_of_the_morse_orbit(shipped):
    heights = np.array([-0.1, 0.1, 0.5, 0.9])
    result = shipped("eckart_morse", 8, eps=0).flux(0.5125 + heights)
    action = np.sqrt(2) * (1 - np.sqrt(1 - np.maximum(heights, 0)))
    assert result.value == pytest.approx(action / 0.1, rel=1e-11)
    assert set(result.status) == {"ok"}


def test_round_off_near_dissociation_is_not_divergence(shipped):
    result = shipped("eckart_morse", 10, eps=0).flux([0.5125 + 0.99])
    assert abs(result.value[0] - np.sqrt(2) * 0.9 / 0.1) < result.error[0] < 1e-8
    assert result.status[0] == "ok"


def test_flux_carries_every_digit(shipped):
    result = shipped("eckart_morse", 4, digits=30, eps=0).flux(["1.0125"])
    with mpmath.workdps(40):
        assert abs(result.value[0] - 10 * (mpmath.sqrt(2) - 1)) < 1e-28


def test_energy_past_dissociation_is_flagged(shipped):
    assert "bath turns over" in shipped("eckart_morse", 8, eps=0).flux([1.6]).status[0]


def test_one_mode_gives_a_step(shipped):
    assert shipped("eckart", 4).flux([1.5, 1.52]).value.tolist() == [0, 1]


@pytest.mark.parametrize("baths", [2, 3, 4, 7])
def test_one_anharmonic_mode_among_harmonic_ones(form_of, baths):
    unit, frequencies = np.eye(baths + 2, dtype=int), 1 + np.arange(baths) / np.pi
    terms = {tuple(unit[k]): omega for k, omega in enumerate([1, *frequencies])}
    result = NormalForm(form_of(terms | {tuple(2 * unit[1]): 0.3}, 0.1, 8)).flux([1.3])
    volume, _ = quad(lambda j: (1.3 - j - 0.3 * j**2) ** (baths - 1), 0, 1)
    exact = volume / (factorial(baths - 1) * frequencies[1:].prod() * 0.1**baths)
    assert result.value[0] == pytest.approx(exact, rel=1e-9 if baths < 5 else 1e-3)
    assert abs(result.value[0] - exact) <= result.error[0] < 1e-2 * exact


def test_flux_with_resonant_baths_is_the_phase_space_volume(write_system):
    text = """
    coordinates: [x, y, z]
    momenta: [px, py, pz]
    hbar: 0.1
    hamiltonian: (px**2 + py**2 + pz**2 - x**2 + y**2 + 4*z**2)/2 + y**2*z/3
    """
    result = qnfcore.normal_form(write_system(text), 10).flux([0.4])
    # ∫ 2π (E − V) dy dz, with the integral over z in closed form.
    reach = np.sqrt(18 - np.sqrt(18**2 - 72 * 0.4))
    area, _ = quad(lambda y: (0.4 - y**2 / 2 + y**4 / 72) ** 1.5, -reach, reach)
    exact = 2 * np.pi * area * np.sqrt(8) / 3 / (0.2 * np.pi) ** 2
    assert abs(result.value[0] - exact) <= result.error[0] < 2e-3 * exact
