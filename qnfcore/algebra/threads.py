"""Loops over independent items, cut into ranges for threads."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self, TypeVar

import numpy as np

Result = TypeVar("Result")

_WORK_PER_RANGE = 100_000  # about 0.3 ms, well above the cost of waking a thread
_RANGES_PER_THREAD = 8


def granted_threads() -> int:
    """The cores this process may use, within the limit that Snakemake or Slurm has set."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK"):
        if (limit := os.environ.get(name, "")).isdecimal() and int(limit) > 0:
            return min(int(limit), cores or 1)
    return cores or 1


class Team:
    """Threads for kernels. One thread computes each item whole, so their count changes no bit."""

    def __init__(self, size: int = 1) -> None:
        self.size = size
        self._pool = ThreadPoolExecutor(max(size - 1, 1))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def helps(self, work: float) -> bool:
        """Whether this many products are worth sharing."""
        return self.size > 1 and work >= 2 * _WORK_PER_RANGE

    def share(
        self, job: Callable[[int, int], Result], begin: int, end: int, work: float, sums: Any = None
    ) -> list[Result]:
        """Call the job on ranges that cover range(begin, end), and list its results in order.

        `sums[i]` is the size of the items before i; without it, they are alike.
        """
        pieces = max(1, min(int(work // _WORK_PER_RANGE), _RANGES_PER_THREAD * self.size))
        sizes = np.arange(end - begin + 1) if sums is None else sums[begin : end + 1] - sums[begin]
        edges = [*(begin + sizes.searchsorted(np.arange(pieces) * sizes[-1] // pieces)), end]
        waiting = iter(range(pieces))
        results: dict[int, Result] = {}

        def drain() -> None:
            for piece in waiting:
                results[piece] = job(int(edges[piece]), int(edges[piece + 1]))

        others = [self._pool.submit(drain) for _ in range(min(self.size, pieces) - 1)]
        drain()
        for other in others:
            if not other.cancel():
                other.result()
        return [results[piece] for piece in range(pieces)]
