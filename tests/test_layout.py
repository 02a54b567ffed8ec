"""The public names, and the direction of imports."""

import ast
import subprocess
import sys
from pathlib import Path

import qnfcore

ROOT = Path(__file__).parents[1]
LAYERS = ["model", "algebra", "normalform", "observables", "analysis", "api"]


def imported_packages(folder):
    for source in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(source.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{name.name}".split(".")[:2] for name in node.names)
            elif isinstance(node, ast.Import):
                yield from (name.name.split(".")[:2] for name in node.names)


def test_imports_point_one_way():
    for depth, layer in enumerate(LAYERS[:-1]):
        used = list(imported_packages(ROOT / "qnfcore" / layer))
        assert not [path for path in used if path[0] == "reference_solvers"]
        inner = {path[1] for path in used if path[0] == "qnfcore"}
        assert inner <= {*LAYERS[: depth + 1], "__version__"}, layer


def test_reference_solvers_share_only_the_model():
    used = imported_packages(ROOT / "reference_solvers")
    assert {path[1] for path in used if path[0] == "qnfcore"} == {"model"}


def test_the_public_names_stay():
    promised = "InputError NormalForm QnfWarning System load_normal_form load_system normal_form"
    assert qnfcore.__all__ == promised.split()
    assert all(callable(getattr(qnfcore, name)) for name in qnfcore.__all__)


def test_help_loads_no_numerics():
    program = "import sys, qnfcore.cli as cli; cli._parser(); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
