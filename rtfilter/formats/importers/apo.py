"""Equalizer APO's configuration text, which REW and AutoEq write too.

Its filters are the biquads of R. Bristow-Johnson's Audio EQ Cookbook, as ours are, so only parameters need converting.
"""

import math
import re
from typing import Any

from rtfilter.errors import RtfilterError
from rtfilter.formats.importers import Imported, remarks
from rtfilter.spec import limits
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.preset import Preset
from rtfilter.spec.units import format_hertz, parse_decibels, parse_number
from rtfilter.spec.words import quoted

_BANDS = {
    **dict.fromkeys(("pk", "peq", "modal"), "peak"),
    **dict.fromkeys(("lp", "lpq"), "lowpass"),
    **dict.fromkeys(("hp", "hpq"), "highpass"),
    **dict.fromkeys(("ls", "lsc"), "lowshelf"),
    **dict.fromkeys(("hs", "hsc"), "highshelf"),
    "bp": "bandpass",
    **dict.fromkeys(("no", "notch"), "notch"),
    **dict.fromkeys(("ap", "allpass"), "allpass"),
}
_TWO_WORD_TYPE = re.compile(r" q(?= fc)|(?<=all) (?=pass)")  # REW writes "LS Q", "Notch Q" and "All pass"
# What Equalizer APO uses where a line gives no width.
_DEFAULT_Q = {"lowpass": 0.5**0.5, "highpass": 0.5**0.5, "bandpass": 0.5**0.5, "notch": 30.0}
_DEFAULT_SHELF_SLOPE = 0.9
_FULL_SLOPE = 12  # dB an octave, for the cookbook's S = 1
_HIGHEST_GROUPED = 24_000  # Hz

_UNSUPPORTED = {
    "include": "import that file too",
    "convolution": "import that impulse response too",
    "graphiceq": "use the parametric version of this equalizer",
    "delay": "",
    "copy": "",
    "vstplugin": "",
    "loudnesscorrection": "",
    "eval": "",
    "stage": "",
}
_COMMAND = re.compile(r"(filter)[ \d]*+:?\s*+((?:on|off)\b.*)|([a-z]++)[ \d]*+:(.*)|(preamp) (.*)")
_RECOGNISED = re.compile(
    r"^[^\w\n]*+(?:filter[^\S\n]*+\d*+[^\S\n]*+:?[^\S\n]*+(?:on|off)\b|preamp\b|(?:graphiceq|convolution|include) *:)",
    re.IGNORECASE | re.MULTILINE,
)
_NUMBER = r"[-+]?(?:\d(?:[\d.,]| (?=\d{3}\b))*+|[.,]\d++)(?:e[-+]?\d++)?"
_PARAMETER = re.compile(rf"(fc|gain|q|bw ?oct|t60 target|) ?({_NUMBER}) ?(k?h ?z|db|ms|)[ ;]*")
_MOST_NOTES = 20


def is_apo(text: str) -> bool:
    return bool(_RECOGNISED.search(text))


def read_apo(text: str, sample_rate: float | None) -> Imported:
    stated = remarks.stated_rate(text) if remarks.is_own_export(text) else None
    reader = _Reader(sample_rate, stated)
    for number, line in enumerate(text.split("\n"), 1):
        content = " ".join(line.partition("#")[0].replace("−", "-").split()).strip('",; ')
        try:
            if content:
                reader.read(number, content)
        except RtfilterError as error:
            raise RtfilterError(f"line {number}: {error}") from None
        except OverflowError:
            raise RtfilterError(f"line {number}: the gain, slope or bandwidth is out of range") from None
    return reader.finish(remarks.stated_name(text))


class _Reader:
    def __init__(self, sample_rate: float | None, stated_rate: float | None) -> None:
        self._rate = stated_rate or sample_rate
        self._filters: list[FilterSpec] = []
        self._gain: float | None = None
        self._notes: list[str] = []
        self._line = 0
        self._conditions = 0
        self._followed: dict[str, str] = {}  # the one channel and the one device that are imported
        self._elsewhere: set[str] = set()  # the selectors that now point away from them

    def _note(self, note: str) -> None:
        self._notes.append(f"line {self._line}: {note}")

    def read(self, number: int, line: str) -> None:
        self._line = number
        found = _COMMAND.fullmatch(line.lower())
        command, rest = (part.strip() for part in found.groups() if part is not None) if found else ("", "")
        if command in ("channel", "device"):
            self._select(command, rest, line)
        elif command == "if":
            self._conditions += 1
            self._note(f"{quoted(line)} is not supported, so everything up to its EndIf is left out")
        elif command == "endif":
            self._conditions = max(self._conditions - 1, 0)
        elif self._conditions or self._elsewhere:
            return
        elif command == "preamp":
            self._gain = (self._gain or 0.0) + parse_decibels(re.sub(r",(?=\d)", ".", rest))
        elif command == "filter" and rest.startswith(("on", "off")):
            self._filter(rest)
        elif command in _UNSUPPORTED or re.search(r"\bfc ?\d", line.lower()):
            cure = _UNSUPPORTED.get(command)
            self._note(f"{quoted(line)} is not supported and is left out{f'; {cure}' if cure else ''}")

    def _select(self, selector: str, rest: str, line: str) -> None:
        if selector == "channel":
            names = [{"1": "l", "2": "r"}.get(name, name) for name in rest.replace(",", " ").split()]
        else:
            names = [name.strip() for name in rest.split(";")]
        self._elsewhere.discard(selector)
        if "all" in names or not names:
            return
        if self._followed.setdefault(selector, names[0]) in names:
            self._note(f"{quoted(line)} is not supported; the lines under it apply to every {selector}")
        else:
            self._elsewhere.add(selector)
            self._note(f"the lines under {quoted(line)} are left out, since a preset is for one {selector}")

    def _filter(self, text: str) -> None:
        state, kind, parameters = [*_TWO_WORD_TYPE.sub("", text).split(" ", 2), "", ""][:3]
        if kind in ("none", ""):
            return
        if state == "off":
            if kind in _BANDS and len(self._filters) < limits.MAX_FILTERS:
                try:
                    self._filters.append(self._biquad(kind, parameters).replace(enabled=False))
                except (RtfilterError, OverflowError):
                    self._note("the filter is off and incomplete, and is left out")
            return
        if kind == "iir":
            self._add_coefficients(parameters)
        elif kind in _BANDS:
            self._filters.append(self._biquad(kind, parameters))
        else:
            self._note(f"filter type {quoted(kind.upper())} is not supported and is left out")
        if len(self._filters) > limits.MAX_FILTERS:
            self._filters = [spec for spec in self._filters if spec.enabled]
            if len(self._filters) > limits.MAX_FILTERS:
                raise RtfilterError(f"the filters are above the limit of {limits.MAX_FILTERS} in a preset")

    def _parameters(self, text: str) -> dict[str, float]:
        """A filter line's numbers by their names. A shelf's slope has the empty name."""
        values: dict[str, float] = {}
        position = 0
        while position < len(text):
            found = _PARAMETER.match(text, position)
            if not found or (not found[1] and (position or found[3] != "db")) or found[1].replace(" ", "") in values:
                raise RtfilterError(
                    f"cannot read {quoted(text[position:])}; a filter is like ON PK Fc 105 Hz Gain 3 dB Q 0.7"
                )
            name, digits, unit = found.groups()
            digits = digits.rstrip(",")
            value = self._frequency(digits, unit) if name == "fc" else parse_number(digits.replace(",", "."))
            values[name.replace(" ", "")] = value
            position = found.end()
        return values

    def _frequency(self, digits: str, unit: str) -> float:
        if re.fullmatch(r"\d{1,3}(,\d{3}\.|\.\d{3},)\d+", digits):
            digits = re.sub("[.,]", "", digits, count=1)
        value = parse_number(digits.replace(",", "."))
        if unit.startswith("k"):
            return _ten_digits(value * 1000)
        if re.fullmatch(r"[1-9]\d?[.,]\d{3}", digits) and value * 1000 <= _HIGHEST_GROUPED:
            self._note(f"Fc {digits} is read as {value * 1000:.0f} Hz, as Equalizer APO reads it")
            return round(value * 1000)
        return value

    def _biquad(self, kind: str, text: str) -> FilterSpec:
        band, given = _BANDS[kind], self._parameters(text)
        keys: dict[str, Any] = {"cutoff": _required(given, "Fc", kind)}
        if band in ("peak", "lowshelf", "highshelf"):
            keys["gain"] = _required(given, "Gain", kind)
        elif given.get("gain"):
            self._note(f"{kind.upper()} has no gain, so its Gain is left out, as Equalizer APO leaves it")
        if any(given.get(name, 0) < 0 for name in ("fc", "q", "bwoct", "")):
            raise RtfilterError("Fc, Q, BW Oct and the slope cannot be negative")
        if band.endswith("shelf"):
            if given.get("bwoct"):
                self._note("a shelf has no bandwidth, so its BW Oct is left out, as Equalizer APO leaves it")
            keys["cutoff"], keys["q"] = _shelf(kind, keys["cutoff"], keys["gain"], given)
        elif given.get("bwoct"):
            keys["q"] = self._bandwidth_as_q(keys["cutoff"], given["bwoct"])
        else:
            keys["q"] = given.get("q") or _DEFAULT_Q.get(band) or _required(given, "Q", kind)
        return FilterSpec(method="biquad", band=band, **keys)

    def _bandwidth_as_q(self, hertz: float, octaves: float) -> float:
        rate = self._rate or limits.DEFAULT_SAMPLE_RATE
        if not 0 < hertz < rate / 2:
            raise RtfilterError(f"Fc must be between 0 and half the sample rate ({format_hertz(rate / 2)})")
        note = f"BW Oct became the Q that equals it at {format_hertz(rate)}; --sample-rate chooses another rate"
        if not self._rate and note not in self._notes:
            self._notes.append(note)
        omega = math.tau * hertz / rate
        width = 2 * math.sinh(math.log(2) / 2 * octaves * (omega / math.sin(omega) if omega else 1))
        return _ten_digits(1 / width) if width else math.inf

    def _add_coefficients(self, text: str) -> None:
        found = re.fullmatch(r"order (\d{1,6}) coefficients (.*)", text)
        values = [parse_number(each) for each in re.sub(r",(?=\d)", ".", found[2]).split()] if found else []
        length = len(values) // 2
        if not found or len(values) != 2 * (int(found[1]) + 1):
            raise RtfilterError("an IIR filter of order m is written IIR Order m Coefficients b0 ... bm a0 ... am")
        last = self._filters[-1].sos if self._filters else None
        if length != 3:
            a = values[length:] if any(values[length + 1 :]) else values[length : length + 1]
            self._filters.append(FilterSpec(method="coefficients", b=values[:length], a=None if a == [1] else a))
        elif last and len(last) < limits.MAX_ORDER // 2:
            self._filters[-1] = FilterSpec(method="coefficients", sos=[*last, values])
        else:
            self._filters.append(FilterSpec(method="coefficients", sos=[values]))

    def finish(self, name: str) -> Imported:
        notes = self._notes[:_MOST_NOTES]
        if len(self._notes) > _MOST_NOTES:
            notes.append(f"and {len(self._notes) - _MOST_NOTES} more such lines")
        if not self._filters and (notes or self._gain is None):
            raise RtfilterError(f"no filter to import{f': {notes[0]}' if notes else ''}")
        if not self._rate and any(spec.cutoff is None for spec in self._filters):
            notes.append(remarks.NO_RATE)
        filters = self._filters or [FilterSpec(method="coefficients", b=[1])]
        return Imported(
            Preset(filters, name=name, sample_rate=self._rate, gain=_ten_digits(self._gain or 0)), tuple(notes)
        )


def _required(given: dict[str, float], name: str, kind: str) -> float:
    if name.lower() not in given:
        raise RtfilterError(f"a filter of type {kind.upper()} needs {name}, as in ON PK Fc 105 Hz Gain 3 dB Q 0.7")
    return given[name.lower()]


def _shelf(kind: str, hertz: float, gain: float, given: dict[str, float]) -> tuple[float, float]:
    """The centre frequency and the Q. LS and HS with a slope or a Q give the corner, where the full gain ends."""
    spread = 10 ** (gain / 40) + 10 ** (-gain / 40)
    q, slope = given.get("q", 0.0), given.get("", 0.0) / _FULL_SLOPE
    if q and not slope:
        inverse_slope = (q**-2 - 2) / spread + 1
    else:
        inverse_slope = 1 / (slope or _DEFAULT_SHELF_SLOPE)
        inverse_q_squared = spread * (inverse_slope - 1) + 2
        if inverse_q_squared <= 0:
            raise RtfilterError(f"a shelf of {gain:g} dB cannot be as steep as {given['']:g} dB an octave")
        q = _ten_digits(inverse_q_squared**-0.5)
    if not kind.endswith("c") and (slope or given.get("q")):
        ratio = 10 ** (abs(gain) / 80 * inverse_slope)
        hertz = _ten_digits(hertz * ratio if kind == "ls" else hertz / ratio)
    return hertz, q


def _ten_digits(value: float) -> float:
    """`value` to ten digits, which is short enough to read in a preset."""
    return float(f"{value:.10g}")
