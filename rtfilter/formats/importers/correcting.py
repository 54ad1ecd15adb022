"""A measurement that was imported, as a curve or an impulse response, turned into its correction."""

import numpy as np

from rtfilter.analysis.correction import MAX_BOOST, correction
from rtfilter.analysis.response import decibels
from rtfilter.errors import RtfilterError
from rtfilter.formats.importers import Imported
from rtfilter.spec.filter import FilterSpec

_POINTS_AN_OCTAVE = 48
_FEWEST_BINS = 2**18


def corrected(measured: Imported) -> Imported:
    """Each channel gets its own correction, and all share the headroom, so that their balance is kept."""
    specs = measured.preset.filters
    corrections = [correction(spec.points or _levels(spec)) for spec in specs]
    filters = [each.filters[0].replace(channel=spec.channel) for spec, each in zip(specs, corrections, strict=True)]
    gain = min(each.gain for each in corrections)
    note = f"corrected with a boost of at most {MAX_BOOST:g} dB, and {-gain:g} dB of headroom"
    return Imported(measured.preset.replace(filters=filters, gain=gain), (*measured.notes, note))


def _levels(spec: FilterSpec) -> list[list[float]]:
    """Pairs of Hz and dB: the mean power of an impulse response in narrow bands."""
    if spec.b is None or spec.response_rate is None:
        raise RtfilterError("--correct needs the sample rate of the impulse response; give --sample-rate")
    size = max(_FEWEST_BINS, 1 << len(spec.b).bit_length())
    hertz, power = np.fft.rfftfreq(size, 1 / spec.response_rate)[1:], abs(np.fft.rfft(spec.b, size)[1:]) ** 2
    _, band, count = np.unique(np.round(_POINTS_AN_OCTAVE * np.log2(hertz)), return_inverse=True, return_counts=True)
    levels = decibels(np.sqrt(np.bincount(band, power) / count))
    points: list[list[float]] = np.column_stack([np.bincount(band, hertz) / count, levels]).tolist()
    return points
