"""The `sh` blocks of docs/tutorial.md, run as written; a `csv` block is what they print."""

import csv
import io
import re
import subprocess
from pathlib import Path

import pytest

TUTORIAL = Path(__file__).parents[2] / "docs" / "tutorial.md"


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```$", TUTORIAL.read_text("utf-8"), re.M | re.S)


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.mark.slow
def test_the_tutorial_works_as_written(installed, tmp_path):
    done = subprocess.run(
        ["bash", "-e", "-c", "".join(blocks("sh"))],
        cwd=tmp_path,
        env=installed.environment | {"PATH": f"{installed.bin}:/usr/bin:/bin"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "qnf: warning" not in done.stderr

    printed = re.split(r"^(?=[A-Za-z])", done.stdout, flags=re.M)[1:]
    for shown, real in zip(blocks("csv"), printed, strict=True):
        for expected, row in zip(rows(shown), rows(real), strict=True):
            assert expected.pop("status", None) == row.get("status")
            if "error" in row:  # shown to one digit
                assert float(expected.pop("error")) == pytest.approx(float(row["error"]), rel=0.5)
            for name, value in expected.items():
                assert float(row[name]) == pytest.approx(float(value), abs=5.1e-8)

    study = tmp_path / "mystudy"
    named = set(re.findall(r"`((?:results/|config/|report\.)\S+)`", TUTORIAL.read_text("utf-8")))
    assert "results/systems/valley/resonances_convergence.png" in named
    assert [name for name in named if not (study / name).is_file()] == []
    (summary,) = rows((study / "results/summary.csv").read_text())
    assert summary["best_order"] == "16"
    assert float(summary["true_error"]) < float(summary["error"]) < 1e-8
