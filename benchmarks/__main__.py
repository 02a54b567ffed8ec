"""Write the benchmark table and plot: `python -m benchmarks --hiten PYTHON`."""

import argparse
import json
import os
import subprocess
import tempfile
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from benchmarks import dense, timing
from qnfcore import QnfWarning, load_system, normal_form

SYSTEMS = Path(__file__).parents[1] / "config" / "systems"
# (modes, degree of the potential, order)
AGAINST_HITEN = [(3, 14, 14), (2, 20, 20)]
AT_SCALE = [(2, 40, 40), (3, 24, 24), (6, 10, 10), (12, 4, 8), (30, 4, 6), (60, 4, 4)]
# (system, order, digits)
COMMANDS = [("eckart_morse", 10, None), ("eckart_morse", 20, 25), ("eckart", 100, 50)]
HIGHEST_PLOTTED_ORDER = {1: 40, 2: 32, 3: 20, 4: 14, 6: 10, 8: 8, 12: 8, 20: 6, 30: 6, 45: 4, 60: 4}


def time_hiten(python: str, scratch: Path) -> list[tuple[float, float]]:
    cases = []
    for dof, degree, order in AGAINST_HITEN:
        terms = list(zip(*(part.tolist() for part in dense.potential(dof, degree)), strict=True))
        cases.append({"frequencies": dense.frequencies(dof), "terms": terms, "order": order})
    script, result = Path(__file__).resolve().with_name("hiten_timing.py"), scratch / "hiten.json"
    subprocess.run(
        [os.path.abspath(python), "-I", script, result],
        input=json.dumps(cases),
        text=True,
        check=True,
        cwd=scratch,
        env=os.environ | {"NUMBA_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
    )
    return json.loads(result.read_text())


def measure_table(hiten: str | None, scratch: Path) -> pd.DataFrame:
    peers = dict(zip(AGAINST_HITEN, time_hiten(hiten, scratch), strict=True)) if hiten else {}
    rows: list[dict[str, Any]] = []
    for case in AGAINST_HITEN + AT_SCALE:
        dof, degree, order = case
        print(f"dense model: {dof} modes, order {order}", flush=True)
        path = dense.write_system(dof, degree, scratch)
        row = timing.engine(path, order, generators=case in AGAINST_HITEN)
        row |= timing.command("normal-form", path, "--order", order)
        ours = row.pop("top_coefficient")
        if case in peers:
            seconds, theirs = peers[case]
            if abs(ours / theirs - 1) > 1e-9:
                raise RuntimeError(f"hiten finds {theirs} for I^{order // 2}, and qnf {ours}")
            row |= {"hiten_seconds": seconds, "ratio_to_hiten": seconds / row["seconds"]}
        rows.append({"system": "dense", "dof": dof, "degree": degree, "order": order} | row)
    for name, order, digits in COMMANDS:
        print(f"{name}: order {order}", flush=True)
        system = load_system(path := SYSTEMS / f"{name}.yaml")
        normal_form(system, 6, digits=digits)  # compiles
        precision = ["--digits", digits] if digits else []
        row = timing.command("normal-form", path, "--order", order, *precision)
        rows.append({"system": name, "dof": system.dof, "order": order, "digits": digits} | row)
    rows.append({"system": "qnf --help"} | timing.command("--help"))
    return pd.DataFrame(rows)


def measure_growth(scratch: Path) -> pd.DataFrame:
    rows = []
    for dof, highest in HIGHEST_PLOTTED_ORDER.items():
        system = load_system(dense.write_system(dof, 4, scratch))
        for order in range(4, highest + 1, 2):
            run = partial(normal_form, system, order, threads=1)
            (seconds,) = timing.best_times(run, budget=0.2, rounds=3)
            rows.append({"dof": dof, "order": order, "seconds": seconds})
    return pd.DataFrame(rows)


def plot_growth(growth: pd.DataFrame, path: Path) -> None:
    figure = Figure(figsize=(8.5, 3.4), layout="constrained")
    by_order, by_dof = figure.subplots(1, 2, sharey=True)
    for dof in (1, 2, 3, 6, 12, 30):
        by_order.semilogy(
            "order", "seconds", "o-", ms=3, data=growth[growth.dof == dof], label=str(dof)
        )
    for order in (4, 6, 8, 10):
        by_dof.loglog(
            "dof", "seconds", "o-", ms=3, data=growth[growth.order == order], label=str(order)
        )
    by_order.set(xlabel="order", ylabel="seconds on one thread")
    by_dof.set(xlabel="degrees of freedom")
    by_dof.set_xticks([1, 2, 3, 6, 12, 30, 60], map(str, [1, 2, 3, 6, 12, 30, 60]))
    by_order.legend(title="degrees of freedom", ncols=3, frameon=False, loc="upper right")
    by_dof.legend(title="order", frameon=False)
    figure.suptitle("Quantum normal form of the dense quartic model", fontsize=11)
    figure.savefig(path, dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hiten", metavar="PYTHON", help="an interpreter that has hiten 0.5.4")
    parser.add_argument("--out", type=Path, default=Path("results/bench"), metavar="FOLDER")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", QnfWarning)  # the larger models have near resonances
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        table = measure_table(options.hiten, Path(scratch))
        growth = measure_growth(Path(scratch))
    table.to_csv(options.out / "table.csv", index=False, float_format="%.4g")
    growth.to_csv(options.out / "growth.csv", index=False, float_format="%.4g")
    plot_growth(growth, options.out / "growth.png")
    print(table.to_string(index=False, na_rep="", float_format="{:.3g}".format))
    print(f"The table and the plot are in {options.out}")


if __name__ == "__main__":
    main()
