"""Putting a preset together from the filters of another tool's configuration, each for some channels or for all."""

import math
from collections.abc import Iterable
from typing import Any

from rtfilter.errors import RtfilterError
from rtfilter.formats.importers import Imported, remarks
from rtfilter.spec import limits
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.keys import SIDES
from rtfilter.spec.preset import Preset

Channels = frozenset[int] | None  # counted from 0; None is every channel

MOST_TAPS = 2 * limits.MAX_RESPONSE_TAPS  # in all, which is what a preset's file can hold
_MOST_PARTS = limits.MAX_FILTERS * limits.MAX_ORDER // 2
_MOST_NOTES = 20
_FULL_SLOPE = 12  # dB an octave, for the Audio EQ Cookbook's S = 1


def ten_digits(value: float) -> float:
    """`value` to ten digits, which is short enough to read in a preset."""
    return float(f"{value:.10g}")


def shelf_q(gain: float, slope: float) -> float:
    """The Q of a shelf of `gain` dB whose slope is given in dB an octave."""
    inverse_q_squared = (10 ** (gain / 40) + 10 ** (-gain / 40)) * (_FULL_SLOPE / slope - 1) + 2 if slope > 0 else 0
    if inverse_q_squared <= 0:
        raise RtfilterError(f"a shelf of {gain:g} dB cannot be as steep as {slope:g} dB an octave")
    return ten_digits(inverse_q_squared**-0.5)


def biquad(band: str, cutoff: float, **keys: Any) -> FilterSpec:
    return FilterSpec(method="biquad", band=band, cutoff=cutoff, **keys)


class Parts:
    """Collects filters, gains and notes in the order of a file."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self._filters: list[tuple[FilterSpec, Channels]] = []
        self._gain: float | None = None
        self._taps = 0

    def add(self, spec: FilterSpec, channels: Channels = None) -> None:
        self._taps += len(spec.b or ())
        if self._taps > MOST_TAPS:
            raise RtfilterError(f"the impulse responses are above the limit of {MOST_TAPS} taps in all; shorten them")
        if len(self._filters) >= _MOST_PARTS:
            raise _too_many()
        if spec.sos and self._filters:
            last, its_channels = self._filters[-1]
            if last.sos and its_channels == channels and len(last.sos) + len(spec.sos) <= limits.MAX_ORDER // 2:
                self._filters[-1] = last.replace(sos=last.sos + spec.sos), channels
                return
        self._filters.append((spec, channels))

    def add_gain(self, decibels: float, channels: Channels = None, invert: bool = False) -> None:
        if channels is None:
            self._gain, decibels = (self._gain or 0.0) + decibels, 0.0
        self._gain = self._gain or 0.0
        if decibels or invert:
            self.add(FilterSpec(method="gain", gain=ten_digits(decibels) or None, invert=invert or None), channels)

    def add_factor(self, factor: float, channels: Channels = None) -> None:
        if factor:
            self.add_gain(20 * math.log10(abs(factor)), channels, factor < 0)
        else:
            self.add(FilterSpec(method="coefficients", b=[0]), channels)

    def finish(self, name: str = "", sample_rate: float | None = None) -> Imported:
        notes = list(dict.fromkeys(self.notes))
        if len(notes) > _MOST_NOTES:
            notes[_MOST_NOTES:] = [f"and {len(notes) - _MOST_NOTES} more such notes"]
        if not self._filters and (notes or self._gain is None):
            raise RtfilterError(f"no filter to import{f': {notes[0]}' if notes else ''}")
        filters = _shared(self._filters)
        if len(filters) > limits.MAX_FILTERS:
            filters = [(spec, channels) for spec, channels in filters if not _is_idle(spec)]
        if len(filters) > limits.MAX_FILTERS:
            raise _too_many()
        specs = [on_channels(*each) for each in filters] or [FilterSpec(method="coefficients", b=[1])]
        if not sample_rate and any(_needs_a_rate(spec) for spec, _ in filters):
            notes.append(remarks.NO_RATE)
        preset = Preset(specs, name=name, sample_rate=sample_rate, gain=ten_digits(self._gain or 0))
        return Imported(preset, tuple(notes))


def on_channels(spec: FilterSpec, channels: Iterable[int] | None) -> FilterSpec:
    if channels is None:
        return spec
    return spec.replace(channel=[SIDES[each] if each < len(SIDES) else each + 1 for each in sorted(channels)])


def _too_many() -> RtfilterError:
    return RtfilterError(f"the filters are above the limit of {limits.MAX_FILTERS} in a preset")


def _is_idle(spec: FilterSpec) -> bool:
    return not spec.enabled or spec.given.get("gain") == 0


def _needs_a_rate(spec: FilterSpec) -> bool:
    return not spec.response_rate and (spec.sos is not None or spec.a is not None or any((spec.b or ())[1:]))


def _shared(filters: list[tuple[FilterSpec, Channels]]) -> list[tuple[FilterSpec, Channels]]:
    """The filters, with one that is given again for other channels made into one for them all."""
    result: list[tuple[FilterSpec, Channels]] = []
    places: dict[FilterSpec, int] = {}
    for spec, channels in filters:
        at = places.get(spec) if channels else None
        earlier = None if at is None else result[at][1]
        if at is not None and earlier and channels and not earlier & channels:
            result[at] = spec, earlier | channels
        else:
            places[spec] = len(result)
            result.append((spec, channels))
    return result
