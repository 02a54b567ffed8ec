"""The steps that compute. Each runs `qnf` commands and writes their tables."""

import time
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from qnfcore.analysis.tables import QUANTITIES, labelled, write_table
from qnfcore.model.errors import InputError
from qnfcore.model.system import load_system
from qnfcore.model.text import quoted, suggestion
from qnfcore.study.grids import grid_values
from qnfcore.study.job import Job
from qnfcore.study.polyads import polyad_names

Point = dict[str, str]  # the parameter that a sweep sets; empty outside a sweep


def normal_form(job: Job) -> None:
    form, coefficients, _, record = job.outputs
    write_table(_store_form(job, {}, form), coefficients)
    job.record(record)


def series(job: Job) -> None:
    """One quantity at every order. A stored form serves all orders and every value of hbar."""
    task = job.task

    def at(point: Point) -> pd.DataFrame:
        if task["quantity"] == "rates":
            return labelled(_from_system(job, task["orders"], point), series="raw")
        if job.inputs[0].suffix == ".qnf":
            return _from_form(job, job.inputs[0], point)
        with TemporaryDirectory() as folder:
            _store_form(job, point, form := Path(folder, "form.qnf"))
            return _from_form(job, form, {})

    table, record = job.outputs
    write_table(_over_points(job, at), table)
    job.record(record)


def reference(job: Job) -> None:
    task = job.task
    options = _rows(job)
    if total := options.pop("total-quanta", None) is not None:
        options["max-quanta"] = options.get("max-quanta", task["total_quanta"])

    def at(point: Point) -> pd.DataFrame:
        settings = {"set": task["parameters"] | point}
        rows = job.qnf(f"reference {task['quantity']}", task["file"], options | settings)
        if total:
            quanta = rows[QUANTITIES["resonances"].keys(rows)].astype(int)
            rows = rows[quanta.sum(axis=1) <= task["total_quanta"]]
        return rows

    table, record, *timing = job.outputs
    start = time.process_time()
    write_table(_over_points(job, at), table)
    for path in timing:
        write_table(pd.DataFrame({"seconds": [time.process_time() - start]}), path)
    job.record(record)


def flux(job: Job) -> None:
    options = {"order": job.task["orders"][-1], **_rows(job)}
    write_table(job.qnf("flux", job.inputs[0], options), job.outputs[0])


def large_order(job: Job) -> None:
    """How the terms grow, for each state: the fitted law, and the terms themselves."""
    for terms, path in zip((False, True), job.outputs, strict=True):
        options = {"order": job.task["orders"][-1], "terms": terms, **_rows(job)}
        table = job.qnf("large-order", job.inputs[0], options)
        write_table(labelled(table, system=job.task["system"]), path)


def export(job: Job) -> None:
    (path,) = job.outputs
    program = {".yaml": "cantera", ".dat": "mess"}[path.suffix]
    _from_system(job, job.task["orders"], {}, **{program: path})


def time_orders(job: Job) -> None:
    """The CPU time of the whole command at each order, error bars included."""
    task = job.task
    _from_system(job, task["orders"][:3], {})  # imports and compiled kernels load here
    seconds = []
    for order in task["orders"]:
        start = time.process_time()
        _from_system(job, [order], {})
        seconds.append(time.process_time() - start)
    table = pd.DataFrame({"order": task["orders"], "seconds": seconds})
    write_table(labelled(table, system=task["system"], quantity=task["quantity"]), job.outputs[0])


def _rows(job: Job) -> dict[str, Any]:
    """The options that say which rows a command prints."""
    task = job.task
    options: dict[str, Any] = {
        key: [float(value) for value in grid_values(task[key])]
        for key in ("energies", "temperatures")
        if key in task
    }
    quanta = {
        key.replace("_", "-"): task[key] for key in ("max_quanta", "total_quanta") if key in task
    }
    return options | quanta


def _store_form(job: Job, point: Point, path: Path) -> pd.DataFrame:
    """Store the form, and its kept resonant terms beside it. Returns its coefficients."""
    task = job.task
    options = {"order": task["orders"][-1], "digits": task["digits"], "save": path}
    options["couplings"] = path.with_name("couplings.csv")
    return job.qnf("normal-form", task["file"], options | {"set": task["parameters"] | point})


def _from_system(job: Job, orders: list[int], point: Point, **extra: Any) -> pd.DataFrame:
    task = job.task
    options = {"order": orders, "set": task["parameters"] | point, **_rows(job), **extra}
    if task["quantity"] == "rates":
        options["isotopologue"] = task["isotopologue"]
    else:
        options["digits"] = task["digits"]
    return _order_first(job.qnf(task["quantity"], task["file"], options), orders)


def _from_form(job: Job, form: Path, point: Point) -> pd.DataFrame:
    from qnfcore.normalform.storage import load_form

    task, parts = job.task, []
    for name in ("raw", "resummed") if task["resum"] else ("raw",):
        options = {"order": task["orders"], "resum": name == "resummed", "set": point}
        rows = job.qnf(task["quantity"], form, options | _rows(job))
        parts.append(labelled(_order_first(rows, task["orders"]), series=name))
    table = pd.concat(parts, ignore_index=True)
    if task["quantity"] == "resonances" and len(kept := load_form(form).kept):
        states = table[QUANTITIES["resonances"].keys(table)].to_numpy(int)
        table["polyad"] = polyad_names(states, kept.tolist())
    return table


def _order_first(table: pd.DataFrame, orders: list[int]) -> pd.DataFrame:
    return labelled(table, order=table.get("order", orders[0]))


def _over_points(job: Job, compute: Callable[[Point], pd.DataFrame]) -> pd.DataFrame:
    """The table, or those of a sweep's points. A point that fails is left out, with a warning."""
    task = job.task
    labels = {"system": task["system"], "quantity": task["quantity"]}
    if "parameter" not in task:
        return labelled(compute({}), **labels)

    name = task["parameter"]
    known = [*load_system(task["file"]).parameters, "hbar"]
    if name not in known:
        raise InputError(f"there is no parameter {quoted(name)} to sweep{suggestion(name, known)}")
    parts = []
    for text in task["values"]:
        value = float(Fraction(text))
        job.point = f"{name} = {value:g}"
        try:
            parts.append(labelled(compute({name: text}), **labels, parameter=name, value=value))
        except InputError as error:
            job.warn(f"the point is left out: {error}")
    return pd.concat(parts or [pd.DataFrame(columns=list(labels))], ignore_index=True)
