"""NumPy's .npy and .npz, and MATLAB's .mat. Nothing in them is ever unpickled or run."""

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
from rtfilter.formats.importers.variables import Variables, role_of
from rtfilter.spec import limits
from rtfilter.spec.preset import check_format
from rtfilter.spec.words import quoted

_MOST_ARRAYS = 500
_MATLAB_TIMEOUT = 60  # seconds
_OBJECTS = "Python objects, which are never unpickled; save plain arrays of numbers"


def read_arrays(data: bytes, suffix: str) -> Variables | None:
    """The arrays in a .npy, .npz or .mat file; None if `data` is of none of these formats."""
    if data.startswith(b"MATLAB 7.3"):
        raise RtfilterError("MATLAB's version 7.3 files cannot be read; save it again with save(..., '-v7')")
    if (data.startswith(b"MATLAB ") and data[126:128] in (b"IM", b"MI")) or (suffix == ".mat" and b"\0" in data[:20]):
        data = _matlab_as_npz(data)
    if not data.startswith((b"\x93NUMPY", b"PK\x03\x04", b"PK\x05\x06")):
        if suffix in (".npy", ".npz"):
            raise RtfilterError("not a NumPy array file (a pickle is never loaded); write it with numpy.save")
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            arrays = _unzipped(data) if data.startswith(b"PK") else {"": _array("the file", io.BytesIO(data))}
    except RtfilterError:
        raise
    except Exception:  # zipfile, zlib and NumPy's header parser each raise errors of many kinds on damaged bytes
        raise RtfilterError("the file is damaged or cut short; save it again") from None
    return _variables(arrays)


def _array(what: str, stream: IO[bytes]) -> NDArray[Any] | None:
    """One .npy array, or None if it holds objects. The header is checked first, since it may promise terabytes."""
    old = np.lib.format.read_magic(stream) == (1, 0)
    shape, _, dtype = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(stream)
    if dtype.hasobject:
        return None
    if math.prod(shape) * max(dtype.itemsize, 1) > limits.MAX_TEXT_BYTES:
        raise RtfilterError(f"{what} has {math.prod(shape)} numbers, above the limit of {limits.MAX_TAPS} taps")
    stream.seek(0)
    array: NDArray[Any] = np.lib.format.read_array(stream, allow_pickle=False)
    return array


def _unzipped(data: bytes) -> dict[str, NDArray[Any] | None]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if not members and archive.infolist():
            raise RtfilterError("a spreadsheet or an archive cannot be read; save the coefficients as CSV")
        if len(members) > _MOST_ARRAYS or sum(member.file_size for member in members) > 4 * limits.MAX_TEXT_BYTES:
            raise RtfilterError(f"the arrays are far above the limit of {limits.MAX_TAPS} taps; save only the filter")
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
            check_format({"format": array.item()})
            variables.own_export = True
        elif array.dtype.kind in "iufc":
            variables.arrays[name] = array
        elif role_of(name) in ("b", "a"):
            raise RtfilterError(f"{quoted(name)} does not hold numbers")
    needed = [name for name in objects if role_of(name) in ("b", "a", "sos", "scale") or not variables.arrays]
    if needed:
        raise RtfilterError(f"{quoted(needed[0]) if needed[0] else 'the file'} holds {_OBJECTS}")
    if list(variables.arrays) == ["arr_0", "arr_1"] and variables.arrays["arr_1"].ravel()[:1].tolist() == [1]:
        variables.arrays = dict(zip("ba", variables.arrays.values(), strict=True))
        variables.notes.append("arr_0 is read as b, and arr_1 as a")
    return variables


def _matlab_as_npz(data: bytes) -> bytes:
    # SciPy's reader can crash the interpreter on a damaged file, so it gets a process of its own.
    command = [sys.executable, "-P", str(Path(__file__).with_name("matlab_to_npz.py")), str(limits.MAX_TEXT_BYTES // 8)]
    try:
        return subprocess.run(command, input=data, capture_output=True, timeout=_MATLAB_TIMEOUT, check=True).stdout
    except subprocess.SubprocessError:
        raise RtfilterError(
            "the MATLAB file is damaged, or its arrays are far above the limits; save the filter alone with '-v7'"
        ) from None
