"""Error bars against exact solvers: they cover 95 % of `ok` rows, by less than ten times."""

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
]
OTHERS_COUPLED = [
    ("x, y", "px**2/4 + py**2/2 + 0.2*px*py + 3*sech(x)**2 + 4*(1 - exp(-y/1.5))**2", 0.2),
    ("x, y", "(px**2 + py**2)/2 + 2*sech(y/2)**2 + (2 - 0.5*sech(y)**2)*x**2 + x**4/5", 0.15),
]


def overestimates(system, quanta, top, ahead=4):
    """error / true error of the `ok` rows that the reference resolves, and the share that is ok."""
    longest = qnfcore.normal_form(system, top + ahead)._form
    harmonic = NormalForm(longest.truncated(2)).resonances(0).value[0]
    energies = harmonic.real - harmonic.imag * np.linspace(-2.1, 4.2, 8)
    exact = {"probability": (energies, reference_solvers.probability(system, energies))}
    if quanta is not None:
        exact["resonances"] = quanta, reference_solvers.resonances(system, [quanta] * system.dof)
    ratios, ok = [], []
    for order in range(4, top + 1, 2):
        form = NormalForm(longest.truncated(order + ahead))
        for name, (argument, reference) in exact.items():
            result = getattr(form, name)(argument, order=order)
            miss = np.abs(result.value - reference.values)
            resolved = (np.array(reference.status) == "ok") & (miss > 3 * reference.uncertainty)
            rows = resolved & (result.status == "ok")
            ratios += list(result.error[rows] / miss[rows])
            ok += list(result.status == "ok")
    return ratios, ok


def check(results):
    ratios, ok = (np.concatenate(column) for column in zip(*results, strict=True))
    print(
        f"{len(ratios)} rows, coverage {(ratios >= 1).mean():.3f}, median {np.median(ratios):.1f}"
    )
    assert ok.mean() > 0.75
    assert (ratios >= 1).mean() >= 0.95
    assert np.median(ratios) < 10


@pytest.mark.parametrize("ahead", [4, 2])
@pytest.mark.parametrize(
    "cases", [SHIPPED, pytest.param(SHIPPED + COUPLED, marks=pytest.mark.slow)]
)
def test_shipped_systems(systems, cases, ahead):
    check(
        overestimates(qnfcore.load_system(systems / f"{name}.yaml", parameters), quanta, top, ahead)
        for name, parameters, quanta, top in cases
    )


@pytest.mark.parametrize("ahead", [4, 0])
@pytest.mark.parametrize(
    "cases", [OTHERS, pytest.param(OTHERS + OTHERS_COUPLED, marks=pytest.mark.slow)]
)
def test_other_systems(write_system, cases, ahead):
    def load(names, hamiltonian, hbar):
        momenta = names.replace("x", "px").replace("y", "py")
        head = f"coordinates: [{names}]\nmomenta: [{momenta}]\nhbar: {hbar}\n"
        return qnfcore.load_system(write_system(f"{head}hamiltonian: {hamiltonian}"))

    check(overestimates(load(*case), 3, 16, ahead) for case in cases)
