"""Numbers with units, as people type them.

A parsed value is still a plain TOML value: a float in Hz or dB, or a normalised string for the units whose meaning
depends on the sample rate or the kind of filter (``"0.2pi"``, ``"3pi/7"``, ``"1.2 rad"``, ``"1%"``).
"""

import math
import numbers
import re

from rtfilter.errors import SpecError
from rtfilter.spec.words import quoted

Quantity = float | str

_NUMBER_AND_UNIT = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?)\s*\*?\s*(.*)", re.ASCII)
_THOUSANDS_OR_DECIMAL = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_DIGIT_GROUP_GAP = re.compile(r"(?<=\d)[ _'](?=\d{3}(?!\d))")
_HERTZ = {"": 0, "hz": 0, "k": 3, "khz": 3}
_PER_SAMPLE = {"pi": "pi", "pi rad": "pi", "pi rad/sample": "pi", "rad": " rad", "rad/sample": " rad"}
# 3pi/7, 3*pi/7, (3pi)/7, 3/7 pi, (3/7)*pi and pi/2, once the spaces and brackets are out
_FRACTION_OF_PI = re.compile(r"([\d.,]*)\*?(?:pi/([\d.,]+)|/([\d.,]+)\*?pi)(?:rad(?:/sample)?)?", re.ASCII)
_MILLISECONDS = {"": 1.0, "ms": 1.0, "s": 1e3, "us": 1e-3, "µs": 1e-3, "μs": 1e-3}
_LONGEST_TEXT = 100


def _split(value: object, expected: str) -> tuple[float, str]:
    """The finite number in `value` and its lower-case unit, which is empty for a bare number."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        try:
            number, unit = float(value), ""
        except OverflowError:
            raise SpecError("the number is too large") from None
    else:
        text = " ".join(value.lower().split()) if isinstance(value, str) and len(value) <= _LONGEST_TEXT else ""
        text = _DIGIT_GROUP_GAP.sub("", text.replace("−", "-").replace("π", "pi"))
        found = _NUMBER_AND_UNIT.fullmatch("1pi" if text == "pi" else text)
        if not found:
            raise SpecError(f"expected {expected}, not {quoted(value)}")
        digits, unit = found.groups()
        if _THOUSANDS_OR_DECIMAL.fullmatch(digits):
            whole, decimal = digits.replace(",", ""), digits.replace(",", ".")
            raise SpecError(f"{quoted(value)} is ambiguous: write {whole} or {decimal}")
        number = float(digits.replace(",", "."))
    if not math.isfinite(number):
        raise SpecError(f"expected a finite number, not {quoted(value)}")
    return number, unit


def _wrong_unit(value: object, units: str) -> SpecError:
    return SpecError(f"{quoted(value)} has the wrong unit: use {units}")


def parse_number(value: object) -> float:
    number, unit = _split(value, "a number")
    if unit:
        raise SpecError(f"expected a number without a unit, not {quoted(value)}")
    return number


def _fraction_of_pi(value: object) -> tuple[float, float] | None:
    """The numerator and the denominator, if `value` is a fraction of π."""
    if not isinstance(value, str) or len(value) > _LONGEST_TEXT or re.search(r"\d[\s()]+\d", value):
        return None
    found = _FRACTION_OF_PI.fullmatch(re.sub(r"[\s()]", "", value.lower().replace("π", "pi").replace("·", "*")))
    if not found:
        return None
    top, bottom = parse_number(found[1] or 1), parse_number(found[2] or found[3])
    if not bottom:
        raise SpecError(f"{quoted(value)} divides by zero")
    return top, bottom


def is_fraction(frequency: object) -> bool:
    """Whether a parsed frequency is written as a fraction of π."""
    return isinstance(frequency, str) and "/" in frequency


def parse_frequency(value: object) -> Quantity:
    if fraction := _fraction_of_pi(value):
        top, bottom = (f"{number:.15g}" for number in fraction)
        if "e" in top + bottom:
            return f"{fraction[0] / fraction[1]:.15g}pi"
        return f"{'' if top == '1' else top}pi/{bottom}"
    number, unit = _split(value, 'a frequency such as 440, "3.4 kHz" or "0.2pi"')
    if number < 0:
        raise SpecError(f"a frequency cannot be negative, and this is {quoted(value)}")
    if unit in _HERTZ:
        return float(f"{number * 10 ** _HERTZ[unit]:.15g}") if _HERTZ[unit] else number
    if unit in _PER_SAMPLE:
        return f"{number:.15g}{_PER_SAMPLE[unit]}"
    raise _wrong_unit(value, 'Hz, kHz, pi or rad, or a fraction such as "3pi/7"')


def parse_decibels(value: object) -> float:
    number, unit = _split(value, 'a level such as -6 or "-6 dB"')
    if unit not in ("", "db"):
        raise _wrong_unit(value, "dB")
    return number


def parse_tolerance(value: object) -> Quantity:
    number, unit = _split(value, 'a tolerance such as 0.5, "0.5 dB" or "1%"')
    if unit not in ("", "db", "%"):
        raise _wrong_unit(value, "dB or %")
    if number <= 0:
        raise SpecError(f"must be above zero, not {quoted(value)}")
    if unit != "%":
        return number
    if number >= 100:
        raise SpecError(f"must be under 100%, not {quoted(value)}")
    return f"{number:.15g}%"


def parse_duration(value: object) -> str:
    """A time as ``"2.5 ms"``, or a count as ``"120 samples"``."""
    number, unit = _split(value, 'a time such as "2.5 ms" or "120 samples"')
    if number < 0:
        raise SpecError(f"a delay cannot be negative, and this is {quoted(value)}; delay the other channels instead")
    if unit in ("sample", "samples"):
        return f"{number:.15g} samples"
    if not unit and number:
        raise SpecError(f'give the unit: "{number:g} ms" or "{number:g} samples"')
    if unit not in _MILLISECONDS:
        raise _wrong_unit(value, "ms, s or samples")
    return f"{number * _MILLISECONDS[unit]:.15g} ms"


def to_samples(duration: str, sample_rate: float) -> float:
    number, unit = duration.split()
    return float(number) * (1 if unit == "samples" else sample_rate / 1000)


def to_hertz(frequency: Quantity, sample_rate: float) -> float:
    if not isinstance(frequency, str):
        return frequency
    if fraction := _fraction_of_pi(frequency):
        return fraction[0] * sample_rate / (2 * fraction[1])
    number, unit = _split(frequency, "a frequency")
    return number * sample_rate / (2 if unit == "pi" else math.tau)


def deviation(tolerance: Quantity) -> float | None:
    """The linear deviation of a tolerance that was given in percent; None for one in dB."""
    return float(tolerance[:-1]) / 100 if isinstance(tolerance, str) else None


def format_hertz(hertz: float, digits: int = 5) -> str:
    return f"{hertz / 1000:.{digits}g} kHz" if abs(hertz) >= 1000 else f"{hertz:.{digits}g} Hz"
