"""Error bars against exact solvers: they cover 95 % of `ok` rows, by less than ten times."""

from itertools import product

import numpy as np
import pytest

import qnfcore
import reference_solvers
from qnfcore import NormalForm

pytestmark = pytest.mark.filterwarnings("ignore::qnfcore.QnfWarning")

SHIPPED = [  # name, parameters, highest quantum number, highest order
    ("eckart", {}, 6, 20),
    ("quartic_barrier", {}, 2, 20),
    ("gaussian_barrier", {}, 1, 20),
    ("eckart_morse", {"eps": "0"}, 4, 12),
]
COUPLED = [("eckart_morse", {}, 4, 14), ("porter_karplus", {}, None, 10)]
# None of these had a part in choosing the constants of the error bars.
OTHERS = [
    ("x", "px**2/3000 + 0.02*sech(1.3*x)**3", 1),
    ("x", "px**2/2 + 40/(1 + (x - 0.1)**2)**2 + 3*atan(x)", 1.5),
    ("x", "px**2/14 + 1e-3*exp(-x**2 - x**4/5)", 0.008),
    ("x, y", "px**2/4 + py**2/2 + 0.2*px*py + 3*sech(x)**2 + 4*(1 - exp(-y/1.5))**2", 0.2),
    ("x, y", "(px**2 + py**2)/2 + 2*sech(y/2)**2 + (2 - 0.5*sech(y)**2)*x**2 + x**4/5", 0.15),
]


def overestimates(system, quanta, top):
    """For each look-ahead, (error / true error, ok) of the rows that the reference resolves."""
    longest = qnfcore.normal_form(system, top + 4)._form
    harmonic = NormalForm(longest.truncated(2)).resonances(0).value[0]
    energies = harmonic.real - harmonic.imag * np.linspace(-2.1, 4.2, 8)
    exact = {"probability": (energies, reference_solvers.probability(system, energies))}
    if quanta is not None:
        exact["resonances"] = quanta, reference_solvers.resonances(system, [quanta] * system.dof)
    rows = {4: [], 2: [], 0: []}
    for ahead, order, name in product(rows, range(4, top + 1, 2), exact):
        argument, reference = exact[name]
        form = NormalForm(longest.truncated(order + ahead))
        result = getattr(form, name)(argument, order=order)
        miss = np.abs(result.value - reference.values)
        known = (np.array(reference.status) == "ok") & (miss > 3 * reference.uncertainty)
        ok = result.status[known] == "ok"
        rows[ahead] += zip(result.error[known] / miss[known], ok, strict=True)
    return rows


def check(results):
    for ahead in (4, 2, 0):
        ratios, ok = np.array([row for rows in results for row in rows[ahead]]).T
        ratios = ratios[ok == 1]
        coverage, median = (ratios >= 1).mean(), np.median(ratios)
        print(f"{ahead} orders ahead: {len(ratios)} rows, {coverage=:.3f}, {median=:.1f}")
        assert ok.mean() > 0.75
        assert coverage >= 0.95
        # Extrapolation cannot count on a fast series staying fast, so its bars are wider.
        assert median < 10 or ahead == 0


@pytest.mark.parametrize(
    "cases", [SHIPPED, pytest.param(SHIPPED + COUPLED, marks=pytest.mark.slow)]
)
def test_shipped_systems(systems, cases):
    check(
        [
            overestimates(qnfcore.load_system(systems / f"{name}.yaml", parameters), quanta, top)
            for name, parameters, quanta, top in cases
        ]
    )


@pytest.mark.slow
def test_other_systems(write_system):
    def load(names, hamiltonian, hbar):
        momenta = names.replace("x", "px").replace("y", "py")
        head = f"coordinates: [{names}]\nmomenta: [{momenta}]\nhbar: {hbar}\n"
        return qnfcore.load_system(write_system(f"{head}hamiltonian: {hamiltonian}"))

    check([overestimates(load(*case), 3, 16) for case in OTHERS])
