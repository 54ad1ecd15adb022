"""NumPy's .npy and .npz, and MATLAB's .mat, and arrays in JSON. Nothing in them is ever unpickled or run."""

import contextlib
import io
import math
import subprocess
import sys
import warnings
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from rtfilter.errors import RtfilterError
from rtfilter.formats.exporters.table import EXPORT_FORMAT
from rtfilter.formats.importers import Imported, NotUnderstood, Source
from rtfilter.formats.importers.settings import load_json
from rtfilter.formats.importers.variables import Variables, interpret, role_of
from rtfilter.spec import limits
from rtfilter.spec.preset import check_format
from rtfilter.spec.words import quoted

_MOST_ARRAYS = 500
_MATLAB_TIMEOUT = 60  # seconds
_OBJECTS = "Python objects, which are never unpickled; save plain arrays of numbers"


def read_arrays(source: Source) -> Imported:
    return _interpreted(_arrays(source.data, source.path.suffix.lower()), source)


def read_json(source: Source) -> Imported:
    """An object with keys such as "b", "a", "sos" and "fs", as pyfda and scripts write."""
    table = load_json(source.text)
    arrays: dict[str, NDArray[Any] | None] = {}
    for name, value in table.items() if isinstance(table, dict) else ():
        if role_of(name) or name == "freq_specs_unit" or name.lower().startswith("coef"):
            with contextlib.suppress(ValueError, TypeError):
                arrays[name] = np.array(value, dtype=None if isinstance(value, str) else float)
                continue
            raise RtfilterError(f"{quoted(name)} is not a list of numbers, or of rows of one length")
    if not any(array is not None and array.size > 1 for array in arrays.values()):
        raise NotUnderstood("it is JSON, but has no b, a or sos")
    return _interpreted(arrays, source)


def _interpreted(arrays: dict[str, NDArray[Any] | None], source: Source) -> Imported:
    variables = _variables(arrays)
    variables.layout = source.kind
    return interpret(variables, source.sample_rate)


def _arrays(data: bytes, suffix: str) -> dict[str, NDArray[Any] | None]:
    if data.startswith(b"MATLAB 7.3"):
        raise RtfilterError("MATLAB's version 7.3 files cannot be read; save it again with save(..., '-v7')")
    if (data.startswith(b"MATLAB ") and data[126:128] in (b"IM", b"MI")) or (suffix == ".mat" and b"\0" in data[:20]):
        data = _matlab_as_npz(data)
    if not data.startswith((b"\x93NUMPY", b"PK\x03\x04", b"PK\x05\x06")):
        raise RtfilterError("not a NumPy array file (a pickle is never loaded); write it with numpy.save")
    try:
        with warnings.catch_warnings(action="ignore"):
            return _unzipped(data) if data.startswith(b"PK") else {"": _array("the file", io.BytesIO(data))}
    except RtfilterError:
        raise
    except Exception:  # zipfile, zlib and NumPy's header parser each raise errors of many kinds on damaged bytes
        raise RtfilterError("the file is damaged or cut short; save it again") from None


def _array(what: str, stream: IO[bytes]) -> NDArray[Any] | None:
    """One .npy array, or None if it holds objects. The header is checked first, since it may promise terabytes."""
    old = np.lib.format.read_magic(stream) == (1, 0)
    shape, _, dtype = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(stream)
    if dtype.hasobject:
        return None
    if math.prod(shape) * max(dtype.itemsize, 8) > limits.MAX_TEXT_BYTES * (4 if dtype.kind == "U" else 1):
        raise RtfilterError(
            f"{what} has {math.prod(shape)} numbers, above the limit of {limits.MAX_RESPONSE_TAPS} taps"
        )
    stream.seek(0)
    array: NDArray[Any] = np.lib.format.read_array(stream, allow_pickle=False)
    return array


def _unzipped(data: bytes) -> dict[str, NDArray[Any] | None]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if not members and archive.infolist():
            raise RtfilterError("a spreadsheet or an archive cannot be read; save the coefficients as CSV")
        if len(members) > _MOST_ARRAYS or sum(member.file_size for member in members) > 4 * limits.MAX_TEXT_BYTES:
            raise RtfilterError(
                f"the arrays are far above the limit of {limits.MAX_RESPONSE_TAPS} taps; save only the filter"
            )
        names = [member.filename.removesuffix(".npy") for member in members]
        return {name: _array(quoted(name), archive.open(each)) for name, each in zip(names, members, strict=True)}


def _variables(arrays: dict[str, NDArray[Any] | None]) -> Variables:
    variables = Variables({})
    objects = [name for name, array in arrays.items() if array is None]
    for name, array in arrays.items():
        if array is None:
            continue
        if name == "name" and array.dtype.kind == "U" and array.size == 1:
            variables.name = array.item()
        elif name == "rtfilter_format" and array.size == 1:
            check_format({"format": array.item()}, EXPORT_FORMAT)
            variables.own_export = True
        elif array.dtype.kind in "iufc":
            variables.arrays[name] = array
        elif array.dtype.kind in "US" and (not name or role_of(name) in ("b", "a", "ba", "sos")):
            variables.arrays[name] = _from_strings(name, array)
        elif role_of(name) in ("b", "a"):
            raise RtfilterError(f"{quoted(name)} does not hold numbers")
    unit = arrays.get("freq_specs_unit")
    if unit is not None and unit.size == 1 and unit.item() == "kHz" and "f_S" in variables.arrays:
        variables.arrays["f_S"] = variables.arrays["f_S"] * 1000.0  # pyfda keeps the rate in the unit on its screen
    needed = [name for name in objects if role_of(name) in ("b", "a", "sos", "scale") or not variables.arrays]
    if needed:
        raise RtfilterError(f"{quoted(needed[0]) if needed[0] else 'the file'} holds {_OBJECTS}")
    if list(variables.arrays) == ["arr_0", "arr_1"] and variables.arrays["arr_1"].ravel()[:1].tolist() == [1]:
        variables.arrays = dict(zip("ba", variables.arrays.values(), strict=True))
        variables.notes.append("arr_0 is read as b, and arr_1 as a")
    return variables


def _from_strings(name: str, array: NDArray[Any]) -> NDArray[Any]:
    """pyfda saves the text of its table of coefficients."""
    try:
        return np.array([complex(cell or 0) for cell in array.astype(str).ravel().tolist()]).reshape(array.shape)
    except ValueError:
        raise RtfilterError(f"{quoted(name) if name else 'the file'} does not hold numbers") from None


def _matlab_as_npz(data: bytes) -> bytes:
    # SciPy's reader can crash the interpreter on a damaged file, so it gets a process of its own.
    command = [sys.executable, "-P", str(Path(__file__).with_name("matlab_to_npz.py")), str(limits.MAX_TEXT_BYTES // 8)]
    try:
        return subprocess.run(command, input=data, capture_output=True, timeout=_MATLAB_TIMEOUT, check=True).stdout
    except subprocess.SubprocessError:
        raise RtfilterError(
            "the MATLAB file is damaged, or its arrays are far above the limits; save the filter alone with '-v7'"
        ) from None
