# The study, and how its jobs run.

import os
import re
import sys
from pathlib import Path

from qnfcore.cli.common import note
from qnfcore.model.errors import InputError
from qnfcore.model.text import refusal
from qnfcore.study.estimates import Need, reference_need
from qnfcore.study.plan import Study, task
from qnfcore.study.provenance import ROOT
from qnfcore.study.reading import read_study

IS_MODULE = not workflow.modifier.is_main_snakefile()


def stop(error):
    """End as the `qnf` command does: one message, status 2, no traceback."""
    note(f"error: {error}")
    os._exit(2)


def load_study():
    """There is no `configfile:`, as Snakemake would merge the default study into a user's."""
    files = [] if IS_MODULE else workflow.config_settings.configfiles
    given = workflow.config_settings.config if files else config
    default = Path("config", "config.yaml")
    defaults = (
        [default]
        if IS_MODULE
        else [
            default,
            Path(workflow.current_basedir.get_path_or_uri(secret_free=True)).parents[1] / default,
        ]
    )
    try:
        schema = workflow.source_path("../schemas/config.schema.yaml")
        return Study(*read_study(schema, given, files, defaults))
    except InputError as error:
        stop(error)


study = load_study()


wildcard_constraints:
    system="|".join(map(re.escape, study.entries)),
    quantity="resonances|levels|probability|rates",
    sweep=r"[\w+.-]+",
    batch="[0-9a-f]+",


def entry(wildcards):
    return study.entries[wildcards.system]


# How a job runs.


def step(name):
    """The command of a rule. Messages go to the log, and to the terminal as well."""
    return (
        f"{{params.python:q}} {name} {{params.task:q}} --threads {{threads}}"
        " --input {input:q} --output {output:q} 2>&1 | tee {log:q} >&2"
    )


def python(wildcards, output):
    """Snakemake ignores parameters that take `output`, so moving the installation reruns nothing."""
    if any(str(method) == "conda" for method in workflow.deployment_settings.deployment_method):
        start = f"import sys, runpy; sys.path.append({str(ROOT)!r}); runpy.run_module('qnfcore.study', run_name='__main__')"
        return ["python", "-P", "-c", start]
    return [sys.executable, "-P", "-m", "qnfcore.study"]


def series_task(wildcards):
    return entry(wildcards).series_task(
        wildcards.quantity, wildcards.get("sweep"), wildcards.get("batch")
    )


def reference_task(wildcards):
    return entry(wildcards).reference_task(
        wildcards.quantity, wildcards.get("sweep"), wildcards.get("batch")
    )


def regression_task():
    resting = [item.name for item in study.entries.values() if item not in study.active]
    return task("tables", baseline=study.baseline, tolerance=study.tolerance, resting=resting)


# What a job asks for.


def form_need(wildcards):
    return entry(wildcards).cost


def series_need(wildcards):
    """A job that starts from the stored form needs one thread; the others compute forms."""
    need = Need() if reuses_form(wildcards) else form_need(wildcards)
    if "sweep" not in wildcards.keys():
        return need
    return need.times(len(entry(wildcards).batches(wildcards.sweep)[wildcards.batch]))


def solver_need(wildcards):
    need = reference_need(entry(wildcards).system)
    if "sweep" not in wildcards.keys():
        return need
    return need.times(
        len(entry(wildcards).batches(wildcards.sweep, reference=True)[wildcards.batch])
    )


def timing_need(wildcards):
    return form_need(wildcards).times(len(entry(wildcards).orders))


def memory(need):
    return lambda wildcards, attempt: need(wildcards).mem_mb(attempt)


def minutes(need):
    return lambda wildcards, attempt: need(wildcards).runtime(attempt)
