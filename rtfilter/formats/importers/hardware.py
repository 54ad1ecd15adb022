"""Coefficients written for hardware: Xilinx .coe, MATLAB's .fcf in hexadecimal or binary, and named b0 to a2."""

import re
import struct
from dataclasses import replace

import numpy as np

from rtfilter.errors import RtfilterError
from rtfilter.formats.importers import Imported, Source, remarks
from rtfilter.formats.importers.layouts import as_named, signed_sections
from rtfilter.formats.importers.plain_numbers import read_numbers
from rtfilter.formats.importers.variables import Variables, interpret
from rtfilter.spec import limits
from rtfilter.spec.units import parse_number
from rtfilter.spec.words import quoted

_COE_SETTING = re.compile(r"\b(?:memory_initialization_)?(radix|coefficient_width)\s*+=\s*+(\d{1,2})\b", re.IGNORECASE)
_COE_DATA = re.compile(r"\b(?:coefdata|memory_initialization_vector)\s*+=([^;]*+)(;?)", re.IGNORECASE)
_FCF_FORMAT = re.compile(r"coefficient format *: *(hex|bin|dec)", re.IGNORECASE)
_FCF_WORD = re.compile(r"numerator *: *s(\d{1,2}),(-?\d{1,2})\b", re.IGNORECASE)
_DIGITS = re.compile(r"[\da-f\s\",;]*+", re.IGNORECASE)
_HEADING = re.compile(r"\W*+(biquad|sect(?:ion)?|stage) ?\d|.{0,40}\border\b", re.IGNORECASE)
_NAME = re.compile(r"(?<![\w.])([ab])(\d{1,7})\"?(?:\s*+[=:;,]\s*+|\s++)\"?(?=[-+.\d]|[^\W\d]{3})", re.IGNORECASE)
_VALUE = re.compile(r'([-+]?(?:\d++(?:[.,]\d*+)?|\.\d++)(?:e[-+]?\d++)?)f?(?=[\s,;"]|$)', re.IGNORECASE)
_ANOTHER_VALUE = re.compile(r'[\s,;"]++[-+]?\.?\d')
_MOST_NUMBERS = 2 * limits.MAX_TAPS


def _check_count(count: int) -> None:
    if count > _MOST_NUMBERS:
        raise RtfilterError(f"the file has far more numbers than the limit of {limits.MAX_TAPS} for this format")


def _signed(digits: str, radix: int, bits: int) -> int:
    """A word in two's complement."""
    try:
        value = int(digits, radix) if len(digits) <= 64 else None
    except ValueError:
        value = None
    if value is None:
        raise RtfilterError(f"{quoted(digits)} is not a number in base {radix}")
    return value if value < 0 else (value + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1)


def read_coe(source: Source) -> Imported:
    text = re.sub(
        r"(?m)^[ \t]*+;(?=[^\n]*[a-zA-Z])(?!\s*(?i:radix|coefdata)\s*=)[^\n]*+", "", source.text.replace("−", "-")
    )
    settings = {name.lower(): int(value) for name, value in _COE_SETTING.findall(text)}
    data = _COE_DATA.search(text)
    cells = data[1].replace(",", " ").replace('"', " ").split() if data else []
    if not data or not cells:
        raise RtfilterError("no coefficients found; a .coe file has a line like CoefData = 1, 2, 1;")
    if re.match(r"\s*+[-+]?\d", text[data.end() :]):
        raise RtfilterError("numbers follow the semicolon that ends CoefData; separate them with commas")
    _check_count(len(cells))
    radix = settings.get("radix", 10)
    if radix not in (2, 10, 16):
        raise RtfilterError(f"the radix is 2, 10 or 16, not {radix}")
    bits = settings.get("coefficient_width") or max(map(len, cells)) * (4 if radix == 16 else 1)
    taps = [parse_number(cell) if radix == 10 else _signed(cell, radix, bits) for cell in cells]
    variables = Variables({"b": np.array(taps, dtype=float)}, layout=source.kind)
    variables.sample_rate = remarks.stated_rate(source.head)
    variables.fraction_bits = remarks.stated_fraction_bits(source.head)
    return interpret(variables, source.sample_rate)


def read_fcf(source: Source) -> Imported:
    """Turns the words into decimals. The labels around them are those of any text that MATLAB writes."""
    stated = _FCF_FORMAT.search(source.head)
    looks_hex = re.search(r"(?im)^ *[34bc][\da-f]{15}\b", source.head)
    radix = {"hex": 16, "bin": 2, "dec": 10}[stated[1].lower()] if stated else 16 if looks_hex else 10
    if radix == 10:
        return read_numbers(source)
    _check_count(len(source.text.split(maxsplit=_MOST_NUMBERS)))
    word = _FCF_WORD.search(source.head)
    if word and re.search(r"denominator *:|sos matrix", source.head, re.IGNORECASE):
        raise RtfilterError("a fixed-point IIR filter cannot be read in this format; export the .fcf in decimal")
    lines = source.text.split("\n")
    for at, line in enumerate(lines):
        if _DIGITS.fullmatch(line):
            try:
                lines[at] = " ".join(repr(_fcf_value(cell, radix, word)) for cell in re.findall(r"\w+", line))
            except RtfilterError as error:
                raise RtfilterError(f"line {at + 1}: {error}") from None
    return read_numbers(replace(source, text="\n".join(lines)))


def _fcf_value(digits: str, radix: int, word: re.Match[str] | None) -> float:
    bits = len(digits) * (4 if radix == 16 else 1)
    if word:
        return float(_signed(digits, radix, max(int(word[1]), 1)) * 2.0 ** -int(word[2]))
    if bits < 32:
        return float(_signed(digits, radix, bits))
    if bits not in (32, 64):
        raise RtfilterError(f"{quoted(digits)} is not a float of 32 or 64 bits")
    raw = _signed(digits, radix, bits).to_bytes(bits // 8, signed=True)
    return float(struct.unpack(">d" if bits == 64 else ">f", raw)[0])


def read_named(source: Source) -> Imported:
    """Lines like ``b0=0.99,`` in groups: miniDSP's biquads and taps, and the sections of Iowa Hills' designer."""
    groups = _groups(source.text)
    headed = [values for heading, values in groups if heading]
    sections, variables = headed or [values for _, values in groups], Variables({})
    variables.sample_rate = remarks.stated_rate(source.head)
    if not sections:
        raise RtfilterError("no coefficients found; they are written like b0=0.5, one on each line")
    if len(sections) == 1 and not headed and not _is_section(sections[0]):
        sides = {side: _side(sections[0], side) for side in "ba" if any(name[0] == side for name in sections[0])}
        variables.arrays = {side: np.array(values) for side, values in sides.items()}
        return interpret(variables, source.sample_rate)
    if all(("b", 0) not in values and ("a", 0) in values for values in sections):
        sections = [
            {("a" if side == "b" else "b", at): value for (side, at), value in each.items()} for each in sections
        ]
        variables.notes.append("with no b0, the a are read as the numerator and the b as the feedback")
    rows = np.array([_row(values, number) for number, values in enumerate(sections, 1)])
    used = (rows != [1, 0, 0, 0, 0]).any(axis=1)  # miniDSP fills its spare biquads like this
    rows = rows[used] if used.any() else rows[:1]
    if source.kind in ("biquads", "cmsis"):
        variables.arrays = as_named(rows, source.kind, variables.notes)
    else:
        minidsp = source.kind == "minidsp" or any(heading == "biquad" for heading, _ in groups)
        usually_negated = True if minidsp else False if ("a", 0) in sections[0] else None
        variables.arrays = {"sos": signed_sections(rows, usually_negated, variables.notes)}
    return interpret(variables, source.sample_rate)


Group = dict[tuple[str, int], float]


def _groups(text: str) -> list[tuple[str, Group]]:
    """The values in groups, each with the word of its heading. A heading or a repeated name starts a group."""
    _check_count(max(map(text.count, "\n=,")))
    groups: list[tuple[str, Group]] = [("", {})]
    for number, written in enumerate(text.replace("−", "-").split("\n"), 1):
        heading = _HEADING.match(written)
        if heading and (heading[1] or not _NAME.search(written)):
            groups.append(((heading[1] or "").lower(), {}))
        line = re.split(r"//|%|#(?!define)", written, maxsplit=1)[0]
        for name in _NAME.finditer(line):
            value, key = _VALUE.match(line, name.end()), (name[1].lower(), int(name[2]))
            if not value and not groups[-1][1] and line[name.end()].isalpha():
                continue  # words of a title
            if not value or len(groups) > _MOST_NUMBERS // 6:
                raise RtfilterError(f"line {number}: {quoted(line[name.start() :].strip())} is not a finite number")
            if _ANOTHER_VALUE.match(line, value.end()):
                raise RtfilterError(f"line {number}: a name has several numbers; put each section in a row or a group")
            if key in groups[-1][1]:
                groups.append((groups[-1][0], {}))
            groups[-1][1][key] = float(value[1].replace(",", "."))
    return [group for group in groups if group[1]]


def _is_section(values: Group) -> bool:
    return {side for side, _ in values} == {"a", "b"} and max(at for _, at in values) <= 2


def _side(values: Group, side: str) -> list[float]:
    count = sum(name[0] == side for name in values)
    if missing := [at for at in range(count) if (side, at) not in values]:
        raise RtfilterError(f"{side}{missing[0]} is missing")
    return [values[side, at] for at in range(count)]


def _row(values: Group, number: int) -> list[float]:
    names = [("b", 0), ("b", 1), ("b", 2), ("a", 1), ("a", 2)]
    first_order = ("b", 2) not in values and ("a", 2) not in values
    missing = [f"{side}{at}" for side, at in names if (side, at) not in values and not (first_order and at == 2)]
    if missing or not _is_section(values) or values.get(("a", 0)) == 0:
        raise RtfilterError(f"section {number} {f'has no {missing[0]}' if missing else 'is not a biquad with a0 = 1'}")
    return [values.get(name, 0.0) / values.get(("a", 0), 1.0) for name in names]
