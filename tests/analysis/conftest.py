import pandas as pd
import pytest

from qnfcore.analysis.accuracy import error_table


@pytest.fixture
def errors_of():
    """An error table for one resonance at 1 − i, from its true error at each order."""

    def make(true_errors, bar=2.0, uncertainty=1e-12, system="s", **labels):
        common = {"system": system, "quantity": "resonances", **labels, "n1": 0, "status": "ok"}
        series = pd.DataFrame(
            common | {"series": "raw", "order": n, "re": 1 + e, "im": -1.0, "error": bar * e}
            for n, e in true_errors.items()
        )
        exact = pd.DataFrame([common | {"re": 1.0, "im": -1.0, "uncertainty": uncertainty}])
        return error_table(series, exact if uncertainty else None)

    return make
