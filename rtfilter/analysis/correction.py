"""From a measured response to the filter that flattens it, as far as that is wise."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtfilter.chain import Floats
from rtfilter.errors import RtfilterError
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.preset import Preset

MAX_BOOST = 6.0  # dB, against the response's usual level
MAX_CUT = 20.0
_MARGIN = 0.5  # dB of headroom for the ripple of the filter that follows the curve
_NULL_DEPTH = 9.0  # dB under the usual level
_NULL_WALL = 5.0  # dB that a null rises within a third of an octave, on both sides
_ROLLED_OFF = 12.0  # dB under the usual level at an end of the band, however gentle the slope

_STEPS = 48  # in an octave
_OCTAVES = np.linspace(np.log2(20), np.log2(20_000), 10 * _STEPS + 1)
_MIDRANGE = np.log2([100, 10_000])


def correction(points: Sequence[Sequence[float]], name: str = "Correction") -> Preset:
    """The preset that corrects a response, which is given as pairs of Hz and dB at any overall level.

    Peaks are cut and broad dips are raised, by `MAX_BOOST` at most. A narrow null is left alone, and so is an end of
    the band where the loudspeaker has rolled off or nothing was measured. No frequency comes out above 0 dB.
    """
    table = np.array(sorted(tuple(point) for point in points if point[0] > 0), float).reshape(-1, 2)
    octaves, levels = np.log2(table[:, 0]), table[:, 1]
    outside = np.maximum(octaves[0] - _OCTAVES, _OCTAVES - octaves[-1]) if len(table) else np.ones(1)
    measured = outside < 1 / _STEPS
    if measured.sum() < _STEPS or not np.isfinite(table).all():
        raise RtfilterError("a correction needs a response over at least an octave between 20 Hz and 20 kHz")
    deviation = _resampled(octaves, levels)
    midrange = measured & (np.clip(_OCTAVES, *_MIDRANGE) == _OCTAVES)
    deviation -= np.median(deviation[midrange if midrange.sum() >= _STEPS else measured])

    broad = _smoothed(deviation, np.full(len(_OCTAVES), 1 / 3))[measured]
    allowed = np.zeros(len(_OCTAVES))
    allowed[measured] = np.minimum(_boost_limit(broad), _boost_limit(broad[::-1])[::-1])
    # Fine detail in the treble changes with every move of the head, and in the bass it does not.
    widths = np.interp(_OCTAVES, np.log2([200, 10_000]), [1 / 24, 1 / 3])
    gains = np.clip(-_smoothed(_without_nulls(deviation), widths), -MAX_CUT, allowed)
    gains = _smoothed(gains * np.clip(1 - 2 * outside, 0, 1), np.full(len(_OCTAVES), 1 / 12))

    curve = [
        [float(f"{2**octave:.4g}"), round(float(gain), 2) + 0.0] for octave, gain in zip(_OCTAVES, gains, strict=True)
    ]
    return Preset(
        [FilterSpec(method="curve", points=curve[::2])],
        name=name,
        description=f"Flattens a measured response, with a boost of at most {MAX_BOOST:g} dB",
        gain=-round(max(float(gains.max()), 0) + _MARGIN, 1),
    )


def _resampled(octaves: Floats, levels: Floats) -> Floats:
    """The mean level around each step, so that a response with more detail than the steps does not alias."""
    within = np.linspace(-0.5, 0.5, 9) / _STEPS
    return np.asarray(np.interp(_OCTAVES[:, None] + within, octaves, levels).mean(axis=1))


def _smoothed(levels: Floats, widths: Floats) -> Floats:
    """Gaussian smoothing. `widths` are in octaves, between the points of half weight."""
    weights = 0.5 ** ((2 * (_OCTAVES - _OCTAVES[:, None]) / widths[:, None]) ** 2)
    return np.asarray(weights @ levels / weights.sum(axis=1))


def _boost_limit(deviation: Floats) -> Floats:
    """How much boost each step may have, going inwards from one end of the band.

    Where the loudspeaker has rolled off, a boost would add distortion and hardly any sound.
    """
    falling = deviation[0] < min(-MAX_BOOST, deviation[_STEPS // 2] - 1.5)
    if not falling and deviation[0] > -_ROLLED_OFF:
        return np.full(len(deviation), MAX_BOOST)
    edge = np.argmax(deviation > -MAX_BOOST)
    return np.asarray(MAX_BOOST * np.clip((np.arange(len(deviation)) - edge) / _STEPS, 0, 1))


def _without_nulls(deviation: Floats) -> Floats:
    """Each deep, narrow dip bridged from shoulder to shoulder. It is a cancellation, which more power cannot fill."""
    reach = _STEPS // 3
    highest = sliding_window_view(np.pad(deviation, reach, "edge"), reach + 1).max(axis=1)
    walls = np.minimum(highest[:-reach], highest[reach:]) - deviation
    smooth = _smoothed(deviation, np.full(len(_OCTAVES), 1 / 6))
    bridged = deviation.copy()
    for bottom in np.flatnonzero((deviation < -_NULL_DEPTH) & (walls > _NULL_WALL)):
        low, high = (_shoulder(smooth, int(bottom), step) for step in (-1, 1))
        bridge = np.linspace(min(smooth[low], 0), min(smooth[high], 0), high - low + 1)
        bridged[low : high + 1] = np.maximum(bridged[low : high + 1], bridge)
    return bridged


def _shoulder(deviation: Floats, bottom: int, step: int) -> int:
    """Where the side of a dip stops rising or is back at the usual level."""
    place = bottom
    while 0 <= place + step < len(deviation) and abs(place - bottom) < 1.5 * _STEPS:
        if abs(place - bottom) > _STEPS // 8 and not deviation[place] < min(deviation[place + step], 0):
            break
        place += step
    return place
