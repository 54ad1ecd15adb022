"""The next value of a number when an arrow key is pressed. `step` is 1 or -1."""

import math

from rtfilter.spec.limits import MAX_DELAY
from rtfilter.spec.units import Quantity, is_fraction, to_hertz, to_samples

# The R20 series of ISO 3: about a sixth of an octave apart, round, and retraced exactly by the opposite key.
_PREFERRED = (1, 1.12, 1.25, 1.4, 1.6, 1.8, 2, 2.24, 2.5, 2.8, 3.15, 3.55, 4, 4.5, 5, 5.6, 6.3, 7.1, 8, 9)
_FINE_RATIO = 1.01
_SAME = 1e-9


def rounded(number: float, digits: int) -> float:
    return float(f"{number:.{digits}g}")


def along_log_scale(number: float, step: int, fine: bool) -> float:
    """The next preferred number, or with `fine` a change of 1%. `number` is above zero."""
    if fine:
        return rounded(number * _FINE_RATIO**step, 3)
    decade = math.floor(math.log10(number))
    rungs = [rounded(mantissa * 10.0**power, 3) for power in range(decade - 1, decade + 2) for mantissa in _PREFERRED]
    return next(rung for rung in rungs[::step] if (rung / number - 1) * step > _SAME)


def along_linear_scale(number: float, step: int, stride: float) -> float:
    return round(number + step * stride, 9)


def split_unit(quantity: Quantity) -> tuple[float, str]:
    """The number in a parsed quantity, and its unit: none for Hz and dB."""
    if not isinstance(quantity, str):
        return quantity, ""
    if is_fraction(quantity):
        return to_hertz(quantity, 2), "pi"
    digits = quantity.rstrip("%pirad ")
    return float(digits), quantity[len(digits) :]


def with_unit(number: float, unit: str) -> Quantity:
    return f"{number:.15g}{unit}" if unit else number


def in_unit_of(quantity: Quantity, hertz: float, sample_rate: float, digits: int = 4) -> Quantity:
    """A frequency in the unit that `quantity` was written in."""
    unit = split_unit(quantity)[1]
    return with_unit(rounded(hertz / to_hertz(with_unit(1.0, unit), sample_rate), digits), unit) if unit else hertz


def next_frequency(frequency: Quantity, step: int, fine: bool, sample_rate: float) -> Quantity:
    """It keeps its unit and stops short of 0 Hz and of half the rate. From beyond either, it comes back inside."""
    number, unit = split_unit(frequency)
    top = sample_rate / 2 / to_hertz(with_unit(1.0, unit), sample_rate)
    bottom = rounded(top / 25_000, 1)
    if number >= top:
        return with_unit(along_log_scale(top, -1, fine), unit) if step < 0 else frequency
    if number < bottom:
        return with_unit(bottom, unit) if step > 0 else frequency
    moved = along_log_scale(number, step, fine)
    return with_unit(moved, unit) if bottom <= moved < top else frequency


def next_delay(delay: str, step: int, fine: bool, sample_rate: float) -> str:
    """It keeps its unit and stays from 0 to the limit. Every step is a sample or more, and a fine one no more."""
    per_unit = to_samples(f"1 {(unit := delay.split()[1])}", sample_rate)
    samples, most = to_samples(delay, sample_rate), MAX_DELAY * sample_rate
    moved = along_log_scale(samples / per_unit, step, False) * per_unit if samples and not fine else samples
    if unit == "samples" or abs(moved - samples) < 1:
        moved = round(moved) if abs(moved - samples) >= 1 else round(samples) + step
    return f"{min(max(moved, 0), most) / per_unit:.7g} {unit}"


def next_length(taps: int, step: int, fine: bool, keep_parity: bool) -> int:
    """A coarse step keeps the length odd or even, and so the linear-phase type."""
    if fine and not keep_parity:
        return taps + step
    pairs = 1 if fine else max(1, round(abs(along_log_scale(taps, step, False) - taps) / 2))
    return taps + 2 * pairs * step
