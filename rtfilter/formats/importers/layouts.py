"""What bare numbers are, from their shape or from ``--as``: taps, b and a, or sections; and what integers stand for."""

import math

import numpy as np

from rtfilter.analysis.roots import is_stable, sections_are_stable
from rtfilter.chain import Floats
from rtfilter.errors import RtfilterError

Found = dict[str, Floats]  # "b" and perhaps "a", or "sos"

_FIVES = "--as biquads for b0 b1 b2 a1 a2, or --as cmsis if a1 and a2 are negated"
_SMALLEST_WORD, _LOWEST_WORD_GAIN = 8, 32  # integers below these, such as 1 4 6 4 1, may be meant as they are
_PLAUSIBLE_GAINS = (0.01, 4)


def as_named(array: Floats, layout: str, notes: list[str], shift: int | None = None) -> Found:
    """The numbers in the layout that the user or the file named."""
    if layout == "taps":
        return {"b": array[:, 1] if array.shape[1:] == (2,) and is_index(array[:, 0]) else array.ravel()}
    if layout == "ba":
        if array.ndim == 2 and 2 in array.shape:
            return dict(zip("ba", array if len(array) == 2 else array.T, strict=True))
        raise RtfilterError("--as ba needs two rows or two columns, b and then a")
    if layout == "cmsis" and _is_padded_words(array):
        array = np.delete(array.reshape(-1, 6), 1, axis=1)
    width = 6 if layout == "sos" else 5
    if array.ndim == 2 and array.shape[1] != width and len(array) == width and array.shape[1] > 1:
        array = array.T
    if array.size % width:
        raise RtfilterError(f"{array.size} numbers are not whole sections of {width}, as --as {layout} needs")
    rows = array.reshape(-1, width)
    if layout == "sos":
        return {"sos": rows}
    return {"sos": with_a0(_from_words(rows, shift, notes), negated=layout == "cmsis")}


def by_shape(array: Floats, notes: list[str], sections: bool = False, shift: int | None = None) -> Found:
    """What an unlabelled array holds, with a note wherever another reading is conceivable. a0 is nearly always 1.

    `sections` says that the file speaks of biquads, so that a plain list is not taps.
    """
    found, reading = _list(array.ravel(), sections) if array.ndim < 2 or 1 in array.shape else _table(array)
    if "fives" in found:
        rows = _from_words(found["fives"], shift, notes)
        if _could_be_sections(np.roll(rows, -2, axis=1)) and not _could_be_sections(rows):
            raise RtfilterError(
                f"the order of the five numbers of a section is ambiguous; put it right, and give {_FIVES}"
            )
        return {"sos": signed_sections(rows, None, notes)}
    notes += [f"the numbers are read as {reading}"] if reading else []
    return found


def with_a0(rows: Floats, negated: bool) -> Floats:
    return np.column_stack([rows[:, :3], np.ones(len(rows)), 0.0 - rows[:, 3:] if negated else rows[:, 3:]])


def signed_sections(rows: Floats, usually_negated: bool | None, notes: list[str]) -> Floats:
    """Sections from rows of b0 b1 b2 a1 a2. Tools differ on the signs, but mostly only one choice is stable."""
    stable = [negated for negated in (False, True) if sections_are_stable(with_a0(rows, negated))]
    if not rows[:, 3:].any():
        return with_a0(rows, False)
    if usually_negated is not None and (usually_negated in stable or not stable):
        return with_a0(rows, usually_negated)
    if len(stable) != 1:
        raise RtfilterError(
            f"five numbers a section are ambiguous, since tools differ on the signs of a1 and a2; give {_FIVES}"
        )
    signs = "1 - a1/z - a2/z²" if stable[0] else "1 + a1/z + a2/z²"
    notes.append(f"each section is read as b0 b1 b2 a1 a2 with the denominator {signs}; the other signs are unstable")
    return with_a0(rows, stable[0])


def is_index(column: Floats) -> bool:
    """Whether the column numbers the rows, or gives their times."""
    steps = np.diff(column)
    even = len(column) > 2 and steps[0] > 0 and np.allclose(steps, steps[0], rtol=0.01, atol=0)
    return bool(even and (column[0] == 0 or column[0] == steps[0] == 1))


def are_words(values: Floats) -> bool:
    """Whether these are the integers of fixed-point hardware."""
    return bool(abs(values).max() >= _SMALLEST_WORD and (values == np.round(values)).all())


def scaled_taps(taps: Floats, fraction_bits: int | None, notes: list[str]) -> Floats:
    """Integer taps as fractions: by the binary point that the file states, or by the one that gives a gain near 1."""
    if not are_words(taps) or abs(taps).max() > 2.0**63:
        return taps
    peak = float(abs(np.fft.rfft(taps, max(4096, 1 << len(taps).bit_length()))).max())
    if fraction_bits is not None and _PLAUSIBLE_GAINS[0] < peak / 2.0**fraction_bits < _PLAUSIBLE_GAINS[1]:
        reason = "as the file states"
    elif peak >= _LOWEST_WORD_GAIN:
        fraction_bits, reason = round(math.log2(peak)), "the power of two nearest their gain"
    else:
        return taps
    level = 20 * math.log10(peak / 2.0**fraction_bits)
    notes.append(
        f"the taps are integers, so they are scaled by 1/{2.0**fraction_bits:.0f} (Q{fraction_bits}), {reason}; "
        f"the filter then peaks at {level:+z.2f} dB"
    )
    return np.asarray(taps / 2.0**fraction_bits)


def _from_words(rows: Floats, shift: int | None, notes: list[str]) -> Floats:
    """Integer sections with no a0 as fractions. CMSIS-DSP calls their integer bits postShift, which is usually 1."""
    if not are_words(rows):
        return rows
    bits = next((bits for bits in (16, 24) if abs(rows).max() <= 2 ** (bits - 1)), 32)
    fraction_bits = bits - 1 - (1 if shift is None else shift)
    guess = ", which assumes one integer bit" if shift is None else ""
    notes.append(f"the coefficients are integers, so they are scaled by 1/{2.0**fraction_bits:.0f}{guess}")
    return np.asarray(rows / 2.0**fraction_bits)


def _is_padded_words(array: Floats) -> bool:
    """Whether these are CMSIS-DSP's q15 sections, which have a 0 after b0."""
    return array.size % 6 == 0 and are_words(array) and not array.ravel()[1::6].any()


def _is_section(row: Floats) -> bool:
    """Whether six numbers look like one stable section, which six taps hardly ever do."""
    one = row[3] == 1 or (are_words(row) and row[3] >= 128 and math.frexp(row[3])[0] == 0.5 and row[4:].any())
    return bool(one and is_stable(row[3:]) and row[:3].any() and (abs(row) != abs(row[::-1])).any())


def _could_be_sections(rows: Floats) -> bool:
    """Whether rows of five have stable feedback, and marks of a biquad that taps seldom have."""
    b0, b1, b2, a1, a2 = abs(rows.T)
    same = np.isclose(b0, b2, rtol=1e-3, atol=0) | np.isclose(b1, a1, rtol=1e-3, atol=0) | ((b2 == 0) & (a2 == 0))
    marked = (a1 > 0) & (b0 > 0) & (same | (a1 > 1))
    return bool(marked.all()) and any(sections_are_stable(with_a0(rows, negated)) for negated in (False, True))


def _list(values: Floats, sections: bool) -> tuple[Found, str]:
    if len(values) > 6 * 64 or (abs(values) == abs(values[::-1])).all():
        return {"b": values}, ""
    if len(values) % 6 == 0 and all(map(_is_section, values.reshape(-1, 6))):
        return {"sos": values.reshape(-1, 6)}, "sections, b0 b1 b2 a0 a1 a2; if they are taps, give --as taps"
    if sections and _is_padded_words(values):
        return {"fives": np.delete(values.reshape(-1, 6), 1, axis=1)}, ""
    if len(values) % 5 == 0 and sections:
        return {"fives": values.reshape(-1, 5)}, ""
    if len(values) % 5 == 0 and _could_be_sections(values.reshape(-1, 5)):
        raise RtfilterError(f"the numbers are ambiguous, as they could be taps or sections; give --as taps, {_FIVES}")
    return {"b": values}, ""


def _table(array: Floats) -> tuple[Found, str]:
    rows, columns = array.shape
    if columns in (2, 7) and is_index(array[:, 0]) and (columns == 7 or array[0, 1] != 1):
        return {"b" if columns == 2 else "sos": array[:, 1:]}, ""
    if columns == 6 and _is_padded_words(array) and len(set(array[:, 3])) > 1:
        return {"fives": np.delete(array, 1, axis=1)}, ""
    if columns == 6 and ((array[:, 3] == 1).all() or all(map(_is_section, array))):
        return {"sos": array}, ""
    if rows == 6 and (array[3] == 1).all():
        return {"sos": array.T}, "one section in each column"
    if rows > 2 and columns > 2 and np.allclose(abs(array), abs(array[::-1, ::-1]), rtol=1e-6, atol=0):
        return {"b": array.ravel()}, "taps, row after row, since they are symmetric"
    if columns == 6 and rows > 2:
        return {"sos": array}, ""
    by_rows, by_columns = rows == 2, columns == 2 and not is_index(array[:, 0])
    if (by_rows and by_columns) or array.shape == (2, 6) or (array.shape == (2, 5) and array[1, 0] != 1):
        by_rows, by_columns = array[1, 0] == 1, by_columns and array[0, 1] == 1
    if by_rows != by_columns:
        b, a = array if by_rows else array.T
        return {"b": b, "a": a}, f"b in the first {'row' if by_rows else 'column'} and a in the second"
    if columns == 5:
        return {"fives": array}, ""
    raise RtfilterError(
        f"a table of {rows} rows and {columns} columns is ambiguous or not a filter; "
        "label the numbers b, a or sos, or give --as taps, ba, sos or curve"
    )
