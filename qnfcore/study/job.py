"""A running job: its task and files, and the `qnf` commands, run in this process."""

import io
import json
import platform
import warnings
from collections.abc import Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from qnfcore import __version__
from qnfcore.cli import _parser
from qnfcore.cli.common import note
from qnfcore.model.errors import QnfWarning
from qnfcore.model.output import replacing
from qnfcore.study.provenance import package_versions


@dataclass
class Job:
    task: dict[str, Any]
    inputs: list[Path]
    outputs: list[Path]
    threads: int = 1
    point: str = ""  # where a sweep stands
    warnings: dict[str, list[str]] = field(default_factory=dict)  # with the points that gave each

    def warn(self, message: str) -> None:
        if self.task["kind"] == "reference":
            message = f"exact {self.task['quantity']}: {message}"
        points = self.warnings.setdefault(message, [])
        if not points:
            note(f"warning: {self.task['system']}: {_placed(message, [self.point])}")
        if self.point not in points:
            points.append(self.point)

    def qnf(self, command: str, system: Path | str, options: Mapping[str, Any]) -> pd.DataFrame:
        """The command's table, as text so that no digit is lost.

        An option that is None or False is left out, a list is joined, and a dict repeats it.
        """
        arguments = [*command.split(), f"--threads={self.threads}"]
        for name, value in options.items():
            if isinstance(value, dict):
                arguments += [f"--{name}={key}={item}" for key, item in value.items()]
            elif isinstance(value, list):
                arguments.append(f"--{name}={','.join(map(str, value))}")
            elif value is not None and value is not False:
                arguments.append(f"--{name}" if value is True else f"--{name}={value}")
        parsed = _parser().parse_args([*arguments, "--", str(system)])
        with redirect_stdout(io.StringIO()) as table, warnings.catch_warnings():
            warnings.simplefilter("always", QnfWarning)
            warnings.showwarning = lambda message, *_, **__: self.warn(str(message))
            parsed.run(parsed)
        table.seek(0)
        return pd.read_csv(table, dtype=str, keep_default_na=False)

    def record(self, path: Path) -> None:
        """Write how the result was made. It holds no date, so two runs write the same."""
        record = {
            "format": 1,
            "version": __version__,
            **self.task,
            "precision": f"{digits} digits" if (digits := self.task.get("digits")) else "double",
            "packages": {
                "python": platform.python_version(),
                **package_versions(self.task["kind"]),
            },
            "warnings": [_placed(*warning) for warning in self.warnings.items()],
        }
        with replacing(path) as scratch:
            scratch.write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")


def _placed(message: str, points: list[str]) -> str:
    others = f" and {len(points) - 1} more" if len(points) > 1 else ""
    return f"at {points[0]}{others}: {message}" if points[0] else message
