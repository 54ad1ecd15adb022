"""Axes: where a value falls, and round values to label."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

_DECADE_DIGITS = (range(1, 10), (1, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,))
_DEGREE_STEPS = (15.0, 30.0, 45.0, 90.0, 180.0)
# A tick is level with the middle of its row's second dot. On a border between dots, a flat curve would flicker.
_TICK_DEPTH = 0.375


class Tick(NamedTuple):
    value: float
    label: str


@dataclass(frozen=True)
class Axis:
    """The values from `low` to `high`. A vertical axis has a tick at each multiple of `step`."""

    low: float
    high: float
    unit: str = ""
    log: bool = False
    step: float = 0.0

    def fraction(self, value: ArrayLike) -> Any:
        """How far along the axis each value lies: 0 at `low`, 1 at `high`."""
        if self.log:
            return np.log(np.maximum(value, 1e-300) / self.low) / math.log(self.high / self.low)
        return np.subtract(value, self.low) / (self.high - self.low)

    def value(self, fraction: Any) -> Any:
        if self.log:
            return self.low * (self.high / self.low) ** fraction
        return self.low + fraction * (self.high - self.low)

    def part(self, start: float, span: float) -> "Axis":
        return replace(self, low=float(self.value(start)), high=float(self.value(start + span)))


def round_steps(least: float, unit: str = "") -> Iterator[float]:
    """Round step sizes that are at least `least`, rising without end."""
    base = 1.0
    if unit == "deg" and least > 10:
        yield from (step for step in _DEGREE_STEPS if step >= least)
        base, least = 360.0, max(least, 360.0)
    power = math.floor(math.log10(least / base))
    while True:
        digits = (1, 2, 3, 4, 5) if unit.startswith("dB") and power == 1 else (1, 2, 5)
        yield from (step for digit in digits if (step := base * digit * 10.0**power) >= least)
        power += 1


def ticks_every(step: float, axis: Axis) -> list[Tick]:
    counts = range(math.ceil(axis.low / step - 1e-9), math.floor(axis.high / step + 1e-9) + 1)
    return [Tick(count * step, _label(count * step, axis.unit)) for count in counts]


def _label(value: float, unit: str) -> str:
    if abs(value) >= (1e3 if unit == "Hz" else 1e4) and abs(value) < 1e6:
        return f"{value / 1000:.10g}k"
    digits, _, power = f"{value:.9e}".partition("e")
    return f"{value:.10g}" if value == 0 or 1e-3 <= abs(value) < 1e6 else f"{float(digits):.10g}e{int(power)}"


def horizontal_ticks(axis: Axis, cells: int) -> list[Tick]:
    """As many round ticks as can be labelled along `cells` columns."""
    if axis.log and axis.high / axis.low >= 5:
        powers = range(math.floor(math.log10(axis.low)), math.ceil(math.log10(axis.high)) + 1)
        choices: Iterator[list[Tick]] = (
            [
                Tick(value, _label(value, axis.unit))
                for power in powers
                for digit in digits
                if axis.low <= (value := digit * 10.0**power) * (1 + 1e-9) and value <= axis.high * (1 + 1e-9)
            ]
            for digits in _DECADE_DIGITS[0 if axis.high / axis.low < 100 else 2 :]
        )
    else:
        least = max((axis.high - axis.low) * 8 / max(cells, 8), 1.0 if axis.unit == "samples" else 0.0)
        choices = (ticks_every(step, axis) for step in round_steps(least))
    for ticks in choices:
        gaps = np.diff(axis.fraction([tick.value for tick in ticks])) * cells
        if len(ticks) < 2 or gaps.min() >= max(len(tick.label) for tick in ticks) + 2:
            break
    return ticks


def vertical_axis(low: float, high: float, rows: int, unit: str) -> Axis:
    """The tightest axis that holds `low` to `high` and has round ticks a whole number of rows apart.

    The top row is headroom: it carries the unit.
    """
    if not (math.isfinite(low) and math.isfinite(high)):
        low, high = -1.0, 1.0
    if high - low <= 1e-9 * max(abs(low), abs(high), 1e-21):
        margin = abs(high) / 2 if abs(high) > 1e-30 else 1.0
        low, high = low - margin, high + margin
    gaps = max(rows - 2, 2)
    # Below a deep plot in dB there is always more to see, and above it nothing.
    spare_above = 0.0 if unit.startswith("dB") and high - low > 40 else 0.5
    fits = []
    for rows_apart in (1, 2) if rows < 7 else (2, 3) if rows < 16 else (2, 3, 4, 5) if rows < 30 else (3, 4, 5, 6):
        for step in round_steps((high - low) / (gaps + 1) * rows_apart, unit):
            per_row = step / rows_apart
            top, bottom = math.ceil(high / per_row - 0.3), math.floor(low / per_row + 0.5)
            if top - bottom <= gaps:
                fits.append((per_row, step, top + int((gaps - top + bottom) * spare_above) + (rows > 3)))
                break
    per_row, step, top = min(fits)
    upper = (top + _TICK_DEPTH) * per_row
    return Axis(upper - max(rows, 3) * per_row, upper, unit, step=step)
