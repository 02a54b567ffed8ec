"""Run one job of the workflow: `python -m qnfcore.study STEP TASK --input … --output …`."""

import argparse
import json
import logging
import os
import sys
from pathlib import Path

from qnfcore.cli import _Notes
from qnfcore.cli.common import note
from qnfcore.deploy.resume import enter_job
from qnfcore.model.errors import InputError

_BLAS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m qnfcore.study")
    parser.add_argument("step")
    parser.add_argument("task", type=json.loads)
    parser.add_argument("--input", type=Path, nargs="*", default=[])
    parser.add_argument("--output", type=Path, nargs="*", default=[])
    parser.add_argument("--threads", type=int, default=1)
    options = parser.parse_args()

    enter_job(options.output)
    # Inside a Slurm job, Snakemake counts the node's cores and not the granted ones.
    threads = min(options.threads, int(os.environ.get("SLURM_CPUS_PER_TASK") or options.threads))
    # Set before NumPy loads. BLAS rounds differently with more threads; the engine does not.
    os.environ.update(dict.fromkeys(_BLAS, "1"), NUMBA_NUM_THREADS=str(threads))
    from qnfcore.study import compute, present
    from qnfcore.study.job import Job

    log = logging.getLogger("qnf")  # the engine's progress, and the resonances that it keeps
    log.setLevel(logging.INFO)
    log.addHandler(_Notes())
    prefix = f"{options.task['system']}: " if "system" in options.task else ""

    def name_the_system(record: logging.LogRecord) -> bool:
        record.msg, record.args = prefix + record.getMessage(), ()
        return True

    log.addFilter(name_the_system)
    step = getattr(compute, options.step, None) or getattr(present, options.step)
    try:
        step(Job(options.task, options.input, options.output, threads))
    except InputError as error:
        note(f"error: {prefix}{error}")
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
