"""Reading and writing MATPOWER's .m and .mat files."""

import io
import math
import re
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from moqocs_cli.grid.case import Case, case_from_fields
from moqocs_cli.grid.columns import Branch, BranchFlow, Bus, Gen
from moqocs_cli.grid.matlab.interpreter import evaluate_case
from moqocs_cli.support import limits
from moqocs_cli.support.errors import InputError
from moqocs_cli.support.reading import read_bytes, read_text
from moqocs_cli.support.writing import write_file

CASE_SUFFIXES = (".m", ".mat")
_MAT_HEADER_BYTES = 128
_MAT_COMPRESSED = 15


def read_case(path: Path) -> Case:
    """Read a case file. Nothing in it is ever executed."""
    if path.suffix.lower() == ".mat":
        return case_from_fields(str(path), _mat_fields(path))
    if path.suffix.lower() != ".m" and not path.is_dir():
        raise InputError(f"{path}: is not a kind of case file that can be read; give a MATPOWER .m or .mat file")
    # Only comments and bus names can be outside ASCII, so the code page does not matter.
    text = read_text(path, limits.CASE_BYTES, warn_of_code_page=False)
    return case_from_fields(str(path), evaluate_case(text, str(path)))


def require_case_suffix(path: Path) -> None:
    """Refuse a name that `write_case` could not write to."""
    if path.suffix.lower() not in CASE_SUFFIXES:
        raise InputError(f"{path}: the name of a case file must end in .m or .mat")


def write_case(path: Path, case: Case, comment: str = "") -> None:
    """Write `case` in the format that the name of `path` asks for, with every digit."""
    require_case_suffix(path)
    matrices = {key: getattr(case, key) for key in ("bus", "gen", "branch", "gencost") if len(getattr(case, key))}
    if path.suffix.lower() == ".mat":
        from scipy.io import savemat

        buffer = io.BytesIO()
        savemat(buffer, {"mpc": {"version": "2", "baseMVA": case.base_mva, **matrices}})
        write_file(path, buffer.getvalue())
        return
    function = re.sub(r"^(?![A-Za-z])", "case_", re.sub(r"\W", "_", path.stem, flags=re.ASCII))
    lines = [f"function mpc = {function}", *(f"%  {line} ".rstrip() for line in comment.splitlines())]
    lines += ["", "mpc.version = '2';", f"mpc.baseMVA = {_literal(case.base_mva)};"]
    headings: dict[str, list[Any]] = {
        "bus": list(Bus),
        "gen": list(Gen),
        "branch": [*Branch, *BranchFlow],
        "gencost": [],
    }
    for key, matrix in matrices.items():
        names = "\t".join(column.name for column in headings[key][: matrix.shape[1]])
        lines += ["", f"%\t{names or 'MODEL STARTUP SHUTDOWN NCOST ...'}", f"mpc.{key} = ["]
        lines += ["\t" + "\t".join(map(_literal, row)) + ";" for row in matrix.tolist()] + ["];"]
    write_file(path, "\n".join(lines) + "\n")


def _literal(number: float) -> str:
    return repr(number).removesuffix(".0").replace("inf", "Inf").replace("nan", "NaN")


def _mat_fields(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    content = read_bytes(path, limits.CASE_BYTES)
    try:
        _check_inflated_size(path, content)
        with warnings.catch_warnings(action="ignore"):
            if any(math.prod(shape) > limits.CASE_NUMBERS for _, shape, _ in whosmat(io.BytesIO(content))):
                raise InputError(f"{path}: is damaged, or holds more than the limit of {limits.CASE_NUMBERS:,} numbers")
            variables = loadmat(io.BytesIO(content))
    except InputError:
        raise
    except Exception as error:  # scipy lets a dozen kinds of error out of a damaged file
        raise InputError(f"{path}: is damaged, or not a MAT file of version 5 to 7; save it with `save -v7`") from error
    structs = [
        value.flat[0]
        for value in variables.values()
        if isinstance(value, np.ndarray) and value.size == 1 and "bus" in (value.dtype.names or ())
    ]
    if len(structs) > 1:
        raise InputError(f"{path}: holds {len(structs)} cases; save one to a file of its own")
    return {name: structs[0][name] for name in structs[0].dtype.names} if structs else variables


def _check_inflated_size(path: Path, content: bytes) -> None:
    """A small compressed MAT file can unpack to gigabytes (MAT-File Format, "Data Compression")."""
    order = "little" if content[126:128] == b"IM" else "big"
    position, room = _MAT_HEADER_BYTES, 8 * limits.CASE_NUMBERS
    while position + 8 <= len(content):
        kind, size = (int.from_bytes(content[at : at + 4], order) for at in (position, position + 4))  # type: ignore[arg-type]
        if kind == _MAT_COMPRESSED:
            room -= len(zlib.decompressobj().decompress(content[position + 8 : position + 8 + size], room + 1))
            if room < 0:
                raise InputError(f"{path}: unpacks to more than the limit of {limits.CASE_NUMBERS:,} numbers")
        position += 8 + size
