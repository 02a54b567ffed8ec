"""Exact answers that share no numerics with the normal form.

Each function takes a system from `qnfcore.load_system` that is a kinetic term plus a potential,
and returns a `Reference`. Every submodule is private.
"""

from reference_solvers.result import Reference
from reference_solvers.solve import kappa, probability, resonances

__all__ = ["Reference", "kappa", "probability", "resonances"]
