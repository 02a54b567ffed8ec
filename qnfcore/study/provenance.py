"""Hashes of the code and the inputs behind a result. A job reruns when one of them changes."""

import hashlib
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

ROOT = Path(__file__).parents[2]  # the folder that holds the packages

_JOB = (
    *("qnfcore/model/*", "qnfcore/cli/common", "qnfcore/cli/observables"),
    *("qnfcore/study/compute", "qnfcore/study/job", "qnfcore/study/grids"),
)
_ENGINE = (
    *(*_JOB, "qnfcore/algebra/**", "qnfcore/normalform/**", "qnfcore/cli/normal_form"),
    *("qnfcore/api", "qnfcore/observables/series/lookahead"),
)
_OBSERVABLES = (
    *(*_ENGINE, "qnfcore/study/polyads"),
    *("qnfcore/observables/*", "qnfcore/observables/series/**"),
)
_TABLES = ("qnfcore/analysis/*", "qnfcore/study/present")
_NUMERICS = ("numpy", "scipy", "mpmath", "gmpy2")

# For each kind of job: its modules, and the packages whose version can change its results.
CODE = {
    "engine": (_ENGINE, (*_NUMERICS, "numba")),
    "observables": (_OBSERVABLES, (*_NUMERICS, "numba")),
    "rates": (
        (*_OBSERVABLES, "qnfcore/observables/**", "qnfcore/cli/rates"),
        (*_NUMERICS, "numba"),
    ),
    "reference": (
        (*_JOB, "reference_solvers/**", "qnfcore/cli/reference"),
        _NUMERICS,
    ),
    "tables": (_TABLES, ("pandas",)),
    "plots": ((*_TABLES, "qnfcore/analysis/plots/**"), ("pandas", "matplotlib")),
}


def file_hash(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def package_versions(kind: str) -> dict[str, str | None]:
    def installed(name: str) -> str | None:
        try:
            return version(name)
        except PackageNotFoundError:
            return None

    return {name: installed(name) for name in CODE[kind][1]}


def source_files(kind: str) -> list[Path]:
    patterns = (f"{module.replace('**', '**/*')}.py" for module in CODE[kind][0])
    return sorted({path for pattern in patterns for path in ROOT.glob(pattern)})


@cache
def code_hash(kind: str) -> str:
    digest = hashlib.sha256(repr(package_versions(kind)).encode())
    for path in source_files(kind):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
