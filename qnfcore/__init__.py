"""Quantum normal forms at a reaction's saddle point.

The names in `__all__` are the public interface. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qnfcore.api import NormalForm, load_normal_form, normal_form
    from qnfcore.model.errors import InputError, QnfWarning
    from qnfcore.model.system import System, load_system

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "NormalForm",
    "QnfWarning",
    "System",
    "load_normal_form",
    "load_system",
    "normal_form",
]

# Imported on first use, so that `qnf --help` loads neither NumPy nor Numba.
_HOMES = {
    "InputError": "model.errors",
    "QnfWarning": "model.errors",
    "System": "model.system",
    "load_system": "model.system",
    "NormalForm": "api",
    "load_normal_form": "api",
    "normal_form": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'qnfcore' has no attribute {name!r}")
    return getattr(import_module(f"qnfcore.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
