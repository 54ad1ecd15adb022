"""Named arrays, from a file of any kind, as a preset: which are taps, b and a, or sections."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtfilter.chain import Floats
from rtfilter.errors import RtfilterError
from rtfilter.formats.importers import LAYOUTS, Imported
from rtfilter.formats.importers.impulse_response import fits_at, resampled
from rtfilter.formats.importers.layouts import as_named, by_shape, is_index, scaled_taps
from rtfilter.formats.importers.remarks import NO_RATE
from rtfilter.spec import limits
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.keys import SAMPLE_RATE
from rtfilter.spec.preset import Preset
from rtfilter.spec.units import format_hertz
from rtfilter.spec.words import quoted

SECTION_COLUMNS = ("b0", "b1", "b2", "a0", "a1", "a2")

_NAMES = {
    "b": "b bn bk num numerator numeratorb taps tap h hn fir ir impulseresponse",
    "a": "a an ak den denominator denominatora",
    "ba": "ba",
    "sos": "sos sosmatrix",
    "scale": "g gain scalevalues",
    "rate": "fs sr rate samplerate samplingrate samplingfrequency",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
_NORMALIZED = 2  # "fs = 1" and "fs = 2" are ways of saying that there is no rate
_MOST_SECTIONS = limits.MAX_ORDER // 2
_LABEL_THEM = "label them b, a or sos"


@dataclass
class Variables:
    """A file's arrays by name, with "" for no name. rtfilter's own export may hold a whole chain."""

    arrays: dict[str, NDArray[Any]]
    name: str = ""
    sample_rate: float | None = None
    own_export: bool = False
    notes: list[str] = field(default_factory=list)
    layout: str = ""  # what ``--as`` or the file says that the numbers are
    sections: bool = False  # whether the file speaks of biquads
    fraction_bits: int | None = None  # of integer taps
    shift: int | None = None  # the integer bits of integer sections


def role_of(name: str) -> str | None:
    return _ROLES.get(re.sub(r"[\W_]|coef+(icient)?s?", "", name.lower()))


def interpret(variables: Variables, sample_rate: float | None) -> Imported:
    notes = list(variables.notes)
    with np.errstate(all="ignore"):  # what overflows is refused as not finite
        found = _by_role(variables, notes)
        made_for = _stated_rate(variables, found.pop("rate", None))
        _keep_one_form(found, variables.own_export, notes)
        if set(found) == {"b"} and not variables.own_export:
            found["b"] = scaled_taps(found["b"], variables.fraction_bits, notes)
    if made_for and sample_rate and made_for != sample_rate:
        if set(found) != {"b"}:
            raise RtfilterError(
                f"these coefficients are for {format_hertz(made_for)}, and an IIR filter cannot be resampled; "
                "leave out --sample-rate"
            )
        if not fits_at(len(found["b"]), made_for, sample_rate):
            raise RtfilterError(
                f"at that rate the taps are above the limit of {limits.MAX_RESPONSE_TAPS}; shorten them"
            )
        frames, note = resampled(found["b"][:, None], made_for, sample_rate)
        found["b"] = frames[:, 0]
        notes.append(note)
    elif not made_for and not sample_rate:
        notes.append(NO_RATE)
    filters = []
    if "sos" in found:
        in_parts = variables.own_export or not found["sos"][:, 4:].any()  # pyfda keeps an FIR filter as sections too
        step = _MOST_SECTIONS if in_parts else len(found["sos"])
        starts = range(0, len(found["sos"]), step)
        filters += [FilterSpec(method="coefficients", sos=found["sos"][at : at + step]) for at in starts]
    if "b" in found:
        filters.append(FilterSpec(method="coefficients", b=found["b"], a=found.get("a")))
    return Imported(Preset(filters, name=variables.name, sample_rate=sample_rate or made_for), tuple(notes))


def _real(name: str, array: NDArray[Any]) -> Floats:
    what = quoted(name) if name else "the file"
    if array.size > 2 * limits.MAX_RESPONSE_TAPS:
        raise RtfilterError(f"{what} has {array.size} numbers, above the limit of {limits.MAX_RESPONSE_TAPS} taps")
    if not np.isfinite(array).all():
        raise RtfilterError(f"{what} holds NaN or infinity")
    if np.iscomplexobj(array) and abs(array.imag).max() > 1e-12 * abs(array.real).max():
        raise RtfilterError(f"{what} holds complex numbers, and an audio filter's coefficients are real")
    real = np.array(array.real, dtype=np.float64)
    if real.ndim > 2 and real.squeeze().ndim > 2:
        raise RtfilterError(f"{what} has {real.ndim} dimensions; save taps, b and a, or rows of six")
    return real.squeeze() if real.ndim > 2 else real


def _by_role(variables: Variables, notes: list[str]) -> dict[str, Floats]:
    arrays = {name: array for name, array in variables.arrays.items() if array.size}
    layout = variables.layout if variables.layout in LAYOUTS else ""
    if any(name.lower() in ("p", "poles") for name in arrays):  # their gain is already in the coefficients
        arrays = {name: array for name, array in arrays.items() if role_of(name) != "scale"}
    found: dict[str, Floats] = {}
    for name, array in arrays.items():
        if role := role_of(name):
            values = _real(name, array)
            if role in found and not np.array_equal(found[role].ravel(), values.ravel()):
                raise RtfilterError(f"{quoted(name)} is a second, different {role}; keep one filter in the file")
            found[role] = values
    unnamed = [name for name in arrays if not role_of(name)]
    coefficients = found.keys() & {"b", "a", "ba", "sos"}
    if layout and coefficients in ({"b"}, {"sos"}):
        array = found.pop(coefficients.pop())
        found |= as_named(array, layout, notes, variables.shift)
    elif coefficients == {"sos"} and 6 not in found["sos"].shape and found["sos"].shape[-1] == 5:
        found |= by_shape(found.pop("sos"), notes, sections=True)
    elif not coefficients - {"a"}:
        candidates = [name for name in unnamed if arrays[name].size > 1] or unnamed
        if len(candidates) > 1:
            names = ", ".join(quoted(name) for name in candidates[:5])
            raise RtfilterError(f"cannot tell which of {names} are the coefficients; {_LABEL_THEM}")
        if not candidates:
            raise RtfilterError("no filter found; it needs taps, b and a, or rows of b0 b1 b2 a0 a1 a2")
        [chosen] = candidates
        unnamed.remove(chosen)
        array = _real(chosen, arrays[chosen])
        if layout:
            found |= as_named(array, layout, notes, variables.shift)
        else:
            found |= by_shape(array, notes, variables.sections, variables.shift)
    if "" in unnamed:
        raise RtfilterError(f"some numbers have no label; {_LABEL_THEM}")
    if unnamed:
        notes.append(f"not used: {', '.join(map(quoted, unnamed[:8]))}{', and more' if len(unnamed) > 8 else ''}")
    return found


def _stated_rate(variables: Variables, array: Floats | None) -> float | None:
    rate = variables.sample_rate if array is None or array.size != 1 else array.item()
    return SAMPLE_RATE.parse(rate) if rate and (rate > _NORMALIZED or variables.own_export) else None


def _vector(name: str, array: Floats) -> Floats:
    if array.shape[1:] == (2,) and is_index(array[:, 0]):
        return array[:, 1]
    if array.squeeze().ndim > 1:
        raise RtfilterError(f"{name} must be one row or one column, not {array.shape[0]} by {array.shape[1]}")
    return array.ravel()


def _sections(array: Floats) -> Floats:
    table = np.atleast_2d(array)
    if 6 not in table.shape:
        raise RtfilterError(f"sos must have six columns, b0 b1 b2 a0 a1 a2, not {table.shape[1]}")
    return table if table.shape[1] == 6 else table.T


def _keep_one_form(found: dict[str, Floats], own_export: bool, notes: list[str]) -> None:
    """Leave `found` with sos, or b and perhaps a; from rtfilter's export, with sos and b in series."""
    if (pair := found.pop("ba", None)) is not None:
        if pair.ndim != 2 or 2 not in pair.shape:
            raise RtfilterError("ba must have two rows, b and a")
        found["b"], found["a"] = pair if len(pair) == 2 else pair.T
    if "sos" in found:
        found["sos"] = _sections(found["sos"])
        if "b" in found and "a" in found and not found["a"].ravel()[1:].any():
            del found["sos"]  # the sections of an FIR filter are made from its taps, and have lost digits
        elif "a" in found:
            notes.append("the file has both sections and b and a; the sections are used")
            del found["a"]
            found.pop("b", None)
        elif "b" in found and not own_export:
            raise RtfilterError("the file has both sections and taps; keep one filter in it")
    if "b" in found:
        found["b"] = _vector("b", found["b"])
    if "a" in found:
        a = _vector("a", found.pop("a"))
        a = a[: np.flatnonzero(a).max(initial=0) + 1]
        if a.tolist() != [1]:
            found["a"] = a
    if (scale := found.pop("scale", None)) is not None:
        _scale(found, scale.ravel())
        notes.append(f"the linear gain of {scale.prod():.6g} is now part of the coefficients")


def _scale(found: dict[str, Floats], scale: Floats) -> None:
    """Multiplies in the scale values that MATLAB keeps apart: one for each section, and one for the output."""
    if "sos" not in found:
        found["b"] = found["b"] * scale.prod()
        return
    sos = found["sos"]
    if len(scale) > len(sos) + 1:
        raise RtfilterError(f"{len(scale)} scale values are too many for {len(sos)} sections")
    for index, factor in enumerate(scale):
        sos[min(index, len(sos) - 1), :3] *= factor
