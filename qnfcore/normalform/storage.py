"""Stored normal forms: `.qnf` files.

A file is a NumPy `.npz` archive without pickles. Its member `header` is JSON, and holds the
format's version. Long numbers are exact text, "mantissa exponent" in hexadecimal and base 2.
"""

import json
import os
import zlib
from dataclasses import fields
from typing import Any
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from qnfcore.model.errors import InputError
from qnfcore.model.output import replacing
from qnfcore.normalform.form import Form, LadderTerms

VERSION = 1
_KIND = "qnf normal form"
_HEADER = ("order", "saddle", "classical", "digits", "known_order", "metadata")
_ARRAYS = ("powers", "coefficients", "roundoff", "kept")
_LADDERS = ("couplings", "near")


def _to_text(real: Any) -> str:
    mantissa, exponent = real.man_exp
    return f"{-abs(int(mantissa)) if real < 0 else int(mantissa):x} {exponent:x}"


def _stored(array: NDArray[Any]) -> NDArray[Any]:
    if array.dtype != object:
        return array
    parts = [(z.real, z.imag) if hasattr(z, "_mpc_") else (z,) for z in array]
    return np.array([" ".join(map(_to_text, part)) for part in parts], dtype=np.bytes_)


def _restored(array: NDArray[Any]) -> NDArray[Any]:
    if array.dtype.kind != "S":
        return array
    import mpmath

    def number(text: bytes) -> Any:
        words = [int(word, 16) for word in text.split()]
        parts = [mpmath.mpf(pair) for pair in zip(words[::2], words[1::2], strict=True)]
        return parts[0] if len(parts) == 1 else mpmath.mpc(*parts)

    with mpmath.workprec(4 * array.itemsize):
        return np.array([number(text) for text in array], object)


def save_form(form: Form, path: str | os.PathLike[str]) -> None:
    header = {"kind": _KIND, "format": VERSION} | {name: getattr(form, name) for name in _HEADER}
    arrays = {name: getattr(form, name) for name in _ARRAYS} | {"hbar": np.array([form.hbar])}
    for name in _LADDERS:
        arrays |= {f"{name}.{key}": value for key, value in vars(getattr(form, name)).items()}
    members: dict[str, Any] = {name: _stored(array) for name, array in arrays.items()}
    with replacing(path) as scratch, scratch.open("wb") as stream:
        np.savez_compressed(stream, header=np.bytes_(json.dumps(header)), **members)


def load_form(path: str | os.PathLike[str]) -> Form:
    try:
        with open(path, "rb") as stream:
            if not b"PK\x03\x04".startswith(stream.read(4)):
                raise InputError(f"{path} is not a stored normal form")
            stream.seek(0)
            with np.lib.npyio.NpzFile(stream, allow_pickle=False) as archive:
                return _read(archive, path)
    except InputError:
        raise
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except (BadZipFile, zlib.error, EOFError, KeyError, OSError, RuntimeError, ValueError) as error:
        raise InputError(f"{path} is truncated or damaged: compute it again") from error


def _read(archive: Any, path: str | os.PathLike[str]) -> Form:
    header = json.loads(archive["header"].item()) if "header" in archive else {}
    if not isinstance(header, dict) or header.get("kind") != _KIND:
        raise InputError(f"{path} is not a stored normal form, or is damaged")
    if header["format"] != VERSION:
        raise InputError(
            f"{path} has the newer format {header['format']}, and this qnf reads format "
            f"{VERSION}: upgrade qnf"
        )
    values = {name: header[name] for name in _HEADER}
    values |= {name: _restored(archive[name]) for name in _ARRAYS}
    for name in _LADDERS:
        columns = (_restored(archive[f"{name}.{key.name}"]) for key in fields(LadderTerms))
        values[name] = LadderTerms(*columns)
    return Form(hbar=_restored(archive["hbar"]).item(), **values)
