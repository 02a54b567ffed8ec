"""Strikes a run at an exact point, and records the threads of its jobs.

Python imports this at start-up in every process of a run whose PYTHONPATH names this folder.
QNF_PROBE is JSON: `folder` for what the probe writes; and `action`, done once, just before the
first audit `event` whose arguments match `pattern`.
"""

import atexit
import json
import os
import re
import signal
import sys
import threading
import time
from pathlib import Path


def strike(action, folder):
    if action == "pause":
        for _ in range(6000):
            if (folder / "go on").exists():
                break
            time.sleep(0.1)
    elif action == "kill job":
        os.kill(os.getpid(), signal.SIGKILL)
    else:  # the tests start each run in a process group of its own
        os.killpg(0, {"kill run": signal.SIGKILL, "interrupt": signal.SIGINT}[action])


def watch(probe):
    folder, threads = Path(probe["folder"]), [1]

    def audit(event, arguments):
        if event == probe.get("event") and re.search(probe["pattern"], str(arguments)):
            try:
                (folder / "struck").mkdir()
            except FileExistsError:
                return
            strike(probe["action"], folder)

    def count_threads(*_):  # the first thing that each new thread does
        threads.append(threading.active_count())
        sys.settrace(None)

    def record():
        from threadpoolctl import threadpool_info

        numba = sys.modules.get("numba")
        pools = [pool["num_threads"] for pool in threadpool_info()]
        job = {
            "slurm": os.environ.get("SLURM_JOB_ID"),
            "threads": max(threads),
            "pools": [*pools, *([numba.config.NUMBA_NUM_THREADS] if numba else [])],
        }
        (folder / f"{os.getpid()}.json").write_text(json.dumps(job))

    sys.addaudithook(audit)
    if "qnfcore.study" in sys.orig_argv:
        threading.settrace(count_threads)
        atexit.register(record)


if __name__ == "sitecustomize" and "QNF_PROBE" in os.environ:
    watch(json.loads(os.environ["QNF_PROBE"]))
