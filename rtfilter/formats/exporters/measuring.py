"""What rounding does to a filter as it will run, whether or not it has tolerances."""

import math
from typing import NamedTuple

import numpy as np

from rtfilter.analysis.response import Sections, decibels, dense_response, response, section_grid
from rtfilter.chain import Design, Floats
from rtfilter.spec.units import format_hertz

# All in dB. Depths are measured from the level that the filter passes.
_PASSING = 20  # a gain less far down than this is heard as it is
_LARGEST_BOOST = 24  # over a flat response, which is then the level that is passed
_DEEP_NOTCH, _DEEP_STOPBAND = 50, 80  # whatever lies below these has been removed well enough
_NOISY = 60
_NEGLIGIBLE = 4e-5  # of the gain: too little to lift a deep stopband


class Allowance(NamedTuple):
    """The dB by which a filter may change in what it passes, and in the depth of what it stops."""

    level: float
    depth: float


BY_THE_FORMAT = Allowance(0.5, 3)
BY_THE_PRESET = Allowance(6, 15)  # its word length was chosen and heard, so only a gross change is news


def departure(wanted: Design, actual: Design, sample_rate: float, allowed: Allowance) -> str | None:
    """Where `actual` is a different filter, in words; None if it is near enough everywhere."""
    if wanted.taps is not None and actual.taps is not None:
        size = max(len(wanted.taps), len(actual.taps))
        exact, rounded = (np.pad(each, (0, size - len(each))) for each in (wanted.taps, actual.taps))
        if abs(exact - rounded).sum() <= _NEGLIGIBLE * np.linalg.norm(exact):
            return None
    hertz, before, after = _levels(wanted, actual, sample_rate)
    passed = min(before.max(), max(before.max() - _LARGEST_BOOST, 0))
    passing = before > passed - _PASSING
    error = np.where(passing, abs(after - before), 0)
    lost = np.where(passing, 0, after - _expected_ceiling(before, passed))
    nulls = np.flatnonzero((lost > allowed.depth) & (before < passed - _DEEP_STOPBAND))
    if len(nulls) and after.max() > passed - _PASSING:
        at = nulls[after[nulls].round(1).argmax()]
        change = f"the gain there is {after[at]:z.1f} dB, where the design has a notch or lets nothing through"
        return f"loses its depth at {format_hertz(round(hertz[at], 3), 4)}: {change}"
    if error.max() <= allowed.level and lost.max() <= allowed.depth:
        return None
    at = error.argmax() if error.max() > allowed.level else lost.argmax()
    gain = "nothing passes" if after[at] < passed - 200 else f"the gain is {after[at]:z.1f} dB"
    return f"is changed: at {format_hertz(round(hertz[at], 3), 4)} {gain}, where the design has {before[at]:z.1f} dB"


def _levels(wanted: Design, actual: Design, sample_rate: float) -> tuple[Floats, Floats, Floats]:
    """Frequencies that resolve every lobe of both filters, and their levels."""
    (hertz, before), (others, after) = dense_response(wanted, sample_rate), dense_response(actual, sample_rate)
    if not np.array_equal(hertz, others):
        hertz = np.union1d(hertz, others)
        before, after = response(wanted, hertz, sample_rate), response(actual, hertz, sample_rate)
    return hertz, decibels(before), decibels(after)


def _expected_ceiling(levels: Floats, passed: float) -> Floats:
    """The levels with their nulls filled in. One in a stopband may move, as long as it stays under the lobes."""
    padded = np.pad(levels, 1, constant_values=-np.inf)
    tops = np.flatnonzero((levels >= padded[:-2]) & (levels > padded[2:]))
    following = tops.searchsorted(np.arange(len(levels)))
    lobes = np.minimum(levels[tops[np.maximum(following - 1, 0)]], levels[tops[np.minimum(following, len(tops) - 1)]])
    floor = np.where(lobes < passed - _PASSING, np.maximum(lobes, passed - _DEEP_STOPBAND), passed - _DEEP_NOTCH)
    return np.asarray(np.maximum(levels, floor))


def float32_noise(sos: Floats) -> float | None:
    """How many dB under a white input the round-off of direct form I in 32-bit floats is; None if it is faint.

    Each sum is rounded in proportion to its size. The error passes its section's feedback and the later sections.
    """
    cycles = section_grid(sos)
    powers = abs(Sections(sos).responses(cycles)) ** 2
    feedback = abs(Sections(np.hstack([np.eye(1, 3).repeat(len(sos), 0), sos[:, 3:]])).responses(cycles)) ** 2

    def total(power: Floats) -> float:
        return float(2 * np.trapezoid(power, cycles))

    noise = 0.0
    for at, row in enumerate(sos):
        given, made = total(powers[:at].prod(axis=0)), total(powers[: at + 1].prod(axis=0))
        rounded = 2 * given * (row[:3] ** 2).sum() + made * (row[3:] ** 2).sum()  # the products, and the sums of them
        noise += rounded * 2.0**-48 / 6 * total(feedback[at] * powers[at + 1 :].prod(axis=0))
    depth = -10 * math.log10(noise / max(total(powers.prod(axis=0)), 1) + 1e-30)
    return depth if depth < _NOISY else None
