"""What a filter is called, wherever the user reads of it."""

from typing import Literal

from rtfilter.spec import rules
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.methods import METHODS
from rtfilter.spec.units import format_hertz


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count} {one if count == 1 else many or one + 's'}"


def method_title(spec: FilterSpec) -> str:
    """The method's name, with the window if it has one."""
    method = METHODS[spec.method]
    return f"{rules.window_of(spec.given).capitalize()} window" if "window" in method.keys else method.title


def filter_name(spec: FilterSpec, style: Literal["full", "short", "in chain"] = "full") -> str:
    """The method and the band. In a chain, an equalizer's many biquads are told apart by their frequencies."""
    method, title, band = METHODS[spec.method], method_title(spec), rules.band_of(spec.given)
    if style == "in chain" and method.given_by == "centre" and isinstance(spec.cutoff, float):
        return f"{str(band).capitalize()} {format_hertz(spec.cutoff, 4)}"
    if style != "full":
        title, band = title.removesuffix(" window"), band if method.needs_band else None
    return f"{title} {band}" if band else title
