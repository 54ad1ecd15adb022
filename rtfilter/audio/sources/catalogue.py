"""From the name of a source to its feed."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import soxr

from rtfilter.audio.options import INPUT_SOURCES, MICROPHONE, SYSTEM, check_source, parse_source
from rtfilter.audio.sources import signals
from rtfilter.audio.sources.demo import demo
from rtfilter.audio.sources.feeds import Feed, Loop, Samples, Streamed
from rtfilter.audio.sources.interference import interference, parse_addition
from rtfilter.audio.sources.looped_file import looped_blocks
from rtfilter.audio.sources.voice import voice
from rtfilter.chain import Floats
from rtfilter.errors import SpecError
from rtfilter.spec.units import Quantity, format_hertz, to_hertz

_SIGNALS: dict[str, Callable[[float], Floats]] = {
    "demo": demo,
    "voice": voice,
    "pink": signals.pink,
    "white": signals.white,
    "sweep": signals.sweep,
    "clicks": signals.clicks,
    "bursts": signals.bursts,
    "silence": signals.silence,
}
_TONES = {"sine": (signals.sine, 1000.0), "square": (signals.square, 220.0)}
_SEAM_SECONDS = 0.01


@dataclass(frozen=True)
class Source:
    """`feed` makes a fresh feed for a sample rate, since a device can come back with another."""

    name: str
    feed: Callable[[float], Feed]
    inputs: int = 0  # how many channels of the input device it opens
    plays_input: bool = False

    @property
    def is_microphone(self) -> bool:
        return self.name == MICROPHONE and self.plays_input

    @property
    def is_system(self) -> bool:
        return self.name == SYSTEM and self.plays_input


def find_source(name: str | os.PathLike[str]) -> Source:
    kind, frequency, path = parse_source(name)
    if path:
        return Source(os.fspath(name), lambda rate: Streamed(looped_blocks(path, rate), rate))
    if kind in _TONES:
        return Source(os.fspath(name) if frequency else kind, lambda rate: _loop(_tone(kind, frequency, rate)))
    if kind in INPUT_SOURCES:
        check_source(kind)
        return Source(kind, lambda rate: Feed(), inputs=1 if kind == MICROPHONE else 2, plays_input=True)
    return Source(kind, lambda rate: _loop(_SIGNALS[kind](rate)))


def additions_feed(texts: Sequence[str], sample_rate: float) -> Feed:
    """The sum of the additions, as one loop. With none, it is a feed with no capacity."""
    return _loop(interference([parse_addition(text) for text in texts], sample_rate)) if texts else Feed()


def captured_loop(samples: Samples, sample_rate: float) -> Source:
    """Samples that were just heard, with their ends faded so that the seam makes no click."""
    fade = np.sin(np.linspace(0, np.pi / 2, min(len(samples) // 2, round(_SEAM_SECONDS * sample_rate))))[:, None] ** 2
    loop = np.array(samples, order="C")
    loop[: len(fade)] *= fade
    loop[len(loop) - len(fade) :] *= fade[::-1]
    return Source("loop", lambda rate: Loop(loop if rate == sample_rate else soxr.resample(loop, sample_rate, rate)))


def _loop(samples: Floats) -> Loop:
    return Loop(samples.reshape(len(samples), -1))


def _tone(kind: str, asked: Quantity | None, sample_rate: float) -> Floats:
    wave, usual = _TONES[kind]
    if asked is None:
        return wave(sample_rate, min(usual, sample_rate / 4))
    frequency, nyquist = to_hertz(asked, sample_rate), sample_rate / 2
    if not 0.1 <= frequency < nyquist:
        raise SpecError(f"a {kind} goes from 0.1 Hz to half the sample rate ({format_hertz(nyquist)})", "source")
    return wave(sample_rate, frequency)
