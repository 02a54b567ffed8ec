"""Progress of a long normalisation, on the `qnf` logger."""

import logging
from time import monotonic

from qnfcore.normalform.pruning import Pruning

LOG = logging.getLogger("qnf")
_INTERVAL = 5.0  # seconds


class Progress:
    """Says which bracket comes next, every few seconds."""

    def __init__(self, pruning: Pruning) -> None:
        self._pruning = pruning
        self._started = self._last = monotonic()

    def __call__(self, n: int, k: int) -> None:
        if (now := monotonic()) - self._last >= _INTERVAL:
            self._last, depth = now, self._pruning.depth(n)
            LOG.info(
                f"{now - self._started:.0f} s: generator {n} of {self._pruning.last_generator}, "
                f"round {depth - k + 1} of {depth}"
            )
