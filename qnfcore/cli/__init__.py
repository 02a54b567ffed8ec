"""The `qnf` command. Private as a Python module.

Each command module has `register(commands)`, and imports the numerics only when it runs.
"""

import argparse
import logging
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from qnfcore import __version__
from qnfcore.cli.common import Parser, note
from qnfcore.model.errors import InputError, QnfWarning

_MODULES = ("normal_form", "observables", "reference", "rates", "importing", "study")


def _parser() -> argparse.ArgumentParser:
    parser = Parser(prog="qnf", description="Quantum normal forms at a reaction's saddle point.")
    parser.add_argument("--version", action="version", version=f"qnf {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in _MODULES:
        import_module(f"qnfcore.cli.{name}").register(commands)
    return parser


class _Notes(logging.Handler):
    """Prints the engine's progress and notes. Error bars repeat its work, but not its notes."""

    def __init__(self) -> None:
        super().__init__()
        self._seen: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._seen:
            self._seen.add(message)
            note(message)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status: 2 for bad input."""
    log, notes = logging.getLogger("qnf"), _Notes()
    log.setLevel(logging.INFO)
    log.addHandler(notes)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", QnfWarning)
            warnings.showwarning = lambda message, *_, **__: note(f"warning: {message}")
            options = _parser().parse_args(arguments)
            return options.run(options) or 0
    except InputError as error:
        note(f"error: {error}")
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # no second error at exit
        return 141
    finally:
        log.removeHandler(notes)
