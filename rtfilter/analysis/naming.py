"""What a filter is called, wherever the user reads of it."""

from collections.abc import Iterable
from typing import Literal

from rtfilter.chain import Filter
from rtfilter.spec import rules
from rtfilter.spec.filter import FilterSpec, channel_name, channels_of
from rtfilter.spec.keys import SIDES
from rtfilter.spec.methods import METHODS
from rtfilter.spec.units import format_hertz


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count} {one if count == 1 else many or one + 's'}"


def method_title(spec: FilterSpec) -> str:
    """The method's name, with the window if it has one."""
    method = METHODS[spec.method]
    return f"{rules.window_of(spec.given).capitalize()} window" if "window" in method.keys else method.title


def channels_name(channels: Iterable[int]) -> str:
    """Channels counted from 0, in words: "left", "left and right", "channels 1, 3 and 4"."""
    *others, last = sorted(channels)
    if not others or last < len(SIDES):
        return " and ".join(map(channel_name, (*others, last)))
    if len(others) > 1 and last - others[0] == len(others):
        return f"channels {others[0] + 1} to {last + 1}"
    return f"channels {', '.join(str(each + 1) for each in others)} and {last + 1}"


def filter_name(spec: FilterSpec, style: Literal["full", "short", "in chain"] = "full") -> str:
    """The method and the band, and the channels if it has its own.

    Gains and delays are told apart by their amounts, and in a chain an equalizer's many biquads by their frequencies.
    There the channel comes first and is abbreviated, since a narrow list cuts names short.
    """
    name, channels = _plain_name(spec, style), channels_of(spec)
    if channels is None:
        return name
    if style == "full":
        return f"{name} ({channels_name(channels)})"
    if max(channels) < len(SIDES):
        return f"{'+'.join('LR'[each] for each in sorted(channels))}: {name}"
    return f"ch{','.join(str(each + 1) for each in sorted(channels))}: {name}"


def _plain_name(spec: FilterSpec, style: str) -> str:
    method, title, band = METHODS[spec.method], method_title(spec), rules.band_of(spec.given)
    if method.given_by == "gain":
        return f"{title} {spec.gain:+z.4g} dB" + (", inverted" if spec.invert else "")
    if method.given_by == "time" and spec.delay:
        number, unit = spec.delay.split()
        return f"{title} {float(number):.7g} {unit}"
    if style == "in chain" and method.given_by == "centre" and isinstance(spec.cutoff, float):
        return f"{str(band).capitalize()} {format_hertz(spec.cutoff, 4)}"
    if style != "full":
        title, band = title.removesuffix(" window"), band if method.needs_band else None
    return f"{title} {band}" if band else title


def size_name(filter: Filter) -> str | None:
    """The order or the length. A plain gain has none, and a delay has its count of samples."""
    given_by = filter.target.method.given_by
    if given_by in ("gain", "time"):
        return counted(filter.order, "sample") if given_by == "time" and "ms" in str(filter.spec.delay) else None
    return f"order {filter.order}" if filter.taps is None else counted(len(filter.taps), "tap")
