"""One filter as the user asks for it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from rtfilter.errors import SpecError
from rtfilter.spec.keys import FILTER_KEYS, SIDES, Band, Channel, Root, TransformName, WindowName, plain
from rtfilter.spec.methods import METHODS, BandName, MethodName
from rtfilter.spec.rules import check_keys
from rtfilter.spec.units import Quantity
from rtfilter.spec.words import known_keys

Edges = Quantity | tuple[Quantity, ...]


@dataclass(frozen=True, init=False, repr=False)
class FilterSpec:
    """An immutable ``[[filter]]`` table: ``FilterSpec(method="butterworth", band="lowpass", order=4, cutoff="1k")``.

    Keys, types and units are checked here. What depends on the sample rate is checked by `build`. A key that was left
    out reads as its default, or as None if it has none.
    """

    method: MethodName
    band: BandName | None
    window: WindowName | None
    order: int | None
    taps: int | None
    cutoff: Edges | None
    passband: Edges | None
    stopband: Edges | None
    bands: tuple[Band, ...] | None
    ripple: Quantity | None
    attenuation: Quantity | None
    q: float
    gain: float
    beta: float | None
    sidelobe: float | None
    normalize: bool
    samples: tuple[float, ...] | None
    transition_samples: int
    grid: int
    phase: Literal["linear", "minimum"]
    b: tuple[float, ...] | None
    a: tuple[float, ...] | None
    sos: tuple[tuple[float, ...], ...] | None
    transform: TransformName
    prewarp: bool
    match: Literal["passband", "stopband"]
    enabled: bool
    channel: Channel | tuple[Channel, ...] | None
    bandwidth: float | None
    points: tuple[tuple[float, float], ...] | None
    sections: int
    poles: tuple[Root, ...]
    zeros: tuple[Root, ...]
    invert: bool
    delay: str | None
    response_rate: float | None

    def __init__(self, /, **keys: Any) -> None:
        table = known_keys(keys, FILTER_KEYS, "a filter")
        given = {name: key.parse(table[name]) for name, key in FILTER_KEYS.items() if name in table}
        check_keys(given)
        defaults = {name: key.default for name, key in FILTER_KEYS.items()} | dict(METHODS[given["method"]].defaults)
        self.__dict__.update(defaults, **given, _given=given)

    @property
    def given(self) -> dict[str, Any]:
        """The keys that were given, with their parsed values."""
        return dict(self.__dict__["_given"])

    def replace(self, **changes: Any) -> "FilterSpec":
        """A copy with some keys changed; None removes a key."""
        return FilterSpec(**{**self.given, **changes})

    @cached_property
    def _hash(self) -> int:
        return hash(tuple(getattr(self, name) for name in FILTER_KEYS))

    def __hash__(self) -> int:
        """Worked out once, since a spec is a key of many caches and may hold a million taps."""
        return self._hash

    def __getstate__(self) -> dict[str, Any]:
        """Without the hash, which differs from one process to the next."""
        return {name: value for name, value in self.__dict__.items() if name != "_hash"}

    def __repr__(self) -> str:
        return f"FilterSpec({', '.join(f'{name}={value!r}' for name, value in self.given.items())})"


def channels_of(spec: FilterSpec) -> frozenset[int] | None:
    """The channels that the filter is for, counted from 0; None if it is for every channel."""
    if spec.channel is None:
        return None
    named = spec.channel if isinstance(spec.channel, tuple) else (spec.channel,)
    return frozenset(each - 1 if isinstance(each, int) else SIDES.index(each) for each in named)


def channel_name(index: int) -> str:
    """ "left", "right", or "channel 3" and so on, for an index from 0."""
    return SIDES[index] if index < len(SIDES) else f"channel {index + 1}"


def spec_from_table(table: object) -> FilterSpec:
    if isinstance(table, FilterSpec):
        return table
    if not isinstance(table, Mapping):
        raise SpecError("each filter must be a table of keys under a [[filter]] line", "filter")
    return FilterSpec(**{str(key): value for key, value in table.items()})


def spec_table(spec: FilterSpec) -> dict[str, Any]:
    """The spec as a preset file holds it."""
    return {name: plain(value) for name, value in spec.given.items()}
