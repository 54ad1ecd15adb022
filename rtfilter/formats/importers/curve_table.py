"""A table of frequency and level, as REW, AutoEq and ``rtfilter measure`` write it."""

import math
import re
from collections.abc import Sequence
from itertools import groupby, pairwise
from statistics import fmean

from rtfilter.errors import RtfilterError
from rtfilter.formats.importers import Imported, Source
from rtfilter.formats.importers.number_rows import Line, cell_splitter, has_decimal_commas, parse_row
from rtfilter.formats.importers.parts import Parts
from rtfilter.spec import limits
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.keys import SIDES
from rtfilter.spec.words import quoted

Points = list[tuple[float, float]]

_ROW = re.compile(r'[\s,;"]*+[-+]?[.,]?\d[^\s,;]*+(?:\s*+(?:$|[,;])|\s++[-+"]?[.,]?\d|\t)')
_FREQUENCY = re.compile(r"(?:fre[qkc]|fréq|k?hz\b|f\b)")
_LEVEL = re.compile(r"level|spl|db|gain|mag|raw|amp|response|pegel|left|right|error|equali|target|smoothed|value")
_TWO_CELLS = re.compile(r"\S\s*+[,;\t]|\S +\S")
_ERROR_CELL = re.compile(r"#(?:[A-Z/0]+[!?]|N/A)")
_ENDS_AS_ROW = re.compile(r"[,;\t][ \"]*+[-+]?\d[\d.]*+[\s,;\"]*+$")
_WORDS = re.compile(r"[^\W\d]{2,}+")
_DIGIT_GAP = re.compile(r"(?<=\d) (?=\d{3}(?!\d))")
_UNIT = re.compile(r"\s+(?=[(\[])")
_LOWEST_TOP = 200  # Hz; a rising column that ends lower is more likely one of times or taps
_SOUND_PRESSURE = 30  # dB; a curve that lies higher is a measured level, and not a gain
_MIDDLE = [200 * 10 ** (step / 50) for step in range(51)]  # Hz
_POINTS_AN_OCTAVE = 192  # of a table that has too many
_MOST_LINES = 600_000


def is_curve(source: Source) -> bool:
    """Whether the header names a frequency and a level; or with none, whether the first column can only be hertz."""
    header, lines = _header_and_lines(source.head.split("\n")[:-1] or [source.head])
    if source.correct or (header and all(_TWO_CELLS.search(line.text) for line in lines[:1])):
        return True
    step = len(lines) // 200 + 1
    try:
        first, _ = _columns(lines[::step], [0, 1], None, widest=3)
    except RtfilterError:
        return False
    if len(first) < 3 or first[0] < 0 or first[-1] < _LOWEST_TOP:
        return False
    numbers_the_rows = first[0] in (0, 1) and first[1] - first[0] == step
    return not numbers_the_rows and all(low <= high for low, high in pairwise(first))


def read_curve(source: Source) -> Imported:
    if source.text.count("\n") > _MOST_LINES:
        raise RtfilterError(f"the table is above the limit of {_MOST_LINES} rows; export it with fewer points")
    header, lines = _header_and_lines(source.text.split("\n"))
    if len(lines) < 2:
        raise RtfilterError("a curve needs two or more rows of a frequency and a level")
    if any(re.match(r"q\b|quality|bandwidth|bw\b", name) for name in header):
        raise RtfilterError("this is a table of bands; write each like Filter: ON PK Fc 105 Hz Gain 3 dB Q 0.7")
    parts, at = Parts(), next((at for at, name in enumerate(header) if _FREQUENCY.match(name)), 0)
    columns = _level_columns(header, at, source.correct, parts.notes)
    if not header:
        parts.notes.append("with no header, the first column is read as Hz and the second as dB")
    hertz, *levels = _columns(lines, [at, *columns.values()], len(header) or None)
    rising = hertz[-1] > hertz[0]
    for line, (before, now) in zip(lines[1:], pairwise(hertz), strict=True):
        if now != before and (now > before) != rising:
            raise RtfilterError(f"line {line.number}: {now:g} Hz is out of order; write thousands with no separator")
    hertz = [value * (1000 if header and "khz" in header[at] else 1) for value in hertz]
    curves = {channel: curve_points(hertz, each, parts.notes) for channel, each in zip(columns, levels, strict=True)}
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
        line = written.replace("−", "-")
        is_remark = line.strip(' \t,;"')[:1] in ("", "*", "#", "%", "/") and not _ERROR_CELL.match(line)
        if _ROW.match(line) or (not is_remark and (lines or (header and _ENDS_AS_ROW.search(line)))):
            lines.append(Line(number, line.partition(" #")[0]))
        elif not lines:
            header = _header(line) or header
    return header, lines


def _header(line: str) -> list[str]:
    text = _UNIT.sub("", line[:1000].lower().strip(' \t*#%/;,"'))
    separator = next((mark for mark in "\t;," if mark in text), None)
    cells = [cell.strip(' "') for cell in text.split(separator)]
    others = [cell for cell in cells if not _FREQUENCY.match(cell)]
    if len(others) == len(cells) or any(re.search(r"[:=]|^[-+\d]", cell) for cell in cells):
        return []
    only_names = all(re.search(rf"{_LEVEL.pattern}|phase|deg", cell) for cell in others)
    if separator is None and (not only_names or text == "frequency response"):
        return []  # a title
    return cells if any(map(_LEVEL.search, others)) else []


def _columns(lines: list[Line], wanted: list[int], named: int | None, widest: int | None = None) -> list[list[float]]:
    """The `wanted` columns of a table whose header has `named` names. The others may hold anything."""
    lines = [Line(number, _DIGIT_GAP.sub("", text) if re.search(r"\d\t", text) else text) for number, text in lines]
    decimal_commas = has_decimal_commas([Line(number, _WORDS.sub("", text)) for number, text in lines], named)
    split = cell_splitter(lines, decimal_commas)
    rows = [split(line.text) for line in lines]
    margin = min((next((at for at, cell in enumerate(row) if cell.strip(' "')), 0) for row in rows), default=0)
    columns: list[list[float]] = [[] for _ in wanted]
    for line, row in zip(lines, rows, strict=True):
        most = widest or (named if "," in line.text else None)
        if most and any(cell.strip(' "') for cell in row[margin + most :]):
            raise RtfilterError(f"line {line.number} has more numbers than the header has names; check its commas")
        for column, at in zip(columns, wanted, strict=True):
            cell = _DIGIT_GAP.sub("", "".join(row[margin + at : margin + at + 1]))
            values = parse_row(Line(line.number, cell), lambda text: [text], decimal_commas)
            if not values or values[0] is None:
                raise RtfilterError(f"line {line.number}: a frequency or a level is missing; mend or remove the row")
            column.append(values[0])
    return columns


def _level_columns(header: list[str], frequency: int, correct: bool, notes: list[str]) -> dict[int | None, int]:
    """The column of each channel. AutoEq's table has the measurement, its error from the target, and the cure."""
    named = {name: at for at, name in enumerate(header) if at != frequency and _LEVEL.search(name)}
    sides = [at for side in SIDES for name, at in named.items() if side in name]
    if len(sides) == len(SIDES):
        return dict(enumerate(sides))
    at = named.get("error" if correct else "equalization", next(iter(named.values()), frequency + 1))
    if len(named) > 1:
        notes.append(f"the levels are those of the column {quoted(header[at])}")
    return {None: at}


def _middle_level(points: Points) -> float:
    from rtfilter.analysis.target_curve import curve_level

    return float(curve_level(tuple(points), _MIDDLE).mean())
