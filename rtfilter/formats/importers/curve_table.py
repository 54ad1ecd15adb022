"""A table of frequency and level, as REW, AutoEq and ``rtfilter measure`` write it."""

import math
import re
from collections.abc import Sequence
from itertools import groupby, pairwise
from statistics import fmean

from rtfilter.errors import RtfilterError
from rtfilter.formats.importers import Imported, Source
from rtfilter.formats.importers.number_rows import Line, Row, cell_splitter, has_decimal_commas, parse_row
from rtfilter.formats.importers.parts import Parts
from rtfilter.spec import limits
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.keys import SIDES
from rtfilter.spec.words import quoted

Points = list[tuple[float, float]]

_ROW = re.compile(r'[\s,;"]*+[-+]?[.,]?\d[^\s,;]*+(?:\s*+(?:$|[,;])|\s++[-+"]?[.,]?\d|\t)')
_FREQUENCY = re.compile(r"(?:fre[qkc]|fréq|k?hz\b|f\b)")
_LEVEL = re.compile(r"level|spl|db|gain|mag|raw|amp|response|pegel|left|right|error|equali|target|smoothed|value")
_UNIT = re.compile(r"\s+(?=[(\[])")
_LOWEST_TOP = 200  # Hz; a rising column that ends lower is more likely one of times or taps
_SOUND_PRESSURE = 30  # dB; a curve that lies higher is a measured level, and not a gain
_MIDDLE = [200 * 10 ** (step / 50) for step in range(51)]  # Hz
_POINTS_AN_OCTAVE = 192  # of a table that has too many
_MOST_LINES = 600_000


def is_curve(source: Source) -> bool:
    """Whether the header names a frequency and a level; or with none, whether the first column can only be hertz."""
    header, lines = _header_and_lines(source.head.split("\n")[:-1] or [source.head])
    if header or source.correct:
        return True
    try:
        rows = _rows(lines[:: len(lines) // 200 + 1], None)
    except RtfilterError:
        return False
    first = [row[0] for row in rows if 2 <= len(row) <= 3 and row[0] is not None]
    if len(first) < max(len(rows), 3) or first[0] < 0 or first[-1] < _LOWEST_TOP:
        return False
    numbers_the_rows = first[0] in (0, 1) and first[1] - first[0] == len(lines) // 200 + 1
    return not numbers_the_rows and all(low <= high for low, high in pairwise(first))


def read_curve(source: Source) -> Imported:
    if source.text.count("\n") > _MOST_LINES:
        raise RtfilterError(f"the table is above the limit of {_MOST_LINES} rows; export it with fewer points")
    header, lines = _header_and_lines(source.text.split("\n"))
    rows, parts = _rows(lines, len(header) or None), Parts()
    if len(rows) < 2:
        raise RtfilterError("a curve needs two or more rows of a frequency and a level")
    at = next((at for at, name in enumerate(header) if _FREQUENCY.match(name)), 0)
    hertz = [value * (1000 if header and "khz" in header[at] else 1) for value in _column(rows, lines, at)]
    curves = {
        channel: curve_points(hertz, _column(rows, lines, column), parts.notes)
        for channel, column in _level_columns(header, at, source.correct, parts.notes).items()
    }
    level = fmean(map(_middle_level, curves.values()))
    offset = round(level, 1) if level > _SOUND_PRESSURE else 0
    if offset and not source.correct:
        parts.notes.append(
            f"the levels are of a measurement, so {offset:g} dB is taken off to put the middle at 0 dB; "
            "this imitates what was measured, and --correct undoes it"
        )
    for channel, points in curves.items():
        shifted = [(frequency, round(decibels - offset, 6)) for frequency, decibels in points]
        parts.add(FilterSpec(method="curve", points=shifted), None if channel is None else frozenset([channel]))
    return parts.finish(sample_rate=source.sample_rate)


def curve_points(hertz: Sequence[float], levels: Sequence[float], notes: list[str]) -> Points:
    """The pairs as a curve takes them: above 0 Hz, rising, each frequency once, and not too many."""
    if not all(map(math.isfinite, (*hertz, *levels))) or min(hertz) < 0 or max(hertz) == 0:
        raise RtfilterError("a curve needs finite levels at frequencies above 0 Hz")
    pairs = sorted(pair for pair in zip(hertz, levels, strict=True) if pair[0] > 0)
    if len(pairs) <= limits.MAX_CURVE_POINTS:
        return [
            (frequency, fmean(pair[1] for pair in same)) for frequency, same in groupby(pairs, lambda pair: pair[0])
        ]
    notes.append(f"the {len(pairs)} points are averaged to {_POINTS_AN_OCTAVE} an octave")
    groups = [list(near) for _, near in groupby(pairs, lambda pair: round(_POINTS_AN_OCTAVE * math.log2(pair[0])))]
    return [(float(f"{fmean(each[0] for each in near):.7g}"), fmean(each[1] for each in near)) for near in groups]


def _header_and_lines(text: list[str]) -> tuple[list[str], list[Line]]:
    """The names of the columns, if a line before the numbers has them, and the lines of numbers."""
    header: list[str] = []
    lines: list[Line] = []
    for number, written in enumerate(text, 1):
        line = written.replace("−", "-").replace("\xa0", " ")
        if _ROW.match(line):
            lines.append(Line(number, line.partition("#")[0]))
        elif not lines:
            header = _header(line) or header
        elif line.strip(' \t,;"')[:1] not in ("", "*", "#", "%", "/"):
            lines.append(Line(number, line))  # to be refused by its number
    return header, lines


def _header(line: str) -> list[str]:
    text = _UNIT.sub("", line[:1000].lower().strip(' \t*#%/;,"'))
    separator = next((mark for mark in "\t;," if mark in text), None)
    cells = [cell.strip(' "') for cell in text.split(separator)]
    at = next((at for at, cell in enumerate(cells[:2]) if _FREQUENCY.match(cell)), None)
    if at is None or any(re.search(r"[:=]|^[-+\d]", cell) for cell in cells):
        return []
    if separator is None and not all(re.search(rf"{_LEVEL.pattern}|phase|deg", cell) for cell in cells[at + 1 :]):
        return []  # a title
    return cells if any(map(_LEVEL.search, cells[at + 1 :])) else []


def _rows(lines: list[Line], columns: int | None) -> list[Row]:
    decimal_commas = has_decimal_commas(lines, columns)
    split = cell_splitter(lines, decimal_commas)
    rows = [parse_row(line, split, decimal_commas) for line in lines]
    if wide := next((line for line, row in zip(lines, rows, strict=True) if columns and len(row) > columns + 1), None):
        raise RtfilterError(f"line {wide.number} has more numbers than the header has names; check its separators")
    margin = min((next((at for at, cell in enumerate(row) if cell is not None), 0) for row in rows), default=0)
    return [row[margin:] for row in rows]


def _column(rows: list[Row], lines: list[Line], at: int) -> list[float]:
    column = []
    for row, line in zip(rows, lines, strict=True):
        if (value := row[at] if at < len(row) else None) is None:
            raise RtfilterError(f"line {line.number}: a frequency or a level is missing; fill it in, or remove the row")
        column.append(value)
    return column


def _level_columns(header: list[str], frequency: int, correct: bool, notes: list[str]) -> dict[int | None, int]:
    """The column of each channel. AutoEq's has the measurement, its error from the target, and the cure."""
    named = {name: at for at, name in enumerate(header) if at > frequency and _LEVEL.search(name)}
    sides = [next((at for name, at in named.items() if side in name), None) for side in SIDES]
    if None not in sides:
        return dict(enumerate(at for at in sides if at))
    at = named.get("error" if correct else "equalization") or next(iter(named.values()), frequency + 1)
    if len(named) > 1:
        notes.append(f"the levels are those of the column {quoted(header[at])}")
    return {None: at}


def _middle_level(points: Points) -> float:
    from rtfilter.analysis.target_curve import curve_level

    return float(curve_level(tuple(points), _MIDDLE).mean())
