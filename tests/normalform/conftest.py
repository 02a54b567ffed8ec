import mpmath
import pytest

from benchmarks import dense
from qnfcore import load_system
from qnfcore.normalform.compute import compute_form


@pytest.fixture
def system_of(write_system):
    """A system in x1…xf and p1…pf, from its formula and further lines of its file."""

    def make(dof, hamiltonian, lines="", hbar=0.1):
        x, p = (", ".join(f"{letter}{k + 1}" for k in range(dof)) for letter in "xp")
        head = f"coordinates: [{x}]\nmomenta: [{p}]\nhbar: {hbar}\n"
        return load_system(write_system(f"{head}hamiltonian: {hamiltonian}\n{lines}"))

    return make


@pytest.fixture(scope="session")
def dense_system(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dense")
    return lambda dof, degree: load_system(dense.write_system(dof, degree, folder))


@pytest.fixture(scope="session")
def terms():
    """{powers: coefficient} of a system's normal form."""

    def compute(system, order, **options):
        form = compute_form(system, order, **options)
        return dict(zip(map(tuple, form.powers.tolist()), form.coefficients, strict=True))

    return compute


@pytest.fixture(scope="session")
def mismatch():
    """The largest difference of two such tables, over the largest expected term of its order."""

    def measure(found, expected):
        largest = {}
        for powers, value in expected.items():
            largest[sum(powers)] = max(largest.get(sum(powers), 0), abs(value))
        with mpmath.workdps(120):
            return max(
                abs(found.get(m, 0) - expected.get(m, 0)) / (largest.get(sum(m)) or 1)
                for m in found | expected
            )

    return measure
