"""The steps that turn tables into other tables, pages and plots."""

import json
from pathlib import Path

import pandas as pd

from qnfcore.analysis import accuracy, calibration, pages, regression, sweeps
from qnfcore.analysis.summary import summary_table
from qnfcore.analysis.tables import read_table, read_tables, write_table
from qnfcore.cli.common import note
from qnfcore.model.errors import InputError
from qnfcore.study.job import Job

_SHOWN_ROWS = 400  # of one table on a page


def errors(job: Job) -> None:
    """Join the series, in one file or a sweep's batches, with the reference if there is one."""
    tables = [table for table in map(read_table, job.inputs) if len(table)]
    series = [table for table in tables if "order" in table]
    exact = [table for table in tables if "order" not in table]
    if not series:
        raise InputError("no point of the sweep could be computed; the warnings say why")
    reference = pd.concat(exact, ignore_index=True) if exact else None
    table = accuracy.error_table(pd.concat(series, ignore_index=True), reference)
    path, *derived = job.outputs
    write_table(table, path)
    if "parameter" in table:
        write_table(sweeps.best_orders(table), derived[0])
        return

    orders = accuracy.by_order(table).drop(columns=["system", "quantity"])
    best = accuracy.best(orders)["best_order"]
    shown = table if table["quantity"].iloc[0] == "rates" else table[table["order"] == best]
    shown = shown.drop(columns=["system", "quantity"]).dropna(axis=1, how="all")
    rows = "Values of each order" if shown["order"].nunique() > 1 else "Values at the best order"
    if len(shown) > _SHOWN_ROWS:
        rows += f" (the first {_SHOWN_ROWS} of {len(shown)} rows)"
    content = {"Median and largest errors of each order": orders, rows: shown.head(_SHOWN_ROWS)}
    pages.write_page(": ".join(table[["system", "quantity"]].iloc[0]), content, derived[0])


def plot_system(job: Job) -> None:
    from qnfcore.analysis.plots.systems import plot_convergence, plot_quantity

    table = read_table(job.inputs[0])
    plot_quantity(table, job.outputs[:2])
    plot_convergence(table, job.outputs[2:])


def plot_growth(job: Job) -> None:
    from qnfcore.analysis.plots import systems

    systems.plot_growth(read_table(job.inputs[0]), job.outputs)


def plot_sweep(job: Job) -> None:
    from qnfcore.analysis.plots import studies

    table, best = map(read_table, job.inputs)
    studies.plot_sweep(table, best, job.outputs)


def slopes(job: Job) -> None:
    from qnfcore.analysis.plots.studies import plot_slopes

    table = read_table(job.inputs[0])
    write_table(fits := sweeps.slopes(table), job.outputs[0])
    plot_slopes(table, fits, job.outputs[1:])


def paper_figures(job: Job) -> None:
    from qnfcore.analysis.plots import paper

    transmission, string, probability, flux, uncoupled, coupled = map(read_table, job.inputs)
    paper.plot_barrier(transmission, string, job.outputs[:2])
    paper.plot_barrier_errors(transmission, string, job.outputs[2:4])
    paper.plot_two_modes(probability, flux, uncoupled, coupled, job.outputs[4:])


def calibrate(job: Job) -> None:
    from qnfcore.analysis.plots.studies import plot_calibration

    rows = calibration.compared_rows(map(read_table, job.inputs))
    write_table(table := calibration.calibration_table(rows), job.outputs[0])
    plot_calibration(rows, table, job.outputs[1:])


def cost(job: Job) -> None:
    """Inputs come in order for each quantity: errors, timings, and the reference's timing."""
    from qnfcore.analysis.plots.studies import plot_cost

    parts = []
    for table in map(read_table, job.inputs):
        if "true_error" in table:
            orders = accuracy.by_order(table).query("series == 'raw'")
        else:
            parts.append(accuracy.against_cost(orders, table))
    write_table(table := pd.concat(parts).astype({"order": "Int64"}), job.outputs[0])
    plot_cost(table, job.outputs[1:])


def summarise(job: Job) -> None:
    warnings: dict[str, list[str]] = {}
    for path in _of_kind(job, ".json"):
        record = json.loads(path.read_text(encoding="utf-8"))
        known = warnings.setdefault(record["system"], [])
        known += [message for message in record["warnings"] if message not in known]
    table = summary_table(map(read_table, _of_kind(job, ".csv")), warnings)
    write_table(table, job.outputs[0])
    pages.write_summary(table, job.outputs[1])


def measure_accuracy(job: Job) -> None:
    if not (tables := _of_kind(job, ".csv")):
        raise InputError("the study computes no quantity whose accuracy could be measured")
    record = regression.accuracy_record(map(read_table, tables), read_tables(_of_kind(job, ".tsv")))
    write_table(record, job.outputs[0])


def check_regression(job: Job) -> None:
    """Inputs are the current record; the comparison goes to the log and beside the record."""
    baseline, current = Path(job.task["baseline"]), read_table(job.inputs[0])
    if not baseline.is_file():
        raise InputError(f"there is no baseline {baseline}; the target accept_baseline makes it")
    old = regression.read_baseline(baseline)
    table = regression.compare(
        old[~old["system"].isin(job.task["resting"])], current, job.task["tolerance"]
    )
    write_table(table, path := job.inputs[0].with_name("comparison.tsv"))
    print(regression.describe(table), flush=True)
    if failed := table["verdict"].isin(regression.FAILING).sum():
        raise InputError(
            f"accuracy is worse or missing in {failed} of {len(table)} groups ({path})"
        )


def accept_baseline(job: Job) -> None:
    """Replace the rows of the systems that ran, and keep those of targets that did not."""
    baseline, record = Path(job.task["baseline"]), read_table(job.inputs[0])
    if job.task["resting"] and baseline.is_file():
        old = regression.read_baseline(baseline)
        record = pd.concat([record, old[old["system"].isin(job.task["resting"])]])
    write_table(record.sort_values("system", kind="stable"), baseline)
    note(f"wrote {baseline}")


def _of_kind(job: Job, suffix: str) -> list[Path]:
    return [path for path in job.inputs if path.suffix == suffix]
