"""Timings of qnf: of the engine in this process, and of the command in a process of its own."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qnfcore import load_system, normal_form
from qnfcore.normalform.compute import compute_generators


def best_times(*jobs: Callable[[], Any], budget: float = 4.0, rounds: int = 8) -> list[float]:
    """Each job's least wall time. They take turns, so that a busy spell slows them alike."""
    times: list[list[float]] = [[] for _ in jobs]
    while len(times[0]) < rounds or sum(map(sum, times)) < budget:
        for job, samples in zip(jobs, times, strict=True):
            started = time.perf_counter()
            job()
            samples.append(time.perf_counter() - started)
    return [min(samples) for samples in times]


def engine(path: Path, order: int, *, generators: bool = False) -> dict[str, Any]:
    """From the loaded system to K, expansion and operator ordering included."""
    system = load_system(path)
    run = partial(normal_form, system, order, threads=1)
    form = run()._form
    seconds, classical, shared = best_times(
        run, partial(run, classical=True), partial(run, threads=2)
    )
    row = {
        "seconds": seconds,
        "updates": form.metadata["updates"],
        "ns_per_update": 1e9 * seconds / form.metadata["updates"],
        "quantum_over_classical": seconds / classical,
        "two_thread_speedup": seconds / shared,
        "top_coefficient": form.coefficients[form.powers[:, 0] == order // 2].item(),
    }
    if generators:
        (row["all_generators_seconds"],) = best_times(
            partial(compute_generators, system, order, threads=1), budget=1
        )
    return row


# Linux counts a parent's pages into its child's peak, so a small parent starts the command.
_LAUNCHER = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def command(*arguments: object) -> dict[str, float]:
    """The wall time and peak memory of `qnf`, on two threads, from start to exit."""
    line = [sys.executable, "-c", _LAUNCHER, sys.executable, "-m", "qnfcore.cli"]
    done = subprocess.run(
        [*line, *map(str, arguments)],
        env=os.environ | {"NUMBA_NUM_THREADS": "2"},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    seconds, peak = map(float, done.stdout.split())
    return {
        "command_seconds": seconds,
        "peak_mib": peak / (2**20 if sys.platform == "darwin" else 2**10),
    }
