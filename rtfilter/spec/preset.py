"""A preset: filters in order, with their gain and quantization."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from rtfilter.errors import SpecError
from rtfilter.spec import limits
from rtfilter.spec.filter import FilterSpec, spec_from_table, spec_table
from rtfilter.spec.keys import (
    FILTER_KEYS,
    GAIN,
    QUANTIZATION_KEYS,
    SAMPLE_RATE,
    Dither,
    Key,
    Overflow,
    Rounding,
    Structure,
    plain,
)
from rtfilter.spec.methods import METHODS
from rtfilter.spec.rules import derived_tolerance
from rtfilter.spec.units import is_fraction
from rtfilter.spec.words import find_word, known_keys, quoted

FORMAT_VERSION = 2  # the newest

_FORMAT = Key("format", "integer", "The version of the file format", low=1)
_FILE_KEYS = ("format", "name", "description", "sample_rate", "gain", "filter", "quantization")
_KEYS_UNDER: dict[str, Collection[str]] = {
    "": _FILE_KEYS,
    "[[filter]]": FILTER_KEYS,
    "[quantization]": QUANTIZATION_KEYS,
}


@dataclass(frozen=True)
class Quantization:
    """The ``[quantization]`` table. Each ``*_bits`` that is not None switches on one effect."""

    coefficient_bits: int | None = None
    signal_bits: int | None = None
    arithmetic_bits: int | None = None
    coefficient_rounding: Rounding = "nearest"
    rounding: Rounding = "nearest"
    overflow: Overflow = "saturate"
    dither: Dither = "none"
    structure: Structure = "cascade-df1"
    optimize: bool = False

    def __post_init__(self) -> None:
        for name, key in QUANTIZATION_KEYS.items():
            value = getattr(self, name)
            object.__setattr__(self, name, key.default if value is None else key.parse(value))

    @property
    def active(self) -> bool:
        return bool(self.coefficient_bits or self.signal_bits or self.arithmetic_bits)


@dataclass(frozen=True, init=False)
class Preset:
    """An immutable preset: ``Preset(filters=[FilterSpec(...)], gain=-3, quantization={"signal_bits": 8})``."""

    filters: tuple[FilterSpec, ...]
    name: str
    description: str
    sample_rate: float | None
    gain: float
    quantization: Quantization

    def __init__(
        self,
        filters: Iterable[FilterSpec | Mapping[str, Any]] = (),
        *,
        name: str = "",
        description: str = "",
        sample_rate: float | str | None = None,
        gain: float | str = 0.0,
        quantization: Quantization | Mapping[str, Any] | None = None,
    ) -> None:
        if not isinstance(quantization, Quantization):
            table = {} if quantization is None else quantization
            _check_places(table, "[quantization]")
            quantization = Quantization(**known_keys(table, QUANTIZATION_KEYS, "[quantization]"))
        self.__dict__.update(
            filters=_specs(filters),
            name=checked_text("name", name),
            description=checked_text("description", description),
            sample_rate=None if sample_rate is None else SAMPLE_RATE.parse(sample_rate),
            gain=GAIN.parse(gain),
            quantization=quantization,
        )

    def replace(self, **changes: Any) -> "Preset":
        """A copy with some fields changed."""
        return Preset(**{**vars(self), **changes})


def checked_text(key: str, value: object) -> str:
    if not isinstance(value, str):
        raise SpecError(f"expected text in quotes, not {quoted(value)}", key)
    return value


def _check_places(table: object, header: str) -> None:
    """A line added to a TOML file belongs to the header above it, which is easy to overlook."""
    for key in table if isinstance(table, Mapping) else ():
        homes = [home for home, keys in _KEYS_UNDER.items() if find_word(key, keys)]
        if homes and header not in homes:
            place = f"under a {homes[0]} line" if homes[0] else "at the top of the preset, before any [[filter]]"
            raise SpecError(f"belongs {place}", key)


def _specs(filters: object) -> tuple[FilterSpec, ...]:
    tables = list(filters) if isinstance(filters, Iterable) and not isinstance(filters, Mapping | str) else [filters]
    if not tables:
        raise SpecError("a preset needs at least one [[filter]]", "filter")
    if len(tables) > limits.MAX_FILTERS:
        raise SpecError(f"{len(tables)} filters are above the limit of {limits.MAX_FILTERS}", "filter")
    specs = []
    for index, table in enumerate(tables):
        try:
            _check_places(table, "[[filter]]")
            specs.append(spec_from_table(table))
        except SpecError as error:
            raise error.in_filter(index) from None
    return tuple(specs)


def check_format(table: Mapping[str, Any], newest: int = FORMAT_VERSION) -> None:
    """Refuse a file from a later release as such, before its unknown keys are blamed."""
    version = next((_FORMAT.parse(value) for key, value in table.items() if find_word(key, ["format"])), newest)
    if version > newest:
        raise SpecError(
            f"version {version} is from a newer rtfilter; this one reads up to {newest}. Upgrade rtfilter", "format"
        )


def preset_from_table(table: Mapping[str, Any]) -> Preset:
    """The preset in a parsed preset file."""
    check_format(table)
    _check_places(table, "")
    values = known_keys(table, _FILE_KEYS, "a preset")
    values.pop("format", None)
    return Preset(values.pop("filter", ()), **values)


def lowest_format(preset: Preset) -> int:
    """The oldest version of the format that holds the preset, so that as many releases as possible can open it."""
    versions = [2 if preset.quantization.optimize else 1]
    for spec in preset.filters:
        method = METHODS[spec.method]
        versions += [method.since_format, *(FILTER_KEYS[name].since_format for name in spec.given)]
        versions.append(2 if _has_newer_values(spec) else 1)
    return max(versions)


def _has_newer_values(spec: FilterSpec) -> bool:
    """Whether the keys of format 1 hold something that format 1 does not allow."""
    edges = [edge for given in (spec.cutoff, spec.passband, spec.stopband) for edge in _as_tuple(given)]
    edges += [edge for band in spec.bands or () for edge in (band.start, band.end)]
    return (
        (METHODS[spec.method].given_by == "centre" and spec.order is not None)
        or len(spec.b or ()) > limits.MAX_TAPS
        or spec.window == "triangular"
        or any(map(is_fraction, edges))
        or derived_tolerance(spec.given) is not None
    )


def _as_tuple(value: object) -> tuple[object, ...]:
    return value if isinstance(value, tuple) else (value,)


def preset_table(preset: Preset) -> dict[str, Any]:
    """The preset as its file holds it, without the keys that are at their defaults."""
    quantization = {
        field.name: value
        for field in fields(Quantization)
        if (value := getattr(preset.quantization, field.name)) != field.default
    }
    table = {
        "format": lowest_format(preset),
        "name": preset.name,
        "description": preset.description,
        "sample_rate": preset.sample_rate,
        "gain": plain(preset.gain),
        "filter": [spec_table(spec) for spec in preset.filters],
        "quantization": quantization,
    }
    return {key: value for key, value in table.items() if value}
