import numpy as np
import pytest

from qnfcore import InputError, QnfWarning
from qnfcore.normalform.compute import compute_form
from qnfcore.normalform.lattice import exact_resonances

KEEP = "resonances: {near: keep}\n"


def fermi(frequency):
    baths = f"(p2^2 + x2^2)/2 + {frequency}*(p3^2 + x3^2)/2"
    return f"(p1^2 - x1^2)/2 + {baths} + 0.1*x2^2*x3 + 0.1*x1^2*x2"


@pytest.mark.parametrize(
    ("frequency", "lines"), [(2, ""), (2.003, KEEP), (2.1, "resonances: {keep: [[0, 2, -1]]}")]
)
def test_a_kept_fermi_resonance_has_the_matrix_element_of_its_term(frequency, lines, system_of):
    form = compute_form(system_of(3, fermi(frequency), lines), 4)
    assert form.kept.tolist() == [[0, 2, -1]]
    cubic = form.couplings.select(form.couplings.orders == 3)
    assert sorted(cubic.raised.tolist()) == [[0, 0, 1], [0, 2, 0]]
    assert np.abs(cubic.coefficients) == pytest.approx([0.1 / 8**0.5] * 2)  # x = (a + a†)/√2


def test_a_near_resonance_that_is_not_kept_warns_and_is_listed(system_of):
    with pytest.warns(QnfWarning, match="small denominator.*2 ω2 = ω3"):
        form = compute_form(system_of(3, fermi(2.003)), 4)
    assert not len(form.kept)
    assert [0, 2, -1] in (form.near.raised - form.near.lowered).tolist()


def test_a_near_one_to_one_resonance_is_seen_at_order_4(system_of):
    formula = "(p1^2 - x1^2)/2 + (p2^2 + x2^2)/2 + 1.001*(p3^2 + x3^2)/2 + 0.1*x2^2*x3^2"
    assert compute_form(system_of(3, formula, KEEP), 4).kept.tolist() == [[0, 1, -1]]


def test_asking_for_resonances_changes_nothing_where_there_are_none(system_of, terms):
    assert terms(system_of(3, fermi(2.71), KEEP), 6) == terms(system_of(3, fermi(2.71)), 6)


def test_equal_frequencies_of_uncoupled_modes_are_no_resonance(system_of):
    formula = "(p1^2 - x1^2)/2 + (p2^2 + x2^2)/2 + (p3^2 + x3^2)/2 + x2^3/9 + x3^4/7"
    assert not len(compute_form(system_of(3, formula), 8).kept)


@pytest.mark.parametrize(("order", "count"), [(6, 0), (8, 1)])
def test_the_search_reaches_the_order_and_no_further(order, count):
    frequencies = np.array([1, 3 * np.pi, 5 * np.pi, 2**0.5])
    lattice = exact_resonances(frequencies, True, 1 - np.eye(4), order)
    assert lattice.vectors.tolist() == [[0, 5, -3, 0]][:count]


@pytest.mark.filterwarnings("ignore::qnfcore.QnfWarning")
def test_a_resonance_with_a_mode_of_negative_energy_is_refused_by_name(system_of):
    with pytest.raises(InputError, match=r"exact resonance 2 ω2 \+ ω3 = 0"):
        compute_form(system_of(3, fermi(-2)), 4)


def test_named_resonances_that_cannot_be_kept_are_named(system_of):
    with pytest.raises(InputError, match="mode 1, which is the saddle"):
        compute_form(system_of(3, fermi(2.7), "resonances: {keep: [[1, -1, 0]]}"), 4)
    with pytest.warns(QnfWarning, match="ω2 = 3 ω3 is not kept"):
        compute_form(system_of(3, fermi(2.7), "resonances: {keep: [[0, 1, -3]]}"), 4)
