"""One ``Filter`` line of Equalizer APO, REW or AutoEq.

Its filters are the biquads of R. Bristow-Johnson's Audio EQ Cookbook, as ours are, so only parameters need converting.
"""

import re
from collections.abc import Callable
from typing import Any

from rtfilter.errors import RtfilterError
from rtfilter.formats.importers.parts import biquad, shelf_q, ten_digits
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.methods import GAIN_BANDS
from rtfilter.spec.units import parse_number
from rtfilter.spec.words import quoted

Tell = Callable[[str], None]

_FIRST_ORDER = {"lp1": "lowpass", "hp1": "highpass", "ap1": "allpass", "ls1": "lowshelf", "hs1": "highshelf"}
BANDS = {
    **dict.fromkeys(("pk", "peq", "modal"), "peak"),
    **dict.fromkeys(("lp", "lpq"), "lowpass"),
    **dict.fromkeys(("hp", "hpq"), "highpass"),
    **dict.fromkeys(("ls", "lsc", "lsq"), "lowshelf"),
    **dict.fromkeys(("hs", "hsc", "hsq"), "highshelf"),
    "bp": "bandpass",
    **dict.fromkeys(("no", "notch"), "notch"),
    **dict.fromkeys(("ap", "ap2", "allpass"), "allpass"),
    **_FIRST_ORDER,
}
_TWO_WORD_TYPE = re.compile(r" q(?= fc)|(?<=all) (?=pass)")  # REW writes "LS Q", "Notch Q" and "All pass"
# What Equalizer APO uses where a line gives no width.
_DEFAULT_Q = {"lowpass": 0.5**0.5, "highpass": 0.5**0.5, "bandpass": 0.5**0.5, "notch": 30.0}
_DEFAULT_SHELF_SLOPE = 10.8  # dB an octave
_HIGHEST_GROUPED = 24_000  # Hz

_NUMBER = r"[-+]?(?:\d(?:[\d.,]| (?=\d{3}\b))*+|[.,]\d++)(?:e[-+]?\d++)?"
_PARAMETER = re.compile(rf"(fc|gain|q|bw ?oct|t60 target|) ?({_NUMBER}) ?(k?h ?z|db|ms|)[ ;]*")


def read_filter(text: str, tell: Tell) -> FilterSpec | None:
    """The filter of a line in lower case, from its "on" or "off". None if there is none, or it is left out."""
    state, kind, parameters = [*_TWO_WORD_TYPE.sub("", text).split(" ", 2), "", ""][:3]
    if state == "off":
        try:
            return _biquad(kind, parameters, tell).replace(enabled=False) if kind in BANDS else None
        except (RtfilterError, OverflowError):
            tell("the filter is off and incomplete, and is left out")
    elif kind == "iir":
        return _coefficients(parameters)
    elif kind in BANDS:
        return _biquad(kind, parameters, tell)
    elif kind not in ("none", ""):
        tell(f"filter type {quoted(kind.upper())} is not supported and is left out")
    return None


def _parameters(text: str, tell: Tell) -> dict[str, float]:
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
        value = _frequency(digits, unit, tell) if name == "fc" else parse_number(digits.replace(",", "."))
        values[name.replace(" ", "")] = value
        position = found.end()
    return values


def _frequency(digits: str, unit: str, tell: Tell) -> float:
    if re.fullmatch(r"\d{1,3}(,\d{3}\.|\.\d{3},)\d+", digits):
        digits = re.sub("[.,]", "", digits, count=1)
    value = parse_number(digits.replace(",", "."))
    if unit.startswith("k"):
        return ten_digits(value * 1000)
    if re.fullmatch(r"[1-9]\d?[.,]\d{3}", digits) and value * 1000 <= _HIGHEST_GROUPED:
        tell(f"Fc {digits} is read as {value * 1000:.0f} Hz, as Equalizer APO reads it")
        return round(value * 1000)
    return value


def _biquad(kind: str, text: str, tell: Tell) -> FilterSpec:
    band, given = BANDS[kind], _parameters(text, tell)
    keys: dict[str, Any] = {"cutoff": _required(given, "Fc", kind)}
    if band in GAIN_BANDS:
        keys["gain"] = _required(given, "Gain", kind)
    elif given.get("gain"):
        tell(f"{kind.upper()} has no gain, so its Gain is left out, as Equalizer APO leaves it")
    if any(given.get(name, 0) < 0 for name in ("fc", "q", "bwoct", "")):
        raise RtfilterError("Fc, Q, BW Oct and the slope cannot be negative")
    if kind in _FIRST_ORDER:
        keys["order"] = 1
    elif band.endswith("shelf"):
        if given.get("bwoct"):
            tell("a shelf has no bandwidth, so its BW Oct is left out, as Equalizer APO leaves it")
        keys["cutoff"], keys["q"] = _shelf(kind, keys["cutoff"], keys["gain"], given)
    elif given.get("bwoct"):
        keys["bandwidth"] = given["bwoct"]
    else:
        keys["q"] = given.get("q") or _DEFAULT_Q.get(band) or _required(given, "Q", kind)
    return biquad(band, **keys)


def _coefficients(text: str) -> FilterSpec:
    found = re.fullmatch(r"order (\d{1,6}) coefficients (.*)", text)
    if not found or found[2].count(" ") + 1 != 2 * (int(found[1]) + 1):
        raise RtfilterError("an IIR filter of order m is written IIR Order m Coefficients b0 ... bm a0 ... am")
    values = [parse_number(each) for each in re.sub(r",(?=\d)", ".", found[2]).split()]
    length = len(values) // 2
    if length == 3:
        return FilterSpec(method="coefficients", sos=[values])
    a = values[length:] if any(values[length + 1 :]) else values[length : length + 1]
    return FilterSpec(method="coefficients", b=values[:length], a=None if a == [1] else a)


def _required(given: dict[str, float], name: str, kind: str) -> float:
    if name.lower() not in given:
        raise RtfilterError(f"a filter of type {kind.upper()} needs {name}, as in ON PK Fc 105 Hz Gain 3 dB Q 0.7")
    return given[name.lower()]


def _shelf(kind: str, hertz: float, gain: float, given: dict[str, float]) -> tuple[float, float]:
    """The centre frequency and the Q. LS and HS with a slope or a Q give the corner, where the full gain ends."""
    q, slope = given.get("q", 0.0), given.get("", 0.0)
    if q and not slope:
        inverse_slope = (q**-2 - 2) / (10 ** (gain / 40) + 10 ** (-gain / 40)) + 1
    else:
        q, inverse_slope = shelf_q(gain, slope or _DEFAULT_SHELF_SLOPE), 12 / (slope or _DEFAULT_SHELF_SLOPE)
    if kind in ("ls", "hs") and (slope or given.get("q")):
        ratio = 10 ** (abs(gain) / 80 * inverse_slope)
        hertz = ten_digits(hertz * ratio if kind == "ls" else hertz / ratio)
    return hertz, q
