"""Clear what a killed run left behind, and never what a live one holds.

Snakemake's locks are files, which outlive a killed process. The system's locks do not. So every
run holds a shared lock on one byte of a file, and every job on another. Whoever can lock both
bytes exclusively is alone, and all that it finds is stale.
"""

import errno
import fcntl
import os
import shutil
import socket
from base64 import urlsafe_b64decode
from contextlib import suppress
from functools import cache
from pathlib import Path

from qnfcore.cli.common import note

_RUNS, _JOBS = 0, 1  # the bytes
_STATE, _RESULTS = ".snakemake", "results"


@cache
def _descriptor(folder: Path) -> int:
    """It stays open: closing the file would drop this process's locks."""
    (folder / _STATE).mkdir(parents=True, exist_ok=True)
    return os.open(folder / _STATE / "qnf.lock", os.O_RDWR | os.O_CREAT, 0o666)


def _lock(folder: Path, byte: int, kind: int) -> bool:
    try:
        fcntl.lockf(_descriptor(folder), kind, 1, byte)
    except OSError as error:
        if kind & fcntl.LOCK_NB and error.errno in (errno.EACCES, errno.EAGAIN):
            return False
        raise
    return True


def enter_job() -> None:
    """Keep the next run in the working folder waiting until this process has ended."""
    with suppress(OSError):
        _lock(Path.cwd(), _JOBS, fcntl.LOCK_SH)


def enter_run(folder: str | os.PathLike[str] = ".") -> bool:
    """Announce a run, and clear up if it is the only one. False if another is alive."""
    try:
        return _enter(Path(folder).resolve())
    except OSError:  # no locks on this file system, or no right to write: Snakemake's rules hold
        return True


def leave_run(folder: Path) -> None:
    """Remove the partial files of jobs that were killed on the way, as for lack of memory."""
    with suppress(OSError):
        if _lock(folder, _JOBS, fcntl.LOCK_EX | fcntl.LOCK_NB):
            _remove_partial_files(folder)
            _lock(folder, _JOBS, fcntl.LOCK_UN)


@cache
def _enter(folder: Path) -> bool:
    _descriptor(folder)
    alone = _lock(folder, _RUNS, fcntl.LOCK_EX | fcntl.LOCK_NB)
    try:
        if alone:
            _recover(folder)
    finally:
        _lock(folder, _RUNS, fcntl.LOCK_SH)
    return alone


def _recover(folder: Path) -> None:
    locks, owner = folder / _STATE / "locks", folder / _STATE / "qnf.host"
    locked = any(locks.glob("*.lock"))
    host = owner.read_text(encoding="utf-8") if owner.exists() else ""
    if locked and host != socket.gethostname():
        # Some network file systems show a lock only to the machine that took it.
        where = host or "another machine"
        note(f"a run on {where} has locked this folder; if it has ended, run once with --unlock")
        return
    if host != socket.gethostname():
        owner.write_text(socket.gethostname(), encoding="utf-8")

    if not _lock(folder, _JOBS, fcntl.LOCK_EX | fcntl.LOCK_NB):
        note("waiting for the jobs of an interrupted run to end")
        _lock(folder, _JOBS, fcntl.LOCK_EX)
    try:
        for path in _unfinished_outputs(folder):
            path.unlink()
        _remove_partial_files(folder)
        if locked:
            note("resuming an interrupted run")
            shutil.rmtree(locks)
    finally:
        _lock(folder, _JOBS, fcntl.LOCK_UN)


def _remove_partial_files(folder: Path) -> None:
    for path in (folder / _RESULTS).rglob(".partial-*"):
        path.unlink()


def _unfinished_outputs(folder: Path) -> list[Path]:
    """Snakemake marks each with a file named for its path in base 64, cut into `@` folders."""
    marks, outputs = folder / _STATE / "incomplete", []
    for mark in filter(Path.is_file, marks.rglob("*")):
        name = "".join(part.lstrip("@") for part in mark.relative_to(marks).parts)
        with suppress(ValueError):
            output = Path(os.path.normpath(urlsafe_b64decode(name).decode()))
            if output.is_relative_to(_RESULTS) and (folder / output).is_file():
                outputs.append(folder / output)
    return outputs
