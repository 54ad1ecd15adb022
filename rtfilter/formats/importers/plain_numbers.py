"""Text of no other format: it is coefficients, or it is not understood."""

import re

import numpy as np

from rtfilter.errors import RtfilterError
from rtfilter.formats.importers import LAYOUTS, Imported, NotUnderstood, Source, remarks
from rtfilter.formats.importers.coefficient_text import COMMENT, MATLAB_FACTOR, read_variables
from rtfilter.formats.importers.number_rows import read_column
from rtfilter.formats.importers.variables import Variables, interpret, role_of

_SUFFIXES = {".cmsis": "cmsis"}  # pyfda writes it
_LINES_READ_CLOSELY = 2000  # of a plain column, whose other lines can only be more of the same
_PLAIN_COLUMN = re.compile(r"[-+\d.eE\n]*+")
_NUMERIC_LINE = re.compile(
    r"""[^\w\n]*+(?:[\w ()]{1,40}[:=,;\t][^\w\n]*+)?\d[-+\d\seE.,;"\]})]*+|.{0,60}\d\.\d+\W+\d\.\d.*"""
)


def read_numbers(source: Source) -> Imported:
    """A file that cannot be read, and is mostly words, is called not understood rather than faulty."""
    lines = [
        line for line in source.head.split("\n")[:1000] if line.strip(' \t,;"') and not COMMENT.match(line.lstrip())
    ]
    numeric = sum(bool(_NUMERIC_LINE.fullmatch(line[:200])) for line in lines)
    try:
        variables = _with_long_column(source.text)
        variables.layout = source.kind if source.kind in LAYOUTS else _SUFFIXES.get(source.path.suffix.lower(), "")
        variables.fraction_bits = remarks.stated_fraction_bits(source.head)
        has_a_list = any(array.size > 1 or role_of(name) for name, array in variables.arrays.items())
        if not variables.arrays or not (has_a_list or len(lines) == 1 or source.kind):
            raise NotUnderstood("no filter found in it")
        return interpret(variables, source.sample_rate)
    except RtfilterError as error:
        if 2 * numeric >= len(lines) or source.kind or isinstance(error, NotUnderstood):
            raise
        raise NotUnderstood(f"it is mostly not numbers ({str(error).partition(';')[0][:80]})") from None


def _with_long_column(text: str) -> Variables:
    """The variables, where a long impulse response at the end is read quickly."""
    *first, rest = text.split("\n", _LINES_READ_CLOSELY)
    if len(first) < _LINES_READ_CLOSELY or not first[-1] or not _PLAIN_COLUMN.fullmatch(f"{first[-1]}\n{rest}"):
        return read_variables(text)
    start = "\n".join(first)
    variables, column = read_variables(start), read_column(text, len(start))
    name = list(variables.arrays)[-1] if variables.arrays else ""
    if name not in variables.arrays or variables.arrays[name].shape[1:] != (1,) or MATLAB_FACTOR.search(start):
        return read_variables(text)
    variables.arrays[name] = np.append(variables.arrays[name], column)[:, None]
    return variables
