"""Coefficients as arrays in C source, as MATLAB, TFilter and CMSIS-DSP projects keep them."""

import re

import numpy as np

from rtfilter.chain import Floats
from rtfilter.errors import RtfilterError
from rtfilter.formats.importers import LAYOUTS, Imported, NotUnderstood, Source, remarks
from rtfilter.formats.importers.layouts import with_a0
from rtfilter.formats.importers.parts import Parts
from rtfilter.formats.importers.variables import Variables, interpret, role_of
from rtfilter.spec import limits
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.keys import SAMPLE_RATE
from rtfilter.spec.words import quoted

_COMMENT = re.compile(r"//[^\n]*+|/\*(?:[^*]++|\*(?!/))*+(?:\*/)?")
_DIRECTIVE = re.compile(r"^[ \t]*+#[^\n]*+", re.MULTILINE)
_BRACE = re.compile(r"[{}]")
_DECLARATOR = re.compile(
    r"(\w++)\s*+((?:\[[^]\n]*+\]\s*+)*+)(?:[A-Z_]\w*+(?:\(.*\))?\s*+)?(=\s*+(?:new \w++\[\]\s*+)?)?\Z"
)
_WRAPPER = re.compile(
    r"\(\s*+[a-z_][\w ]*+\)|\b[a-z_]\w*+\s*+\(|[()\s]", re.IGNORECASE
)  # a cast, or a macro like Q15()
_NUMBER = re.compile(r"([-+]?)(?:0x([\da-f]{1,16})[ul]*|((?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?)[ful]*)", re.IGNORECASE)
_WORDS = re.compile(r"[A-Z]++(?![a-z])|[A-Z]?[a-z]++")
_LENGTHS = ("NL", "DL", "BL")  # MATLAB's, beside the coefficients
_ROLES = {"b": "b", "num": "b", "numerator": "b", "a": "a", "den": "a", "denom": "a", "denominator": "a"}
_OWN_TABLE = re.compile(r"\w+_coefficients_(\d+)")
_MOST_ARRAYS, _MOST_BRACES = 500, 5000


def read_c(source: Source) -> Imported:
    text = re.sub(r"[^\S \t\n]", " ", source.text).replace("−", "-")
    if text.count(",") > 4 * limits.MAX_TAPS or text.count("{") > _MOST_BRACES:
        raise RtfilterError(f"the file has far more numbers than the limit of {4 * limits.MAX_TAPS} for C")
    code = _DIRECTIVE.sub("", _COMMENT.sub(lambda found: " " + "\n" * found[0].count("\n"), text))
    arrays, types = _arrays(code)
    if "designed with rtfilter" in source.head:
        return _own_export(arrays, text, source)
    variables = Variables(_named(arrays), sample_rate=remarks.stated_rate(text), layout=source.kind)
    if not variables.arrays:
        raise NotUnderstood("it is C, but has no array of coefficients")
    variables.fraction_bits = remarks.stated_fraction_bits(f"{text[:100_000]} {' '.join(types)}")
    variables.sections = any(re.search("biquad|iir|sos|stage|section", each, re.IGNORECASE) for each in types)
    if shift := re.search(r"post_?shift\w*+[ =]++(\d)\b|df1_init_q\d\d *\([^()]{0,200}, *(\d)\)", text, re.IGNORECASE):
        variables.shift = int(shift[1] or shift[2])
    if list(variables.arrays) == [""] and source.kind not in LAYOUTS:
        _follow_cmsis(variables, text)
    return interpret(variables, source.sample_rate)


def _follow_cmsis(variables: Variables, text: str) -> None:
    """CMSIS-DSP negates the feedback of a section, and keeps taps in reverse."""
    values = variables.arrays[""]
    if "arm_biquad" in text and "arm_fir" not in text:
        variables.layout = "cmsis"
    elif "arm_fir" in text and "arm_biquad" not in text:
        variables.arrays, variables.layout = {"": values.ravel()[::-1]}, "taps"
        if not np.array_equal(values.ravel(), values.ravel()[::-1]):
            variables.notes.append("the taps are reversed, since CMSIS-DSP keeps the last one first")


def _arrays(code: str) -> tuple[dict[str, Floats], list[str]]:
    """Each initialised array by its name, and the declarations. A file may also hold only what goes between braces."""
    arrays: dict[str, Floats] = {}
    declarations = []
    end = 0
    for brace in _BRACE.finditer(code):
        if brace[0] == "}" or brace.start() < end:
            continue
        declaration = re.split(r"[;{}]", code[max(end, brace.start() - 200) : brace.start()])[-1]
        found = _DECLARATOR.search(declaration)
        if not found or not (found[2] or re.search(r"[\]>]", declaration)) or "(" in declaration[: found.start()][-2:]:
            continue
        end = _closing(code, brace.start())
        body = code[brace.end() : end - 1]
        if not re.match(r"[\s{(]*+(?:[a-zA-Z_]\w*+\s*+[()]\s*+)?[-+]?\s*+\.?\d", body) or ";" in body:
            continue  # not numbers
        if found[1] in arrays or len(arrays) >= _MOST_ARRAYS:
            raise RtfilterError(f"{quoted(found[1])} is defined twice, or the arrays are far too many; keep one filter")
        arrays[found[1]] = _table(body, code.count("\n", 0, brace.start()) + 1, declaration)
        declarations.append(declaration)
    if not arrays and re.match(r"[\s{]*+[-+]?\.?\d", code):
        arrays[""] = _table(code.strip("{}; \t\n") if "{" in code else code.rstrip("; \t\n"), 1, "")
    return arrays, declarations


def _closing(code: str, start: int) -> int:
    depth = 0
    for brace in _BRACE.finditer(code, start):
        depth += 1 if brace[0] == "{" else -1
        if not depth:
            return brace.end()
    raise RtfilterError(f"line {code.count(chr(10), 0, start) + 1}: the braces do not match; is the array complete?")


def _table(body: str, line: int, declaration: str) -> Floats:
    """The numbers between an array's braces: a list, or a row for each inner pair."""
    rows = []
    for piece in _BRACE.split(body):
        row = []
        for cell in piece.split(",") if "," in piece else re.split(r"(?<=\n)", piece):
            if cell.strip():
                row.append(_number(cell, line + cell[: len(cell) - len(cell.lstrip())].count("\n"), declaration))
            line += cell.count("\n")
        rows += [row] if row else []
    width = max(map(len, rows), default=0)
    if width * len(rows) > 4 * limits.MAX_TAPS:
        raise RtfilterError(f"line {line}: the array is far above the limit of {limits.MAX_TAPS} taps")
    table = np.array([row + [0.0] * (width - len(row)) for row in rows])  # as C fills a short row
    return table[0] if len(table) == 1 else table


def _number(cell: str, line: int, declaration: str) -> float:
    found = _NUMBER.fullmatch(cell.strip()) or (len(cell.split()) < 4 and _NUMBER.fullmatch(_unwrapped(cell)))
    if not found:
        raise RtfilterError(f"line {line}: {quoted(cell.strip())} is not a plain number; write its value")
    sign, digits, decimal = found.groups()
    if decimal:
        return float(sign + decimal)
    stated = re.search(r"(?:int|q|fract)(7|8|15|16|31|32)", declaration, re.IGNORECASE)
    bits = -(-int(stated[1]) // 8) * 8 if stated else 8 * -(-len(digits) // 2)
    value = int(digits, 16) % 2**bits
    return float(-value if sign == "-" else value - 2**bits * (value >> (bits - 1)))


def _unwrapped(cell: str) -> str:
    return "" if re.search(r"[\d.]f?\s+[-+]?\.?\d", cell) else _WRAPPER.sub("", cell)


def _named(arrays: dict[str, Floats]) -> dict[str, Floats]:
    """The arrays under the names that `interpret` knows. A lone one has no name, since it may hold anything."""
    arrays = {name: array for name, array in arrays.items() if array.any() and name not in _LENGTHS}
    if len(arrays) == 1:
        return {"": next(iter(arrays.values()))}
    stems = {name.rstrip("0123456789") for name in arrays}
    if len(stems) == 1 and {array.shape for array in arrays.values()} in ({(5,)}, {(6,)}):
        return {"": np.array(list(arrays.values()))}  # an array for each section
    roles = {name: {_ROLES.get(word.lower()) for word in _WORDS.findall(name)} - {None} for name in arrays}
    b, a = ([name for name in arrays if roles[name] == {side}] for side in "ba")
    if len(b) != 1 or len(a) != 1:
        named = [name for name in arrays if re.search("coef|taps", name, re.IGNORECASE)]
        return {"": arrays[named[0]]} if len(named) == 1 and not b and not a else arrays  # beside test signals
    numerator, denominator = arrays.pop(b[0]), arrays.pop(a[0])
    others = {name: array for name, array in arrays.items() if role_of(name) in (None, "scale")}
    if numerator.ndim == 1 or numerator.shape != denominator.shape or numerator.shape[1] > 3:
        return {"b": numerator, "a": denominator, **others}
    return {"sos": _without_plain_gains(numerator, denominator), **others}


def _without_plain_gains(numerators: Floats, denominators: Floats) -> Floats:
    """MATLAB writes each scale value as a section of its own, which is multiplied into a real one."""
    padding = ((0, 0), (0, 3 - numerators.shape[1]))
    sos = np.hstack([np.pad(numerators, padding), np.pad(denominators, padding)])
    real = np.flatnonzero(sos[:, [1, 2, 4, 5]].any(axis=1) | (sos[:, 3] == 0))
    for at in sorted(set(range(len(sos))) - set(real)) if len(real) else ():
        sos[real[min(int(real.searchsorted(at)), len(real) - 1)], :3] *= sos[at, 0] / sos[at, 3]
    return sos[real] if len(real) else sos


def _own_export(arrays: dict[str, Floats], text: str, source: Source) -> Imported:
    """rtfilter's CMSIS-DSP header, by the calls of its process function."""
    calls = re.findall(r"^    (?:arm_(scale|shift|fir|biquad)\w*_([fq]\d\d)|\w+_(delay))\((.*)\);", text, re.MULTILINE)
    tables = {found[1]: array for name, array in arrays.items() if (found := _OWN_TABLE.fullmatch(name))}
    if not calls:
        raise RtfilterError("rtfilter's c export cannot be imported; open its preset, or export the csv format")
    parts = Parts()
    try:
        for function, kind, delay, arguments in (call for call in calls if call[3].endswith("count")):
            first, second, third = arguments.split(", ")[:3]
            one, number = 2 ** int(kind[1:]) if kind.startswith("q") else 1, first.rpartition("_")[2]
            if delay:
                parts.add(FilterSpec(method="delay", delay=f"{second} samples"))
            elif function == "shift":
                parts.add_factor(2.0 ** int(second))
            elif function == "scale":
                parts.add_factor(float(second.rstrip("f")) / one * (2.0 ** int(third) if one > 1 else 1))
            elif function == "fir":
                parts.add(FilterSpec(method="coefficients", b=tables[number][::-1] / one))
            else:
                rows = tables[number].reshape(-1, 6)[:, [0, 2, 3, 4, 5]] if kind == "q15" else tables[number]
                shift = re.search(rf"_POST_SHIFT_{number} (\d+)", text)
                rows = rows.reshape(-1, 5) / one * 2.0 ** int(shift[1] if shift else 0)
                parts.add(FilterSpec(method="coefficients", sos=with_a0(rows, negated=True)))
    except (KeyError, ValueError, OverflowError):
        raise RtfilterError("this header from rtfilter was changed, and its tables no longer match its calls") from None
    title = re.search(r'"(.*)", designed with rtfilter for (\d[\d.]*) Hz', source.head)
    return parts.finish(title[1], SAMPLE_RATE.parse(title[2])) if title else parts.finish()
