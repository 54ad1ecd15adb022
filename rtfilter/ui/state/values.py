"""The value that a field takes when it is nudged, or when text is typed into it."""

import re
from typing import Any, NamedTuple

from rtfilter.errors import SpecError
from rtfilter.spec import rules
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.keys import FILTER_KEYS, Root
from rtfilter.spec.methods import METHODS
from rtfilter.spec.units import parse_number
from rtfilter.ui.state import nudging, roots
from rtfilter.ui.state.fields import BITS_KEYS, LIST_NOUNS, Field

USUAL_BITS = {"coefficient_bits": 12, "signal_bits": 8, "arithmetic_bits": 16}

_STRIDES = {"gain": 1.0, "attenuation": 5.0, "sidelobe": 5.0, "beta": 0.5, "level": 0.1}
_FINE_STRIDE = 0.1
_STARTING_VALUES = {**USUAL_BITS, "beta": 6.0, "sidelobe": 60.0, "ripple": 1.0, "attenuation": 60.0, "taps": 4095}
_NOTHING = ("", "none", "off")
_BETWEEN_NUMBERS = re.compile(r"[\s;]+|,(?=\s)")
_BETWEEN_EDGES = re.compile(r";|,\s|\sto\s")
_BETWEEN_PAIRS = re.compile(r";|\n|(?<=[\])])\s*,")
_BEFORE_UNIT = re.compile(r"(?i)\s+(?=k?hz|k\b|db|pi|rad)")
_OCTAVES = re.compile(r"(?i)\s*oct(aves?)?$")
_EXAMPLE_PAIRS = {"points": "100 0; 1k -3", "roots": "0.98 700; 0.9 2k"}


class OtherKey(NamedTuple):
    """What was typed is a value of this other key, as a width in octaves is when it is typed in place of Q."""

    name: str
    value: Any


def _next_integer(field: Field, step: int, fine: bool, spec: FilterSpec) -> int:
    band = rules.band_of(spec.given)
    if field.key.name == "taps":
        return nudging.next_length(field.value, step, fine, keep_parity=band not in ("lowpass", "bandpass"))
    in_pairs = field.key.name == "order" and (band in ("bandpass", "bandstop") or METHODS[spec.method].even_order)
    return int(field.value + (2 * step if in_pairs else step))


def nudged(field: Field, step: int, fine: bool, spec: FilterSpec, sample_rate: float) -> Any:
    """The next value up (`step` 1) or down (-1). Words go round; a number at the end of its range stays there."""
    key, value = field.key, field.value
    if key.kind == "switch":
        return not value
    if key.kind == "word":
        return key.choices[(key.choices.index(value) + step) % len(key.choices) if value in key.choices else 0]
    if value is None and key.name in _STARTING_VALUES:
        return _STARTING_VALUES[key.name]
    if value is None or key.kind in (*LIST_NOUNS, "rate"):
        raise SpecError("press Enter to type it", key.name)
    if key.kind == "roots":
        return roots.one_more(key.name, value, sample_rate) if step > 0 else value[:-1] or None
    if key.name == "radius":
        return roots.next_radius(field.scope, value, step, fine)
    if key.name == "frequency":
        return roots.next_angle(value, step, fine, sample_rate)
    if key.kind == "duration":
        return nudging.next_delay(value, step, fine, sample_rate)
    if key.kind == "edges":
        return nudging.next_frequency(value, step, fine, sample_rate)
    number, unit = nudging.split_unit(value)
    if key.kind == "integer":
        number = _next_integer(field, step, fine, spec)
    elif key.name in _STRIDES and not unit:
        number = nudging.along_linear_scale(number, step, _STRIDES[key.name] * (_FINE_STRIDE if fine else 1))
    else:
        number = nudging.along_log_scale(number, step, fine)
    in_range = key.low <= number <= key.high and number < (100 if unit else 1e300)
    return nudging.with_unit(number, unit) if in_range else value


def _numbers(text: str) -> list[float]:
    """Numbers set apart by spaces, semicolons or commas. Between spaces, a lone comma is a decimal comma."""
    items = _BETWEEN_NUMBERS.sub(" ", re.sub(r"[\[\](){}]", " ", text)).split()
    if len(items) == 1 and items[0].count(",") == 1 and "." not in items[0]:
        raise SpecError(f"{items[0]} could be one number or two: use a point, or a space after the comma")
    parts = [item.split(",") if item.count(",") > 1 or "." in item else [item] for item in items]
    return [parse_number(number) for part in parts for number in part if number]


def _pairs(field: Field, text: str) -> list[list[str]]:
    """Pairs set apart by semicolons or in brackets, as in ``100 Hz 0 dB; 1k -3`` or ``[[100, 0], [1000, -3]]``."""
    parts = [re.sub(r"[\[\]()\"']", " ", part).strip() for part in _BETWEEN_PAIRS.split(_BEFORE_UNIT.sub("", text))]
    pairs = [_BETWEEN_NUMBERS.sub(" ", part).split() if " " in part else part.split(",") for part in parts if part]
    if any(len(pair) != 2 for pair in pairs):
        example = _EXAMPLE_PAIRS[field.key.kind]
        raise SpecError(f"expected pairs with a semicolon between them, as in {example}", field.key.name)
    return pairs


def typed(field: Field, text: str) -> Any:
    """The value of what was typed, or None for nothing. Two edges may be typed at once, as ``300, 3.4k``."""
    key, text = field.key, text.strip()
    if text.lower() in _NOTHING:
        return None
    if key.name in BITS_KEYS:
        return key.parse(re.sub(r"(?i)\s*bits?$", "", text))
    if key.kind == "edges" and field.scope == "filter":
        edges = text.strip("[]").split(",") if text.startswith("[") else _BETWEEN_EDGES.split(text)
        return key.parse([edge.strip(" \"'") for edge in edges])
    if key.name in ("q", "bandwidth") and _OCTAVES.search(text):
        width = FILTER_KEYS["bandwidth"].parse(_OCTAVES.sub("", text))
        return width if key.name == "bandwidth" else OtherKey("bandwidth", width)
    if key.kind == "duration" and text[-1].isdigit():
        return key.parse(f"{text} {field.value.split()[1]}")
    if key.kind == "points":
        return key.parse(_pairs(field, text))
    if key.kind == "roots":
        return key.parse([dict(zip(Root._fields, pair, strict=True)) for pair in _pairs(field, text)])
    if key.kind == "numbers":
        return key.parse(_numbers(text))
    if key.kind == "sections":
        numbers = _numbers(text)
        return key.parse([numbers[start : start + 6] for start in range(0, len(numbers), 6)])
    return key.parse(text)
