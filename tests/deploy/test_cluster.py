"""A study through a real Slurm. `make test-cluster` runs this under with_slurm.sh."""

import json
import os
import shutil
import subprocess
import time

import pytest

from qnfcore import load_system
from qnfcore.study.estimates import normal_form_need

pytestmark = pytest.mark.skipif(
    "QNF_TEST_SLURM" not in os.environ, reason="needs the Slurm that `make test-cluster` starts"
)

# This Slurm keeps no accounts, so `sacct` cannot report on a job.
WITHOUT_ACCOUNTING = [
    "--slurm-status-command=squeue",
    "--slurm-init-seconds-before-status-checks=2",
    "--seconds-between-status-checks=2",
]
STUDY = """\
orders: [2, 4, 8]
systems:
  barrier:
    file: systems/barrier.yaml
    max_quanta: [1]
    reference: true
  swept:
    file: systems/barrier.yaml
    orders: [4]
    max_quanta: [0]
    sweeps: {{width: {{from: 1, to: 2, points: 12}}}}
  large:
    file: systems/large.yaml
    orders: [{order}]
"""
LARGE = """\
coordinates: [x, y, z]
momenta: [px, py, pz]
hbar: 0.01
definitions: {u: x/5 + y/7 - z/3}
hamiltonian: (px^2 + py^2 + pz^2 - x^2 + y^2 + 2.71*z^2)/2 + u^3*exp(u + px/9)
"""


def slurm_jobs():
    """Every job so far, by its number."""
    fields = ("name", "state", "cpus", "memory", "time", "partition")
    command = ["squeue", "--noheader", "--states=all", "--noconvert"]
    lines = subprocess.check_output([*command, "--format=%i|%k|%T|%c|%m|%l|%P"], text=True)
    rows = sorted((line.split("|") for line in lines.splitlines()), key=lambda row: int(row[0]))
    return {number: dict(zip(fields, rest, strict=True)) for number, *rest in rows}


def minutes(text):
    *hours, whole, _ = map(int, text.split(":"))
    return 60 * sum(hours) + whole


@pytest.fixture(scope="module")
def installed(install, wheel):
    return install(wheel, "installation")  # the plugin does not quote Python's path


@pytest.fixture(scope="module")
def runs(installed, tmp_path_factory):
    """One study, run locally and through Slurm, where one job is killed as for lack of memory."""
    parent = tmp_path_factory.mktemp("cluster")
    local, remote, probe = parent / "local", parent / "on the cluster", parent / "probe"
    installed.run(parent, "init", local)
    (large := local / "config/systems/large.yaml").write_text(LARGE)
    system = load_system(large)
    order = next(n for n in range(8, 60, 2) if normal_form_need(system, n, None).threads > 1)
    (local / "config/config.yaml").write_text(STUDY.format(order=order))
    shutil.copytree(local, remote)
    probe.mkdir()

    installed.run(local, "run", "--cores=1")
    strike = {"action": "kill job", "event": "os.rename", "pattern": r"resonances_reference\.json"}
    options = ["--profile", "slurm", "--max-threads=2", *WITHOUT_ACCOUNTING]
    before = slurm_jobs()
    installed.run(remote, "run", *options, probe=strike | {"folder": probe})
    jobs = {number: job for number, job in slurm_jobs().items() if number not in before}
    records = [json.loads(path.read_text()) for path in probe.glob("*.json")]
    return local, remote, jobs, records


def test_slurm_gives_the_results_of_a_local_run(runs, results):
    local, remote, _, _ = runs
    assert "systems/swept/sweeps/width/resonances_errors.csv" in results(local)
    assert results(remote) == results(local)


def test_only_the_numerical_work_is_submitted_and_a_sweep_in_batches(runs):
    _, _, jobs, records = runs
    rules = [job["name"].removeprefix("rule_").split("_wildcards")[0] for job in jobs.values()]
    assert set(rules) == {"normal_form", "series", "reference", "sweep_series"}
    assert rules.count("sweep_series") <= 3
    assert any(record["slurm"] is None for record in records)


def test_jobs_keep_to_the_threads_that_slurm_granted(runs):
    _, _, jobs, records = runs
    used = {record["slurm"]: record for record in records}
    for number, job in jobs.items():
        if job["state"] == "COMPLETED":
            granted = 2 if job["name"].endswith("normal_form_wildcards_large") else 1
            assert int(job["cpus"]) == granted
            assert used[number]["threads"] == granted, job
            assert max(used[number]["pools"]) <= granted, job


def test_a_retry_asks_for_twice_the_memory_and_time(runs):
    _, _, jobs, _ = runs
    first, second = (job for job in jobs.values() if job["name"].startswith("rule_reference"))
    assert (first["state"], second["state"]) == ("FAILED", "COMPLETED")
    assert int(second["memory"].rstrip("M")) == 2 * int(first["memory"].rstrip("M"))
    assert minutes(second["time"]) == 2 * minutes(first["time"])


def test_a_site_profile_applies_and_a_failure_reaches_the_terminal(installed, study):
    (study / "site.yaml").write_text("default-resources:\n  slurm_partition: long\nretries: 0\n")
    (study / "config/systems/well.yaml").write_text(
        "coordinates: [x]\nmomenta: [p]\nhbar: 1\nhamiltonian: p^2/2 + x^2/2\n"
    )
    (study / "config/two systems.yaml").write_text(
        "orders: 4\nsystems: {good: {file: systems/barrier.yaml}, bad: {file: systems/well.yaml}}",
        encoding="utf-16",
    )
    options = ["--profile=slurm", "--profile=site.yaml", "--configfile=config/two systems.yaml"]
    before = slurm_jobs()
    output = installed.run(study, "run", *options, *WITHOUT_ACCOUNTING, status=1)
    assert "qnf: error: bad:" in output
    assert (study / "results/systems/good/normal_form.csv").exists()
    partitions = [job["partition"] for number, job in slurm_jobs().items() if number not in before]
    assert partitions == ["long", "long"]


def test_a_job_that_outlives_its_run_leaves_nothing_stale(installed, study, probe):
    table = "results/systems/barrier/normal_form.csv"
    command = ["run", table, "--profile=slurm", *WITHOUT_ACCOUNTING]
    pause = probe("pause", "os.rename", r"partial-\d+-normal_form\.json")
    with installed.start(study, *command, probe=pause) as run:
        while not (pause["folder"] / "struck").exists():
            assert run.poll() is None, run.stdout.read()
            time.sleep(0.1)
    (pause["folder"] / "go on").touch()  # the run is killed; its job goes on, and succeeds

    path = study / "config" / "config.yaml"
    path.write_text(path.read_text().replace("# parameters: {width: 2}", "parameters: {height: 7}"))
    assert "resuming an interrupted run" in installed.run(study, *command)
    assert "0,0,7.0" in (study / table).read_text().splitlines()
