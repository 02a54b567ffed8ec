import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qnfcore import NormalForm, QnfWarning
from qnfcore.observables.scattering import eigenfunctions, s_matrix


@given(st.floats(-1e4, 1e4), st.floats(1e-6, 1e3))
def test_s_matrix_is_unitary(theta, hbar):
    with np.errstate(over="ignore"):
        (matrix,) = s_matrix(np.array([theta]), hbar)
    assert matrix @ matrix.conj().T == pytest.approx(np.eye(2), abs=1e-14)


def test_s_matrix_is_unitary_to_every_digit(shipped):
    matrix = shipped("eckart", 40, digits=40).s_matrix("1.5")
    with mpmath.workdps(50):
        assert np.abs(matrix @ matrix.conj().T - np.eye(2, dtype=int)).max() < 1e-40


def test_off_diagonal_gives_the_transmission(shipped):
    form, energies = shipped("eckart_morse", 8), np.linspace(0.5, 0.9, 7)
    through = np.abs(form.s_matrix(energies, [1])[:, 0, 1]) ** 2
    assert through == pytest.approx(form.transmission(energies, [1]).value, rel=1e-12, abs=0)


@pytest.mark.parametrize("x", [0.7, -1.3])
def test_incoming_waves_are_fourier_transforms_of_outgoing_ones(x):
    theta, hbar = 0.4, 0.3
    incoming, _ = eigenfunctions(np.array([x]), theta, hbar)
    for index, side in enumerate((-1, 1)):
        turn = 1j * np.sign(side * x)  # along |y| = turn · exp(t) the integrand decays

        def integrand(t, turn=turn):
            power = mpmath.exp((0.5 - 1j * theta) * (t + mpmath.log(turn)))
            return power * mpmath.exp(-abs(x) * mpmath.exp(t) / hbar)

        transform = mpmath.quad(integrand, np.linspace(-60, 5, 14)) / np.sqrt(2 * np.pi * hbar)
        assert incoming[index, 0] == pytest.approx(complex(transform), abs=1e-10)


def test_waves_are_eigenfunctions_of_the_action(form_of):
    form = NormalForm(form_of({(1, 0): 2.0}, hbar=0.1, order=2))
    x, step = np.array([-2.0, 0.5]), 1e-6
    here, right, left = (np.array(form.eigenfunctions(x + d, 0.12)) for d in (0, step, -step))
    action = -0.1j * (x * (right - left) / (2 * step) + here / 2)
    assert action == pytest.approx(0.06 * here, abs=1e-9)


def test_an_unreached_energy_has_no_s_matrix(shipped):
    with pytest.warns(QnfWarning, match="does not reach the energy 9"):
        matrices = shipped("quartic_barrier", 4).s_matrix([0.0, 9.0])
    assert np.isfinite(matrices[0]).all()
    assert np.isnan(matrices[1]).all()
