"""Poles and zeros placed by hand, and the guard that keeps every such edit from getting loud."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from rtfilter.analysis.response import decibels, dense_response
from rtfilter.chain import Chain, Design
from rtfilter.design.build import design_filter
from rtfilter.design.iir.poles_zeros import HALF_THE_RATE
from rtfilter.errors import SpecError
from rtfilter.formats.presets.workspace import Slot
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.keys import GAIN, Root
from rtfilter.spec.units import Quantity, to_hertz
from rtfilter.ui.state import nudging

ROOT_KEYS = ("poles", "zeros")
LARGEST_POLE = 0.9999  # radius
LOUDEST = 6.0  # dB: the most that the chain may boost after a pole or a zero is moved, added or deleted

_USUAL_RADIUS = {"poles": 0.95, "zeros": 1.0}
_USUAL_FREQUENCY = 1 / 48  # of the sample rate
_LOWEST_FREQUENCY = 1 / 2400
_ZERO_STRIDE = 0.05


def next_radius(key: str, radius: float, step: int, fine: bool) -> float:
    """A pole halves its distance from the circle in two steps, and never reaches it. A zero stops on it in passing."""
    if key == "zeros":
        moved = nudging.along_linear_scale(radius, step, _ZERO_STRIDE / (10 if fine else 1))
        return 1.0 if (radius - 1) * (moved - 1) < 0 else max(moved, 0.0)
    if radius >= 1:
        return LARGEST_POLE if step < 0 else radius
    gap = 1 - radius
    for _ in range(1 if fine else 3):
        gap = nudging.along_log_scale(gap, -step, False)
    return min(max(round(1 - gap, 12), 0.0), max(LARGEST_POLE, radius))


def next_angle(frequency: Quantity, step: int, fine: bool, sample_rate: float) -> Quantity:
    """The next frequency of a root. Unlike an edge it reaches both ends of the axis, where a pair becomes one root."""
    hertz, lowest = to_hertz(frequency, sample_rate), nudging.rounded(_LOWEST_FREQUENCY * sample_rate, 1)
    if step < 0 and hertz <= lowest:
        return 0.0
    if hertz == 0:
        return lowest
    moved = nudging.next_frequency(hertz if frequency == HALF_THE_RATE else frequency, step, fine, sample_rate)
    return HALF_THE_RATE if to_hertz(moved, sample_rate) == hertz and step > 0 else moved


def one_more(key: str, roots: Sequence[Root], sample_rate: float) -> tuple[Root, ...]:
    """The roots and a new pair, an octave from the last so that it hides none."""
    usual = nudging.rounded(_USUAL_FREQUENCY * sample_rate, 1)
    last = to_hertz(roots[-1].frequency, sample_rate) if roots else 0.0
    return (*roots, Root(_USUAL_RADIUS[key], 2 * last if 0 < last < sample_rate / 4 else usual))


def root_near(key: str, place: complex, precision: float, sample_rate: float) -> Root:
    """The roundest root within `precision` of a place in the z-plane, or of its mirror image.

    One that close to the real axis is put on it, and so is a zero that close to the circle. A pole stays inside.
    """
    digits = max(1 - math.floor(math.log10(precision)), 2)
    radius = round(abs(place.real if abs(place.imag) < precision else place), digits)
    if key == "poles":
        radius = min(radius, max(round(1 - precision / 2, digits), 0.99), LARGEST_POLE)
    elif abs(radius - 1) < precision:
        radius = 1.0
    if abs(place.imag) < precision:
        return Root(radius, 0.0 if place.real >= 0 else HALF_THE_RATE)
    hertz, slack = (angle / math.tau * sample_rate for angle in (abs(cmath.phase(place)), precision / abs(place) / 4))
    return Root(radius, round(hertz, -math.floor(math.log10(slack))))


def with_root(spec: FilterSpec, key: str, position: int, root: Root | None) -> FilterSpec:
    """None deletes the root at `position`, and a position past the last adds one."""
    roots = list(getattr(spec, key))
    roots[position : position + 1] = [] if root is None else [root]
    return spec.replace(**{key: roots or None})


def loudest_peak(slot: Slot, chain: Chain | None) -> float:
    """The highest peak in dB that the selected filter may have, beside the slot's others as `chain` holds them."""
    others = [spec for place, spec in enumerate(slot.preset.filters) if place != slot.selected]
    boosts = []
    for _, path in chain.signal_paths() if chain else ():
        filters = [each for each in path.ideal.filters if each.spec in others]
        boost = sum(each.verdict.peak for each in filters if each.sos is None)
        if rows := [each.sos for each in filters if each.sos is not None]:
            boost += decibels(dense_response(Design(sos=np.vstack(rows), order=0), 1.0)[1]).max()
        boosts.append(boost)
    return math.floor(10 * (LOUDEST - slot.preset.gain - max(boosts, default=0.0)) + 1e-6) / 10


def held_down(old: FilterSpec, new: FilterSpec, loudest: float, sample_rate: float) -> FilterSpec:
    """`new`, turned down if it would peak above `loudest` dB. It then peaks no higher than `old` did, either."""
    if new.normalize:
        # A gain that only made up for an unscaled H(z) means nothing once the peak is scaled.
        wanted = new.gain if old.normalize else 0.0
        return new if wanted == new.gain and wanted <= loudest else _with_gain(new, min(wanted, loudest))
    peak = _peak(new, sample_rate)
    if peak is not None and peak <= loudest:
        return new
    before = _peak(old, sample_rate)
    level = min(before or 0.0, loudest)
    if old.normalize and peak is not None:  # it was switched off on purpose
        gain = new.gain + level - peak
        if gain >= GAIN.low:
            return _with_gain(new, gain)
    return _with_gain(new.replace(normalize=True), level)


def _with_gain(spec: FilterSpec, gain: float) -> FilterSpec:
    return spec.replace(gain=max(math.floor(100 * gain + 1e-6) / 100, GAIN.low) or None)


def _peak(spec: FilterSpec, sample_rate: float) -> float | None:
    try:
        return design_filter(spec, sample_rate).verdict.peak
    except SpecError:
        return None
