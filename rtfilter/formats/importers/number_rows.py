"""Lines of numbers as rows: which marks separate them, and whether a comma is a decimal point."""

import csv
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from rtfilter.errors import RtfilterError
from rtfilter.spec.limits import MAX_RESPONSE_TAPS
from rtfilter.spec.words import quoted

Row = list[float | None]  # None is an empty cell


class Line(NamedTuple):
    number: int
    text: str


_TIGHT_COMMA = re.compile(r"\d,\d")
_OTHER_SEPARATOR = re.compile(r'[\d"],?[;\t ]+"?[-+]?\d|"[-+]?\d+,\d')
_CELL = re.compile(r"[-+]?\d+(?:,\d+)?(?:e[-+]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_NO_PAIR_OF_INTEGERS = re.compile(r"(?<!\d)-0,\d|,0\d")
_NUMBER = re.compile(r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?", re.IGNORECASE)


def _ambiguous(
    line: Line, cure: str = "write decimals with a point, or separate the numbers with semicolons"
) -> Exception:
    return RtfilterError(f"line {line.number}: the commas in {quoted(line.text.strip())} are ambiguous; {cure}")


def has_decimal_commas(lines: Sequence[Line], columns: int | None) -> bool:
    """Whether commas are decimal points, judged from every line and from the number of `columns` in any header."""
    if any("." in line.text for line in lines):
        return False
    tight = [line for line in lines if _TIGHT_COMMA.search(line.text)]
    if not tight:
        return False
    cells = [cell.strip(",") for line in lines for cell in re.split(r'[;\s"]+', line.text) if cell.strip(",")]
    if not all(_CELL.fullmatch(cell) for cell in cells):
        _refuse_run_of_decimals(tight)
        return False
    with_comma = [cell for cell in cells if "," in cell]
    separated = any(_OTHER_SEPARATOR.search(line.text) for line in lines)
    if columns and columns > 1 and not separated:
        return False
    if all(_GROUPED.fullmatch(cell) for cell in with_comma):
        raise _ambiguous(tight[0], "write decimals with a point, and thousands without a separator")
    if separated or columns == 1 or len(with_comma) < len(cells):
        return True
    if any(_NO_PAIR_OF_INTEGERS.search(cell) for cell in cells) or all(cell.startswith("0,") for cell in cells):
        return True
    raise _ambiguous(tight[0])


def _refuse_run_of_decimals(lines: Sequence[Line]) -> None:
    """Refuses a line like ``0,25,0,5,0,25``, whose commas are both decimal points and separators."""
    for line in lines:
        cells = line.text.strip(", ").split(",")
        fractions = len(cells) % 2 == 0 and set(cells[::2]) == {"0"} and "0" not in cells[1::2]
        if fractions or _NO_PAIR_OF_INTEGERS.search(line.text):
            raise _ambiguous(line)


def cell_splitter(lines: Sequence[Line], decimal_commas: bool) -> Callable[[str], list[str]]:
    """A function that splits a line into cells. One separator serves all lines, so a stray mark is reported."""
    whole = "\n".join(line.text.rstrip("; ").strip(", ") for line in lines)
    if ";" in whole:
        return lambda text: text.split(";")
    if decimal_commas and '"' in whole and "\t" not in whole:
        return lambda text: next(csv.reader([text], skipinitialspace=True))
    separator = "\t" if "\t" in whole and not re.search(r"\d +[-+.\d]", whole) else None
    if "," in whole and not decimal_commas:
        separator = ","
    return lambda text: text.rstrip("; ").split(separator)


def parse_row(line: Line, split: Callable[[str], list[str]], decimal_commas: bool) -> Row:
    row: Row = []
    for cell in split(line.text):
        digits = cell.strip(' \t",')
        digits = digits.replace(",", ".") if decimal_commas else digits
        if digits and not _NUMBER.fullmatch(digits):
            raise not_a_number(line, cell)
        row.append(float(digits) if digits else None)
    while row and row[-1] is None:
        row.pop()
    return row


def not_a_number(line: Line, text: str) -> RtfilterError:
    return RtfilterError(
        f"line {line.number}: {quoted(text.strip())} is not a finite number; mend it, or start a comment with #"
    )


def read_column(text: str, start: int) -> list[float]:
    """The numbers from `start` on, one on each line, where there may be a million."""
    if text.count("\n", start) > 2 * MAX_RESPONSE_TAPS + 100:
        raise RtfilterError(f"the file has far more numbers than the limit of {MAX_RESPONSE_TAPS} taps")
    column = []
    for number, line in enumerate(text[start:].replace("−", "-").split("\n"), text.count("\n", 0, start) + 1):
        if cell := line.strip(' \t\xa0",;'):
            try:
                column.append(float(cell.replace(",", ".")))
            except ValueError:
                raise not_a_number(Line(number, line), line) from None
    return column
