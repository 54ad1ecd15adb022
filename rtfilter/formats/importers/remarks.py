"""The facts that a text file's comments or title may state: its name, its sample rate, and that rtfilter wrote it."""

import re

from rtfilter.formats.exporters.table import EXPORT_FORMAT
from rtfilter.spec.keys import SAMPLE_RATE
from rtfilter.spec.limits import MAX_SAMPLE_RATE, MIN_SAMPLE_RATE
from rtfilter.spec.preset import check_format

NO_RATE = "the file gives no sample rate, so the coefficients run as they are at any rate; --sample-rate records theirs"

_LINE_START = r"""^[ \t#%/*"]*+"""
_NAME = re.compile(r"^# name: (.*)", re.MULTILINE)
_FORMAT = re.compile(rf"{_LINE_START}rtfilter format: (\d+)", re.MULTILINE | re.IGNORECASE)
_HERTZ = r"\d(?:[\d.]|[, ](?=\d{3}(?!\d))|,(?=\d))*+(?:e\+?\d++)?"
_RATE = re.compile(
    r"(?<![a-z0-9])(?:f_?s|sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|sampled at)(?:_hz)?"
    r"(?: ?[(\[](?P<unit>k?hz)[)\]])?\"?(?:[ \t]*+[:=,;]|[ \t]++(?:of |is )?)[ \t\"]*+"
    rf"(?P<rate>{_HERTZ})(?: ?(?P<own_unit>[kmg]?hz|[kmg]sps|k\b))?",
    re.IGNORECASE,
)
_RATE_FIRST = re.compile(r"(?<![\w.,])(?P<rate>\d[\d.]{0,12}+) ?(?P<own_unit>k?hz) sampl(?P<unit>)", re.IGNORECASE)
_PASSBAND_EDGE = re.compile(r"(?<![a-z])f_?p", re.IGNORECASE)
_STOPBAND_EDGE = re.compile(r"(?<![a-z])f_?st", re.IGNORECASE)
_FRACTION_BITS = re.compile(
    r"numerator *: *s\d++,(\d\d?)\b|(?<![a-z\d])q(?:[01]\.)?(7|[1-3]\d)(?!\.?\d)"
    r"|fraction\w* (?:bits|length)\W{1,4}(\d\d?)\b|fixed point precision: (\d\d?) bits",
    re.IGNORECASE,
)
_LONGEST = 100_000  # characters searched at each end of a text
_FACTORS = {"k": 1e3, "m": 1e6, "g": 1e9}
_GROUPED = re.compile(r"\d{1,3}[,.]\d{3}")  # no sample rate is given to a thousandth of a hertz


def stated_name(text: str) -> str:
    found = _NAME.search(text)
    return found[1].rstrip(",;\t ") if found else ""


def is_own_export(text: str) -> bool:
    found = _FORMAT.search(text)
    if found:
        check_format({"format": found[1]}, EXPORT_FORMAT)
    return bool(found)


def states_rate(line: str) -> bool:
    return bool(_RATE.search(line))


def stated_rate(text: str) -> float | None:
    """The sample rate, if the text gives exactly one that can be used. Beside an "fp", "fs" is a stopband edge."""
    text = _NAME.sub("", text[:_LONGEST] + text[_LONGEST:][-_LONGEST:])
    has_edges = bool(_PASSBAND_EDGE.search(text)) and not _STOPBAND_EDGE.search(text)
    mentions = [found for found in _RATE.finditer(text) if not (has_edges and found[0][0] in "fF")]
    own = is_own_export(text)
    rates = {_hertz(found, own) for found in mentions or _RATE_FIRST.finditer(text)}
    if len(rates) != 1 or not MIN_SAMPLE_RATE <= (rate := rates.pop()) <= MAX_SAMPLE_RATE:
        return None
    return float(SAMPLE_RATE.parse(rate))


def _hertz(found: re.Match[str], own: bool) -> float:
    digits, factor = found["rate"].rstrip("."), _FACTORS.get((found["own_unit"] or found["unit"] or " ")[0].lower(), 1)
    if _GROUPED.fullmatch(digits) and factor == 1 and not own:
        digits = re.sub("[,.]", "", digits)
    try:
        return float(f"{float(digits.replace(' ', '').replace(',', '' if '.' in digits else '.')) * factor:.15g}")
    except ValueError:
        return 0.0


def stated_fraction_bits(text: str) -> int | None:
    """Where the binary point of integer taps is: from MATLAB's "s16,15", a "Q15", or TFilter's precision."""
    found = _FRACTION_BITS.search(text)
    return int(found[found.lastindex or 0]) - (found.lastindex == 4) if found else None
