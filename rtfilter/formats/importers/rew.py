"""What Room EQ Wizard writes besides Equalizer APO's lines: its table of filters, and an impulse response as text."""

import re

import numpy as np

from rtfilter.errors import RtfilterError
from rtfilter.formats.importers import Imported, Source
from rtfilter.formats.importers.apo_filters import BANDS, Tell, read_filter
from rtfilter.formats.importers.impulse_response import as_preset
from rtfilter.formats.importers.number_rows import read_column
from rtfilter.formats.importers.parts import Parts
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.keys import SAMPLE_RATE
from rtfilter.spec.methods import GAIN_BANDS
from rtfilter.spec.units import parse_number
from rtfilter.spec.words import quoted

_ROW = re.compile(
    r"\d++(?:[.,]0)? (true|false) (?:(?:auto|manual) )?([^\W\d][\w/-]*+(?: (?:q|pass|6db|12db)\b)?) ?(.*)"
)
_TYPES = {"ls_q": "lsc", "hs_q": "hsc", "lp_q": "lpq", "hp_q": "hpq", "notch_q": "notch", "all_pass": "ap"}
_CROSSOVERS = {"low_pass": "lowpass", "high_pass": "highpass"}
_SHAPES = {"bu": "butterworth", "l-r": "linkwitz-riley", "lr": "linkwitz-riley", "be": "bessel"}
_FACT = re.compile(r"^[ \t\"]*+([-+−]?[\d.,]++(?:e[-+]?\d++)?)[ \t\"]*+// *+([a-z ]*[a-z])[^\n]*+", re.I | re.MULTILINE)
_DATA_START = re.compile(r"data start[^\n]*+", re.IGNORECASE)
_MOST_LINES = 10_000


def read_filter_table(source: Source) -> Imported:
    """Rows of Number, Enabled, Control, Type, Frequency, Gain and Q; or of a crossover's Shape and Slope."""
    lines = source.text.lower().replace("−", "-").split("\n")
    if len(lines) > _MOST_LINES:
        raise RtfilterError(f"the table is above the limit of {_MOST_LINES} lines")
    separators = r'[\s;",]+' if re.search(r'number"?,', source.head, re.IGNORECASE) else r'[\s;"]+'
    parts, started = Parts(), False
    for number, line in enumerate(lines, 1):
        if re.search(r"\w[\t;]", line):
            line = re.sub(r"(?<=\d) (?=\d{3}\b)", "", line)  # thousands
        cells = re.sub(separators, " ", re.sub(r'"(-?\d+),(\d+)"', r"\1.\2", line)).strip(" ,")
        started = started or cells.startswith("number ")
        row = _ROW.fullmatch(cells)
        notes: list[str] = []
        try:
            if row and (spec := _filter(row[1], row[2], row[3], notes.append)):
                parts.add(spec)
            elif not row and started and re.match(r"\d[\d.]* \S|.*\b(?:true|false)\b", cells):
                raise RtfilterError(f"cannot read {quoted(cells)}; a row is like 1 True Auto PK 105 3 0.7")
        except RtfilterError as error:
            raise RtfilterError(f"line {number}: {error}") from None
        except (OverflowError, ZeroDivisionError):
            raise RtfilterError(f"line {number}: the gain or the Q is out of range") from None
        parts.notes += [f"line {number}: {note}" for note in notes]
    return parts.finish(sample_rate=source.sample_rate)


def _filter(enabled: str, kind: str, rest: str, tell: Tell) -> FilterSpec | None:
    kind, values = kind.replace(" ", "_"), rest.split()
    if kind in _CROSSOVERS and len(values) == 3 and values[1] in _SHAPES:
        cutoff, slope = (parse_number(each.replace(",", ".")) for each in values[::2])
        keys = {"band": _CROSSOVERS[kind], "order": slope / 6, "cutoff": cutoff}
        return FilterSpec(method=_SHAPES[values[1]], **keys, enabled=None if enabled == "true" else False)
    kind = _TYPES.get(kind, kind).replace("_", " ")
    band = BANDS.get(kind.partition(" ")[0])
    # A type with no gain has an empty cell or a 0 there, and the bandwidth may follow the Q.
    has_gain = band in GAIN_BANDS or len(values) > 3 or (len(values) > 1 and re.fullmatch(r"0[.,]?0*|-.*", values[1]))
    names = ("fc", "gain", "q") if has_gain else ("fc", "q")
    parameters = " ".join(f"{name} {value}" for name, value in zip(names, values, strict=False))
    return read_filter(f"{'on' if enabled == 'true' else 'off'} {kind} {parameters}".strip(), tell)


def read_impulse_text(source: Source) -> Imported:
    facts = list(_FACT.finditer(source.head))
    stated = {each[2].lower(): parse_number(each[1].replace(",", ".")) for each in facts}
    start = _DATA_START.search(source.head) or (facts[-1] if facts else None)
    if not start or stated.get("sample interval", 0) <= 0:
        raise RtfilterError("REW's header with the sample interval is missing; export the impulse response again")
    taps = np.array(read_column(source.text, start.end()))
    if len(taps) != stated.get("response length", len(taps)):
        raise RtfilterError(f"the header promises {stated['response length']:.0f} samples, and {len(taps)} follow")
    notes = []
    if re.search("is normali[sz]ed", source.head[: start.end()], re.IGNORECASE):
        peak = next((value for name, value in stated.items() if name.startswith("peak value")), 0) or 1
        taps *= abs(peak)
        notes.append(f"REW normalised the response, so its peak is set back to {abs(peak):.6g}")
    if (lead := -stated.get("start time", 0)) > 0.01:
        notes.append(f"the response starts {lead:.3g} s before its time zero, and delays the sound by as much")
    made_for = SAMPLE_RATE.parse(_nearest_rate(1 / stated["sample interval"]))
    return as_preset(taps[:, None], made_for, source.sample_rate, notes)


def _nearest_rate(rate: float) -> float:
    """An interval with few digits gives a rate just beside the real one."""
    usual = 25 * round(min(rate, 1e9) / 25)
    return usual if abs(usual - rate) < 2e-4 * rate else rate
