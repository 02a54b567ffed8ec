import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from qnfcore.analysis.plots import panels, studies, systems
from qnfcore.analysis.sweeps import best_orders, slopes


def test_a_convergence_plot_shows_errors_bars_and_the_references_uncertainty(errors_of):
    axes = Figure().subplots()
    panels.convergence(axes, errors_of({2: 0.5, 4: 0.25}, bar=3, uncertainty=1e-9))
    assert [list(line.get_ydata()) for line in axes.lines] == [[0.5, 0.25], [1.5, 0.75]]
    (band,) = axes.collections
    assert axes.get_ylim()[0] < band.get_paths()[0].vertices[:, 1].max() == 1e-9


@pytest.mark.parametrize(("error", "uncertainty"), [(0.0, None), (np.nan, 1e-9)])
def test_exact_or_absent_values_and_any_name_can_be_drawn(errors_of, tmp_path, error, uncertainty):
    options = {"uncertainty": uncertainty, "system": r"$\frac$ 水", "parameter": "hbar"}
    points = [errors_of({2: error, 4: error}, value=value, **options) for value in (0.1, 0.2)]
    sweep = pd.concat(points, ignore_index=True)
    paths = [tmp_path / f"{name}.pdf" for name in "abc"]
    systems.plot_quantity(points[0].drop(columns=["parameter", "value"]), paths[:1])
    studies.plot_sweep(sweep, best_orders(sweep), paths[1:2])
    studies.plot_slopes(sweep, slopes(sweep), paths[2:])
    assert all(path.read_bytes().startswith(b"%PDF") for path in paths)
