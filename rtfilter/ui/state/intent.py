"""What a filter is meant to do, apart from the method that does it."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from rtfilter.errors import SpecError
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.methods import BandName
from rtfilter.spec.target import Target, resolve
from rtfilter.ui.state.nudging import rounded

MOVING_AVERAGE_CORNER = 0.443  # its -3 dB point is this times the sample rate, over its length

_SHAPES: dict[BandName, BandName] = {
    "lowshelf": "lowpass",
    "allpass": "lowpass",
    "differentiator": "lowpass",
    "highshelf": "highpass",
    "hilbert": "highpass",
    "peak": "bandpass",
    "multiband": "bandpass",
    "notch": "bandstop",
}
_USUAL_SPREAD = 1.25  # from a corner to the edges of its transition band
_USUAL_CORNER = 1 / 48  # of the sample rate


class TransitionBand(NamedTuple):
    """A transition band in Hz, with the corner frequency inside it."""

    low: float
    corner: float
    high: float


def shape_of(band: BandName) -> BandName:
    """The nearest of the four plain bands."""
    return _SHAPES.get(band, band)


def _scaled(hertz: float, ratio: float, sample_rate: float, digits: int = 3) -> float:
    """About `hertz` × `ratio`, but along the bilinear transform's axis, so that it stays below half the rate."""
    exact = math.atan(ratio * math.tan(math.pi * hertz / sample_rate)) * sample_rate / math.pi
    tidy = rounded(exact, digits)
    return tidy if abs(tidy - exact) < min(abs(exact - hertz), sample_rate / 2 - exact) / 4 else rounded(exact, 9)


def _around(corners: tuple[float, ...], sample_rate: float) -> tuple[TransitionBand, ...]:
    spread = min(_USUAL_SPREAD, (corners[1] / corners[0]) ** 0.25) if len(corners) == 2 else _USUAL_SPREAD
    return tuple(
        TransitionBand(_scaled(corner, 1 / spread, sample_rate), corner, _scaled(corner, spread, sample_rate))
        for corner in corners
    )


def _between(low: float, high: float) -> TransitionBand:
    middle = math.sqrt(low * high)
    return TransitionBand(low, rounded(middle, 3 if high > 1.05 * low else 9), high)


@dataclass(frozen=True)
class Intent:
    """A lowpass or highpass `shape` has one transition, and a bandpass or bandstop two."""

    shape: BandName
    transitions: tuple[TransitionBand, ...]
    sample_rate: float

    @property
    def corners(self) -> tuple[float, ...]:
        return tuple(transition.corner for transition in self.transitions)

    @property
    def centre(self) -> float:
        return self.corners[0] if len(self.transitions) == 1 else _between(*self.corners).corner

    @property
    def narrowest(self) -> float:
        return min(transition.high - transition.low for transition in self.transitions)

    @property
    def passband(self) -> tuple[float, ...]:
        return self._edges(passing=True)

    @property
    def stopband(self) -> tuple[float, ...]:
        return self._edges(passing=False)

    def _edges(self, passing: bool) -> tuple[float, ...]:
        starts_low = (self.shape in ("lowpass", "bandstop")) == passing
        return tuple(
            transition.low if starts_low == (place == 0) else transition.high
            for place, transition in enumerate(self.transitions)
        )

    def as_band(self, band: BandName) -> "Intent":
        """One transition becomes a band around it. Of two, the one that already faces the right way stays."""
        shape, transitions = shape_of(band), self.transitions
        if shape in ("lowpass", "highpass") and len(transitions) == 2:
            transitions = transitions[1:] if (shape == "lowpass") == (self.shape == "bandpass") else transitions[:1]
        elif shape in ("bandpass", "bandstop") and len(transitions) == 1:
            corners = tuple(_scaled(self.centre, ratio, self.sample_rate) for ratio in (0.5, 2))
            transitions = _around(corners, self.sample_rate)
        return Intent(shape, transitions, self.sample_rate)


def usual_intent(sample_rate: float) -> Intent:
    return Intent("lowpass", _around((rounded(_USUAL_CORNER * sample_rate, 1),), sample_rate), sample_rate)


def _corners(target: Target, paired: bool) -> tuple[float, ...]:
    spec, rate = target.spec, target.sample_rate
    corners = target.cutoff or target.passband or target.stopband
    if target.method.given_by == "length" and spec.taps and not corners:
        return (rounded(MOVING_AVERAGE_CORNER * rate / spec.taps, 3),)
    if target.method.given_by == "centre" and paired and len(corners) == 1:
        half_width = 1 / (2 * spec.q)
        ratio = half_width + math.hypot(half_width, 1)
        return _scaled(corners[0], 1 / ratio, rate), _scaled(corners[0], ratio, rate)
    inside = tuple(corner for corner in corners if 0 < corner < target.nyquist)
    return inside[: 2 if paired else 1]


def intent_of(spec: FilterSpec, sample_rate: float) -> Intent:
    """A spec that names no frequency, or none that is usable at this rate, means the usual filter of its band."""
    try:
        target = resolve(spec, sample_rate)
    except SpecError:
        return usual_intent(sample_rate).as_band(spec.band or "lowpass")
    shape = shape_of(target.band or "lowpass")
    gaps = [(below, above) for below, above in pairwise(target.regions) if below.level != above.level][:2]
    transitions = tuple(_between(below.end, above.start) for below, above in gaps if below.end < above.start)
    if transitions:
        falls = gaps[0][0].level > gaps[0][1].level
        shape = ("lowpass" if falls else "highpass") if len(transitions) == 1 else "bandstop" if falls else "bandpass"
        if len(target.cutoff) == len(transitions):
            transitions = tuple(
                transition._replace(corner=corner)
                for transition, corner in zip(transitions, target.cutoff, strict=True)
            )
        return Intent(shape, transitions, sample_rate)
    corners = _corners(target, paired=shape in ("bandpass", "bandstop"))
    intent = usual_intent(sample_rate)
    if corners:
        intent = Intent(shape, _around(corners, sample_rate), sample_rate)
    return intent.as_band(shape)
