import mpmath
import numpy as np
import pytest
from scipy.special import expit

import qnfcore
import reference_solvers
from qnfcore.observables import channels

THREE_MODES = """
coordinates: [x, u, v]
momenta: [px, pu, pv]
hbar: 0.1
parameters: {w: 1, turn: 0}
definitions:
  y: cos(turn)*u + sin(turn)*v
  z: cos(turn)*v - sin(turn)*u
  barrier: 2*sech(x/2)**2
  baths: (y**2 + w**2*z**2)/2 + 0.15*y**2*z + 0.03*y**4 + 0.05*z**4 + 0.04*y**2*z**2
hamiltonian: (px**2 + pu**2 + pv**2)/2 + barrier + baths + 0.05*barrier*tanh(x/2)**2*y**2
"""
KEEP = "resonances: {keep: [[0, 2, -1]]}\n"
ENERGIES = [2.05, 2.2, 2.4, 2.6]


@pytest.fixture
def three_modes(write_system):
    def load(extra="", **parameters):
        return qnfcore.load_system(write_system(THREE_MODES + extra), parameters=parameters)

    return load


def misses(values, exact):
    """How far each exact value is from its own prediction, matched one to one."""
    from scipy.optimize import linear_sum_assignment

    distances = np.abs(exact[:, None] - values)
    return distances[linear_sum_assignment(distances)]


def test_results_do_not_depend_on_the_basis_of_a_degenerate_pair(three_modes):
    plain, turned = (qnfcore.normal_form(three_modes(turn=turn), 6) for turn in ("0", "0.6"))
    for observe in (
        lambda form: form.resonances([1, 3, 2]),
        lambda form: form.probability(ENERGIES),
        lambda form: form.transmission(ENERGIES, [0, 2]),
    ):
        first, second = observe(plain), observe(turned)
        assert second.value == pytest.approx(first.value, rel=1e-8, abs=0)
        assert second.error == pytest.approx(first.error, rel=1e-2, abs=1e-9)


def test_labels_of_an_uncoupled_pair_do_not_depend_on_the_basis(write_system):
    text = """
    coordinates: [u, v]
    momenta: [pu, pv]
    hbar: 0.1
    parameters: {{turn: {turn}}}
    definitions: {{y: cos(turn)*u + sin(turn)*v, z: cos(turn)*v - sin(turn)*u}}
    hamiltonian: (pu**2 + pv**2)/2 + (1 - exp(-y))**2 + (1 - exp(-z))**2
    """
    plain, turned = (
        qnfcore.normal_form(write_system(text.format(turn=turn)), 4, stable=True).levels(
            total_quanta=3
        )
        for turn in (0, 0.4)
    )
    action = 0.1 * (plain.quanta + 0.5)
    exact = (np.sqrt(2) * action - action**2 / 2).sum(axis=1)
    assert np.sort(turned.value) == pytest.approx(np.sort(exact), abs=1e-12)
    assert turned.value == pytest.approx(plain.value, abs=1e-12)


@pytest.mark.parametrize("w", ["1", "2"])
def test_channels_of_separable_baths_are_their_exact_levels(write_system, w):
    text = THREE_MODES.replace(" + 0.05*barrier*tanh(x/2)**2*y**2", "").replace(
        "2*sech(x/2)**2", "2 - x**2/2"
    )
    form = qnfcore.normal_form(qnfcore.load_system(write_system(text), parameters={"w": w}), 10)
    size, omega, power = 24, float(w), np.linalg.matrix_power
    ladder = np.diag(np.sqrt(np.arange(1, size) * 0.05), 1)
    y, z = np.kron(ladder + ladder.T, np.eye(size)), np.kron(np.eye(size), ladder + ladder.T)
    z /= np.sqrt(omega)
    harmonic = 0.1 * np.add.outer(np.arange(size) + 0.5, omega * (np.arange(size) + 0.5))
    coupling = 0.15 * y @ y @ z + 0.03 * power(y, 4) + 0.05 * power(z, 4) + 0.04 * y @ y @ z @ z
    levels = 2 + np.linalg.eigvalsh(np.diag(harmonic.ravel()) + coupling)
    exact = expit(2 * np.pi * np.subtract.outer(ENERGIES, levels) / 0.1).sum(axis=1)
    result = form.probability(ENERGIES)
    assert set(result.status) == {"ok"}
    assert (np.abs(result.value - exact) <= result.error).all()
    assert (result.error < 1e-3 * exact).all()


def test_blocks_too_many_to_diagonalise_enter_as_a_spread(three_modes, monkeypatch):
    form = qnfcore.normal_form(three_modes(w="2"), 4)
    exact = form.probability(ENERGIES)
    monkeypatch.setattr(channels, "MOST_TABULATED", 1)
    spread = form.probability(ENERGIES)
    assert (np.abs(spread.value - exact.value) <= spread.error - exact.error / 2).all()
    assert spread.value == pytest.approx(exact.value, rel=2e-3)


def test_blocks_carry_every_digit(three_modes):
    coarse, fine = (qnfcore.normal_form(three_modes(w="2"), 4, digits=d) for d in (20, 30))
    doubles = qnfcore.normal_form(three_modes(w="2"), 4)
    for observe in (
        lambda form: form.resonances(1),
        lambda form: form.transmission([2.35], [2, 0]),
    ):
        value = observe(fine).value
        assert value.astype(complex) == pytest.approx(observe(doubles).value, rel=1e-9)
        with mpmath.workdps(40):
            assert np.abs(observe(coarse).value - value).max() < 1e-18


def test_a_near_resonance_that_is_not_kept_shows_in_the_status(three_modes):
    form = qnfcore.normal_form(three_modes(w="2.02"), 4)
    result = form.resonances([0, 2, 1])
    flagged = {tuple(n) for n, s in zip(result.quanta, result.status, strict=True) if "small" in s}
    assert flagged == {(0, 2, 0), (0, 0, 1), (0, 1, 1), (0, 2, 1)}
    assert "small denominator" in form.probability([2.4]).status[0]
    kept = qnfcore.normal_form(three_modes(KEEP, w="2.02"), 4)
    assert set(kept.resonances([0, 2, 1]).status) == {"ok"}


def errors_against_dilation(system):
    reference = reference_solvers.resonances(system, [0, 2, 1])
    exact = reference.values[reference.quanta[:, 1:].sum(axis=1) <= 2]
    assert reference.uncertainty.max() < 1e-8
    form = qnfcore.normal_form(system, 10)
    return [
        misses(form.resonances([0, 4, 3], order=n).value, exact).max() for n in (2, 4, 6, 8, 10)
    ]


@pytest.mark.slow
@pytest.mark.parametrize("w", ["1", "2"])
def test_error_falls_with_order_at_an_exact_resonance(three_modes, w):
    errors = errors_against_dilation(three_modes(w=w))
    assert (np.diff(errors) < 0).all()
    assert errors[-1] < 1e-3 * errors[0]


@pytest.mark.slow
def test_sweep_through_a_resonance_has_no_spike(three_modes):
    sweep = ["1.9", "1.98", "1.9999", "2", "2.003", "2.1"]
    errors = np.array([errors_against_dilation(three_modes(KEEP, w=w)) for w in sweep])
    assert (np.diff(errors, axis=1) < 0).all()
    assert (errors[1:-1].max(axis=0) < 2 * errors[[0, -1]].max(axis=0)).all()
