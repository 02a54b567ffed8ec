"""Series with vanishing orders: those that go on, and those that have ended."""

import numpy as np
import pytest

import qnfcore


@pytest.fixture
def well(write_system):
    def write(potential):
        return write_system(
            "coordinates: [x]\nmomenta: [p]\nhbar: 0.05\nequilibrium: stable\n"
            f"hamiltonian: p^2/2 + {potential}"
        )

    return write


def diagonalised(power, hbar=0.05, size=60):
    """The lowest levels of p²/2 + x²/2 + x^power, in the oscillator's basis."""
    lowering = np.diag(np.sqrt(np.arange(1, size + power)), 1)
    x = np.sqrt(hbar / 2) * (lowering + lowering.T)
    anharmonic = np.linalg.matrix_power(x, power)[:size, :size]
    return np.linalg.eigvalsh(np.diag(hbar * (np.arange(size) + 0.5)) + anharmonic)[:2]


@pytest.mark.parametrize(("power", "order"), [(8, 8), (10, 4), (10, 10), (10, 12), (12, 6)])
def test_error_bar_reaches_across_a_gap(well, tmp_path, power, order):
    form = qnfcore.normal_form(well(f"x^2/2 + x^{power}"), order)
    levels = form.levels(1)
    assert (abs(levels.value - diagonalised(power)) < levels.error).all()
    assert levels.status[0] == "ok"

    form.save(tmp_path / "well.qnf")
    stored = qnfcore.load_normal_form(tmp_path / "well.qnf").levels(1)
    assert stored.error.tolist() == levels.error.tolist()


@pytest.mark.parametrize("potential", ["x^2/2", "(1 - exp(-x))^2"])
def test_series_that_has_ended_keeps_a_bar_of_round_off(well, potential):
    assert qnfcore.normal_form(well(potential), 4).levels(1).error.max() < 1e-13
