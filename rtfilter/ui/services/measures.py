"""The figures that a lab's goal can ask for, each measured on the chain of one channel."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rtfilter.analysis.figures import chain_delay, figures
from rtfilter.analysis.loudness import loudness
from rtfilter.analysis.response import chain_response, decibels, dense_response
from rtfilter.analysis.time_response import chain_impulse_response
from rtfilter.audio.sources.interference import Addition, interference
from rtfilter.chain import Chain, Floats
from rtfilter.formats.presets.goals import Condition
from rtfilter.spec.preset import Quantization
from rtfilter.spec.units import format_hertz, to_hertz

_POINTS = 2048
_LOWEST = 20.0  # Hz
_SKIRT = 20.0  # dB below the peak, at which the width is taken
_TONE_FRAMES = 2**18
_SILENCE = -200.0  # dBFS
# ANSI S3.5-1997, table 3: the share of intelligibility in each third of an octave from 160 Hz to 8 kHz.
_BAND_IMPORTANCE = (
    0.0083, 0.0095, 0.0150, 0.0289, 0.0440, 0.0578, 0.0653, 0.0711, 0.0818,
    0.0844, 0.0882, 0.0898, 0.0868, 0.0844, 0.0771, 0.0527, 0.0364, 0.0185,
)  # fmt: skip
_SPEECH_RANGE = 30.0  # dB; a band that is this far down carries nothing


class Unmeasurable(Exception):
    """There is no figure, for the reason given."""


class Heard(NamedTuple):
    """Some seconds of one channel of the source, and their power spectrum without what is added to them."""

    samples: Floats
    spectrum: Floats


class Subject(NamedTuple):
    """What is measured. `heard` is None until the source has made a sound."""

    chain: Chain
    additions: Sequence[Addition] = ()
    heard: Heard | None = None


def _hertz(chain: Chain, frequencies: Iterable[float | str]) -> list[float]:
    hertz = [to_hertz(each, chain.sample_rate) for each in frequencies]
    if max(hertz) > chain.sample_rate / 2:
        raise Unmeasurable(f"{format_hertz(max(hertz))} is above half the sample rate")
    return hertz


def _curve(chain: Chain, low: float = _LOWEST, high: float = math.inf) -> tuple[Floats, Floats]:
    """Frequencies from `low` to `high` that include each filter's highest and lowest points, and the gain in dB."""
    high = min(high, chain.sample_rate / 2)
    low = min(low, high)
    grids = [np.linspace(low, high, _POINTS), np.geomspace(max(low, high / 1e4, 1e-3), max(high, 1e-3), _POINTS)]
    for each in chain.filters:
        hertz, h = dense_response(each, chain.sample_rate)
        inside = (hertz >= low) & (hertz <= high)
        by_gain = hertz[inside][np.argsort(np.abs(h[inside]))]
        grids += [by_gain[:8], by_gain[-8:]]
    grid = np.unique(np.concatenate(grids).round(6))
    return grid, decibels(chain_response(chain, grid))


def _gain(subject: Subject, condition: Condition) -> Floats:
    chain = subject.chain
    if condition.at:
        return decibels(chain_response(chain, _hertz(chain, condition.at)))
    low, high = sorted(to_hertz(edge, chain.sample_rate) for edge in condition.band)
    return _curve(chain, _hertz(chain, [low])[0], high)[1]


def _peak(subject: Subject, condition: Condition) -> float:
    hertz, gain = _curve(subject.chain)
    slopes = np.sign(np.diff(gain.round(6)))
    moves = np.flatnonzero(slopes)
    tops = moves[1:][np.diff(slopes[moves]) < 0]
    assert condition.number
    if len(tops) < condition.number:
        raise Unmeasurable("there is no such peak")
    return float(hertz[tops[condition.number - 1]])


def _width(subject: Subject, _: Condition) -> float:
    hertz, gain = _curve(subject.chain)
    passed = hertz[gain >= gain.max() - _SKIRT]
    return math.log2(passed[-1] / passed[0])


def _clarity(subject: Subject, _: Condition) -> float:
    """Each band counts by its importance, and less the further it is below the filter's peak."""
    chain, slices = subject.chain, 8
    thirds = (np.arange(slices * len(_BAND_IMPORTANCE)) + 0.5) / slices - 8.5  # of an octave, from 1 kHz
    hertz = 1000 * 2 ** (thirds / 3)
    below = _curve(chain)[1].max() - decibels(chain_response(chain, hertz))
    audible = np.clip(1 - below / _SPEECH_RANGE, 0, 1) * (hertz < chain.sample_rate / 2)
    return float(100 * audible @ np.repeat(_BAND_IMPORTANCE, slices) / slices)


def _overshoot(subject: Subject, _: Condition) -> float:
    final = float(chain_response(subject.chain, 0.0).real)
    if abs(final) < 1e-3:
        raise Unmeasurable("the filter does not pass a step")
    return 100 * max(float((np.cumsum(chain_impulse_response(subject.chain)) / final).max()) - 1, 0)


def _taps(subject: Subject, _: Condition) -> float:
    if any(each.taps is None for each in subject.chain.filters):
        raise Unmeasurable("this is no FIR filter")
    return 1 + sum(each.order for each in subject.chain.filters)


def _bits(subject: Subject, condition: Condition) -> float:
    bits: int | None = getattr(subject.chain.quantization, condition.measure)
    if bits is None:
        raise Unmeasurable("not quantized")
    return bits


def _added(subject: Subject, _: Condition) -> list[float]:
    """The change in power of each sound that is added."""
    chain, changes = subject.chain, []
    if not subject.additions:
        raise Unmeasurable("nothing is added")
    for each in subject.additions:
        if tones := each.tones(chain.sample_rate):
            hertz, amplitudes = np.transpose(tones)
            powers = amplitudes**2
        else:
            noise = interference([each], chain.sample_rate)
            spectrum, grid = np.abs(np.fft.rfft(noise)) ** 2, np.fft.rfftfreq(len(noise), 1 / chain.sample_rate)
            starts = np.unique(np.geomspace(1, len(grid) - 1, _POINTS).astype(int))
            hertz, powers = grid[starts], np.add.reduceat(spectrum, starts)
        changes.append(float(decibels(np.sqrt(np.average(np.abs(chain_response(chain, hertz)) ** 2, weights=powers)))))
    return changes


def _played(path: Chain, signal: Floats) -> Floats:
    from rtfilter.engine.processor import Processor

    filters = tuple(each.for_every_channel() for each in path.filters)
    return Processor(replace(path, filters=filters), channels=1).process(signal)


def _tone(subject: Subject, condition: Condition) -> list[float]:
    """The gain for a sine, through the real arithmetic. Whatever comes out at other frequencies does not count."""
    chain, gains = subject.chain, []
    assert condition.level is not None
    amplitude, window = 10 ** (condition.level / 20), np.hanning(_TONE_FRAMES)
    for hertz in _hertz(chain, condition.at):
        phasor = np.exp(2j * np.pi * hertz / chain.sample_rate * np.arange(_TONE_FRAMES))
        found = 2 * (_played(chain, amplitude * phasor.imag) * window) @ phasor / window.sum()
        gains.append(float(decibels(found / amplitude)))
    return gains


def _limit_cycle(subject: Subject, _: Condition) -> float:
    from rtfilter.engine.probe import measure_quantization

    found = measure_quantization(subject.chain)
    return 0.0 if found.overflow_oscillation else max(float(decibels(found.limit_cycle)), _SILENCE)


def _heard(subject: Subject) -> Heard:
    if subject.heard is None:
        raise Unmeasurable("waiting for sound")
    return subject.heard


def _snr(subject: Subject, _: Condition) -> float:
    """The sound through the ideal filter, over what quantizing changes. Clipping counts as noise."""
    chain, samples = subject.chain, _heard(subject).samples
    if not chain.quantization.active:
        raise Unmeasurable("not quantized")
    ideal = _played(replace(chain.ideal, preset=chain.preset.replace(quantization=Quantization())), samples)
    return float(decibels(np.linalg.norm(ideal)) - decibels(np.linalg.norm(_played(chain, samples) - ideal)))


MEASURERS: dict[str, Callable[[Subject, Condition], float | Sequence[float] | Floats]] = {
    "gain": _gain,
    "ripple": lambda subject, condition: float(np.ptp(_gain(subject, condition))),
    "peak": _peak,
    "width": _width,
    "clarity": _clarity,
    "overshoot": _overshoot,
    "order": lambda subject, _: sum(each.order for each in subject.chain.filters),
    "taps": _taps,
    "multiplies": lambda subject, _: sum(figures(each).multiplies for each in subject.chain.filters),
    "delay": lambda subject, _: 1000 * chain_delay(subject.chain) / subject.chain.sample_rate,
    "coefficient_bits": _bits,
    "signal_bits": _bits,
    "tone": _tone,
    "limit_cycle": _limit_cycle,
    "added": _added,
    "loudness": lambda subject, _: loudness(subject.chain, _heard(subject).spectrum),
    "snr": _snr,
}
