import json

import pytest

from qnfcore import load_system


@pytest.fixture
def load_formula(write_system):
    """Load a system in x and p with this Hamiltonian, which stands on line 4."""

    def load(formula, rest="", **parameters):
        text = "coordinates: [x]\nmomenta: [p]\nhbar: 0.1\n"
        text += f"hamiltonian: {json.dumps(formula, ensure_ascii=False)}\n{rest}"
        return load_system(write_system(text), parameters)

    return load
