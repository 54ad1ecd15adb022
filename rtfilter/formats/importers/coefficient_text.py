"""Coefficients as text: a table from a spreadsheet or numpy.savetxt, or labelled lists as MATLAB and Python print."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, pairwise, zip_longest

import numpy as np

from rtfilter.chain import Floats
from rtfilter.errors import RtfilterError
from rtfilter.formats.importers import remarks
from rtfilter.formats.importers.number_rows import (
    Line,
    Row,
    cell_splitter,
    has_decimal_commas,
    not_a_number,
    parse_row,
)
from rtfilter.formats.importers.variables import SECTION_COLUMNS, Variables, role_of
from rtfilter.spec import limits
from rtfilter.spec.words import quoted

COMMENT = re.compile(r'"?(?:#(?![A-Z/0]+[!?]|N/A)|%|//)')  # a spreadsheet's #REF! is a lost number, not a comment
_WRAPPING = re.compile(
    r"\(?(?:np\.|numpy\.)?(?:array|float\d\d)\(|,? ?dtype=[\w.']+|(?<=[\d\].])\)+|^>> *$|(?<=\d)\.\.\.$| \.\.\.$"
)
_NUMBERS = re.compile(r"[-+\d.,;eE\s\"\[\]{}]*+")
_STARTS_AS_NUMBER = re.compile(
    r"""[\s,;"\[{]*+(?:[-+]?[.,]?\d[^\s,;]*+\s*+(?:$|[,;]|[-+]?\.?\d)|[-+]?(?:nan|inf)\b|#)""", re.I
)
_LABEL = re.compile(
    r"""\s*+"?([^\W\d][\w ]{0,40}?(?:\[\w*\]|\(\w\))?)"?\s*+(?:([:=])|[,;]|$|(?=[-+.\d\[])(?<=\s))(.*)"""
)
_ONE_NUMBER = re.compile(r'[\s"]*+[-+]?\d++(?:[.,]\d++)?(?:e[-+]?\d++)?[\s,;"]*+', re.IGNORECASE)
_LIST = re.compile(r"\s*+(?:\[|-?\d*+\.\d++(?:e[-+]?\d++)?[,;\s]++-?\d*+\.\d)", re.IGNORECASE)
_BRACKET = re.compile(r"([][{}])")
_NEXT_ASSIGNMENT = re.compile(r"(?<=[\]\d])[;,] *(?=[^\W\d]\w* *=)")
_MATRIX_ROW = re.compile(r"[^;]*?(?:\d +[-+\d]|\.)|[^;,]*+,[^;,]*+,")  # before a semicolon that cannot part decimals
_REMARK = re.compile(r"""[,;\t] *(?:"[^\W\d][^"]*"|[^\W\d][^,;\t]*)$""")
_LOST_NUMBER = re.compile(r"\d[.,]\d|^\W*(?:n/?a|null|none)\b", re.IGNORECASE)
_MATLAB_COLUMNS = re.compile(r"\s*columns? \d+(?: (?:through|and) \d+)?:?\s*", re.IGNORECASE)
MATLAB_FACTOR = re.compile(r"\s*(1\.0+e[-+]\d{1,3}) \*\s*")
_INDEX_COLUMNS = ("", "n", "k", "i", "no", "nr", "index", "tap", "sample", "section", "stage", "time", "t")
_MOST_CELLS = 4 * limits.MAX_TAPS


@dataclass
class _Block:
    """The numbers under one label. Each of `parts` holds further columns, as MATLAB prints a wide matrix."""

    label: str = ""
    header: list[str] = field(default_factory=list)
    parts: list[list[Line]] = field(default_factory=lambda: [[]])
    factor: float = 1.0
    setting: bool = False  # whether the label's own line holds one bare number, as "beta = 5.65" and "Taps: 31" do
    depth: int = 0
    lists: set[int] = field(default_factory=set)  # the places among the lines where a bracket opens

    @property
    def lines(self) -> list[Line]:
        return [line for part in self.parts for line in part]

    @property
    def has_remarks(self) -> bool:
        """Whether the last column is not of coefficients, while an earlier one is."""
        return any(map(_is_known, self.header[:-1])) and not _is_known(self.header[-1])

    def add(self, number: int, text: str) -> None:
        lines = self.parts[-1]
        for piece in _BRACKET.split(text):
            if piece in ("[", "{"):
                self.depth += 1
                self.lists.add(len(lines))
            elif piece in ("]", "}"):
                self.depth -= 1
            elif piece.strip(' \t,;"'):
                rows = piece.split(";") if self.lists and _MATRIX_ROW.match(piece) else [piece]
                lines += [Line(number, row) for row in rows if row.strip()]


def read_variables(text: str) -> Variables:
    if (
        len(text) > limits.MAX_TEXT_BYTES
        or max(len(text.split(maxsplit=_MOST_CELLS)), *map(text.count, "\n.,;[")) > _MOST_CELLS
    ):
        raise RtfilterError(
            f"the file has far more numbers than the limit of {limits.MAX_TAPS} taps; "
            f"with one plain number on each line, it is {limits.MAX_RESPONSE_TAPS}"
        )
    text = re.sub(r"[^\S \t\n]", " ", text).replace("−", "-")
    blocks, words = _blocks(text)
    lines = [line for block in blocks for line in block.lines]
    decimal_commas = has_decimal_commas(lines, max((len(block.header) for block in blocks), default=0) or None)
    variables = Variables({}, remarks.stated_name(words), remarks.stated_rate(words), remarks.is_own_export(words))
    for block in blocks:
        if block.depth:
            raise RtfilterError(f"line {block.lines[0].number}: the brackets do not match; is the list complete?")
        for name, array in _arrays(block, decimal_commas, variables.notes).items():
            if name in variables.arrays:
                raise RtfilterError(f"line {block.lines[0].number}: a second filter starts here; keep one in the file")
            variables.arrays[name] = array * block.factor
    return variables


def _is_known(column: str) -> bool:
    return role_of(column) in ("b", "a") or column in SECTION_COLUMNS


def _header(text: str) -> list[str]:
    """The column names, if the line is a header that names any we know."""
    separator = next((mark for mark in ";\t," if mark in text), None)
    cells = [cell.strip(' "').lower() for cell in text.rstrip(",;\t ").split(separator)]
    known = list(filter(_is_known, cells))
    others = [cell for cell in cells if cell not in known and cell not in _INDEX_COLUMNS]
    if len(cells) < 2 or not known or len(others) > (1 if separator else 0):
        return []
    return [] if any(_NUMBERS.fullmatch(cell) for cell in others) else cells


def _statements(text: str) -> Iterator[tuple[int, str, str]]:
    """Each line's number, content and comment. A line of several assignments comes in as many parts."""
    for number, line in enumerate(text.split("\n"), 1):
        if _NUMBERS.fullmatch(line):
            yield number, line, ""
            continue
        content, comment = [*COMMENT.split(line, maxsplit=1), ""][:2]
        for part in _NEXT_ASSIGNMENT.split(_WRAPPING.sub(" ", content.rstrip())):
            yield number, part, comment


def _blocks(text: str) -> tuple[list[_Block], str]:
    """The blocks that hold numbers, and the words around them."""
    blocks, words = [_Block()], []
    for number, content, comment in _statements(text):
        block = blocks[-1]
        words += [f"#{comment}"] if comment else []
        if block.has_remarks and _STARTS_AS_NUMBER.match(content):
            content = _REMARK.sub("", content)
        if not content.strip(' \t,;"-='):
            if started := _comment_block(comment, block):
                blocks.append(started)
        elif _NUMBERS.fullmatch(content):
            block.add(number, content)
        elif _MATLAB_COLUMNS.fullmatch(content):
            block.parts.append([])
        elif factor := MATLAB_FACTOR.fullmatch(content):
            block.factor = float(factor[1])
        elif _STARTS_AS_NUMBER.match(content):
            raise not_a_number(Line(number, content), content)
        elif remarks.states_rate(content) and "[" not in content:
            words.append(content)
        elif started := _labelled_block(Line(number, content)):
            blocks.append(started)
        elif block.parts[-1] or _is_spoilt_row(content, block):
            raise not_a_number(Line(number, content), content)
    return [block for block in blocks if any(block.parts)], "\n".join(words)


def _is_spoilt_row(text: str, block: _Block) -> bool:
    """Whether words before the first numbers are a row with a bad cell, which must not pass for a title."""
    if (block.header or block.label) and _LOST_NUMBER.search(text):
        return True
    cells = [cell.strip(' "') for cell in re.split(r"[;\t]|,(?! [a-z])", text)]
    return sum(bool(re.fullmatch(r"[-+]?\d+(\.\d+)?(e[-+]?\d+)?", cell)) for cell in cells) > len(cells) / 2


def _comment_block(comment: str, current: _Block) -> _Block | None:
    """The block that a comment starts, if it is a label or a header, as numpy.savetxt writes one."""
    label = comment.strip(' \t,;:"')
    if current.depth or len(label) > 100:
        return None
    if role_of(label) in ("b", "a", "sos", "scale"):
        return _Block(label)
    header = _header(comment.strip())
    return _Block(header=header) if header else None


def _labelled_block(line: Line) -> _Block | None:
    if header := _header(line.text):
        return _Block(header=header)
    found = _LABEL.fullmatch(line.text)
    if not found:
        return None
    label, mark, rest = found.groups()
    numeric = bool(_NUMBERS.fullmatch(rest))
    if role_of(label) and mark and not numeric and _STARTS_AS_NUMBER.match(rest):
        raise not_a_number(line, rest)
    if not numeric or not (role_of(label) or mark == "=" or (mark and _LIST.match(rest))):
        return None
    block = _Block(label.strip(), setting=bool(_ONE_NUMBER.fullmatch(rest)))
    block.add(line.number, rest)
    return block


def _rows(block: _Block, decimal_commas: bool, notes: list[str]) -> tuple[list[Row], list[Line]]:
    """Each row and the line it starts on. A row ends with its line or, among several lists, with its bracket."""
    lines = block.lines
    split = cell_splitter(lines, decimal_commas)
    parts = [[parse_row(line, split, decimal_commas) for line in part] for part in block.parts]
    rows = parts[0] if len(parts) == 1 else [list(chain(*pieces)) for pieces in zip_longest(*parts, fillvalue=[])]
    starts = sorted({0, *(start for start in block.lists if start < len(rows))})
    if len(starts) > 1:
        spans = pairwise([*starts, len(rows)])
        return [list(chain(*rows[start:end])) for start, end in spans], [lines[start] for start in starts]
    if block.setting and rows[1:]:
        counts_them = block.label.lower() in ("taps", "fir") and rows[0] == [sum(map(len, rows[1:]))]
        if counts_them or not role_of(block.label):
            notes.append(f"line {lines[0].number} is read as a title")
            return rows[1:], lines[1:]
    return rows, lines


def _arrays(block: _Block, decimal_commas: bool, notes: list[str]) -> dict[str, Floats]:
    rows, lines = _rows(block, decimal_commas, notes)
    if block.header:
        return _columns(block.header, rows, lines, notes)
    if len(rows) > 2 and rows[0] == [None, *range(len(rows[1]) - 1)]:  # the header that pandas writes
        rows, lines = rows[1:], lines[1:]
    if all(row[:1] == [None] for row in rows):  # the table does not start in a spreadsheet's first column
        margin = min(next(at for at, cell in enumerate(row) if cell is not None) for row in rows)
        rows = [row[margin:] for row in rows]
    widths = [len(row) for row in rows]
    if not block.label and len(rows) > 2 and rows[0][1:] == [1] and not block.lists and _has_gaps(rows):
        notes.append("the numbers are read as b in the first column and a in the second")
        return _columns(["b", "a"], rows, lines, notes)
    if gap := next((line for line, row in zip(lines, rows, strict=False) if None in row), None):
        raise RtfilterError(f"line {gap.number}: a cell is empty; fill it in, with 0 if that is meant")
    role = role_of(block.label)
    even = len(set(widths)) == 1
    table = role == "sos" or (even and widths[0] == 6 and all(row[3] == 1 for row in rows))
    pair = len(rows) == 2 and rows[1][:1] == [1]
    if len(block.lists) == 1 and not table and (role in ("b", "a") or not pair):
        return {block.label: np.array([cell for row in rows for cell in row], dtype=float)}
    if even:
        return {block.label: np.array(rows, dtype=float)}
    if pair and role in (None, "ba"):
        notes.append("the numbers are read as b in the first row and a in the second")
        return {"b": np.array(rows[0], dtype=float), "a": np.array(rows[1], dtype=float)}
    taps = np.array([cell for row in rows for cell in row], dtype=float)
    wrapped = len(rows) > 1 and len(set(widths[:-1])) == 1 and widths[-1] < widths[0]
    if wrapped and role != "sos" and np.allclose(abs(taps), abs(taps[::-1]), rtol=1e-6, atol=0):
        return {block.label: taps}  # symmetric taps, a few on each line
    raise _uneven(lines, widths)


def _has_gaps(rows: list[Row]) -> bool:
    return any(len(row) < 2 or None in row for row in rows)


def _uneven(lines: list[Line], widths: list[int]) -> RtfilterError:
    at = next((at for at, width in enumerate(widths) if width != widths[0]), 0)
    return RtfilterError(
        f"line {lines[at].number} has {widths[at]} numbers where line {lines[0].number} has {widths[0]}; "
        "mend it, or write lists as b = [...] and a = [...]"
    )


def _columns(header: list[str], rows: list[Row], lines: list[Line], notes: list[str]) -> dict[str, Floats]:
    if wide := next((line for line, row in zip(lines, rows, strict=False) if len(row) > len(header)), None):
        raise RtfilterError(f"line {wide.number} has more numbers than the header has names; check its separators")
    columns = {}
    for at, name in enumerate(header):
        cells = [row[at] if at < len(row) else None for row in rows]
        while cells and cells[-1] is None and name not in SECTION_COLUMNS:
            cells.pop()
        if None in cells and not _is_known(name):
            continue
        if None in cells:
            raise RtfilterError(f"line {lines[cells.index(None)].number}: the cell under {quoted(name)} is empty")
        if name in columns and name:
            raise RtfilterError(f"the header has {quoted(name)} twice; keep one filter in the file")
        columns[name] = np.array(cells, dtype=float)
    if columns.keys() & set(SECTION_COLUMNS):
        if missing := [name for name in SECTION_COLUMNS if name not in columns and name != "a0"]:
            raise RtfilterError(f"the header has no column {missing[0]}; a section is {' '.join(SECTION_COLUMNS)}")
        if "a0" not in columns:
            notes.append("with no column a0, the denominator is read as 1 + a1/z + a2/z²; some tools negate a1 and a2")
        columns["sos"] = np.column_stack([columns.pop(name, np.ones(len(rows))) for name in SECTION_COLUMNS])
    return {name: column for name, column in columns.items() if name not in _INDEX_COLUMNS or _is_tap(name, column)}


def _is_tap(name: str, column: Floats) -> bool:
    """Whether this is a column called "tap" that holds the taps themselves, and not their numbers."""
    return name == "tap" and bool((np.diff(column) != 1).any())
