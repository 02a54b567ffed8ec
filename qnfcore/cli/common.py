"""Arguments and output that the commands share."""

from __future__ import annotations

import argparse
import csv
import os
import re
import sys
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NoReturn, TextIO, TypeAlias

from qnfcore.model.errors import InputError
from qnfcore.model.output import is_stream, replacing

if TYPE_CHECKING:
    from qnfcore.model.system import System

Commands: TypeAlias = "argparse._SubParsersAction[Any]"

_OUTPUTS = ("out", "save", "couplings", "generators", "cantera", "mess")


class Parser(argparse.ArgumentParser):
    """Reports a bad argument in one line, and takes `-0.5,0.1` as a value."""

    def __init__(self, **kwargs: Any) -> None:
        # An abbreviation would stop working as soon as a similar option is added.
        super().__init__(**kwargs, allow_abbrev=False)
        self._negative_number_matcher = re.compile(r"^-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")


def note(message: str) -> None:
    print(f"qnf: {message}", file=sys.stderr, flush=True)


def positive_integer(text: str) -> int:
    if not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive whole number")
    return int(text)


def add_system_arguments(parser: argparse.ArgumentParser) -> None:
    """SYSTEM, --set, --threads and --out."""
    parser.add_argument("system", metavar="SYSTEM", help="the system file")
    parser.add_argument(
        "--set",
        metavar="NAME=VALUE",
        action="append",
        default=[],
        help="replace a parameter or hbar; may be repeated",
    )
    parser.add_argument(
        "--threads", type=positive_integer, help="threads to use (default: all that are granted)"
    )
    parser.add_argument("--out", metavar="FILE", help="write the table here, not to the terminal")


def overrides(options: argparse.Namespace) -> dict[str, str]:
    """The values given with --set, as typed."""
    values = {}
    for setting in options.set:
        name, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"--set takes NAME=VALUE, not {setting!r}")
        values[name.strip()] = value
    return values


def read_system(options: argparse.Namespace) -> System:
    from qnfcore.model.system import load_system

    if is_stored_form(options.system):
        raise InputError(f"{options.system} is a stored form; this command needs the system file")
    system = load_system(options.system, parameters=overrides(options))
    protect_inputs(options, system.files)
    return system


def is_stored_form(path: str) -> bool:
    return os.path.splitext(path)[1].lower() == ".qnf"


def protect_inputs(options: argparse.Namespace, inputs: Iterable[Any]) -> None:
    """Refuse an output that would replace an input, or another output."""
    taken = {os.path.realpath(path) for path in inputs if path}
    for path in filter(None, map(vars(options).get, _OUTPUTS)):
        if os.path.realpath(path) in taken and not is_stream(path):
            raise InputError(f"{path} is an input or another output; choose another name")
        taken.add(os.path.realpath(path))


def write_table(
    columns: Mapping[str, Iterable[Any]], out: str | None, digits: int | None = None
) -> None:
    """Write named columns as CSV: floats so that they read back exactly, mpmath's to `digits`."""
    if out is None:
        _write_rows(sys.stdout, columns, digits)
        return
    with replacing(out) as scratch, scratch.open("w", encoding="utf-8", newline="") as stream:
        _write_rows(stream, columns, digits)


def _write_rows(stream: TextIO, columns: Mapping[str, Iterable[Any]], digits: int | None) -> None:
    def cell(value: Any) -> Any:
        if hasattr(value, "_mpf_"):
            return value.context.nstr(value, digits or 17)
        return repr(float(value)) if isinstance(value, float) else value

    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*(map(cell, column) for column in columns.values()), strict=True))
