"""A chain's impulse response. Without a `length`, it runs until the filters have settled."""

import math
from collections.abc import Sequence

import numpy as np

from rtfilter.analysis.ringing import decay_rates, ringing_time
from rtfilter.analysis.roots import ON_THE_CIRCLE
from rtfilter.chain import Chain, Design, Floats
from rtfilter.spec import limits

_SETTLED = 1e-7  # of the peak
_GROWTH_SHOWN = 1e3  # an unstable response is followed until it has grown this much
_LONGEST_UNSTABLE = 4096
_SHORTEST_IIR = 16
_LARGEST = 1e100
_DIRECT_WORK = 1 << 22  # multiplications; above this, convolving by FFT is quicker


def chain_impulse_response(chain: Chain, length: int | None = None) -> Floats:
    """The response of all the filters together, with the preset's gain. By default it stops at MAX_TAPS samples."""
    return chain.gain * _response(chain.filters, length)


def _duration(design: Design) -> int:
    """A generous guess at how many samples a filter's response lasts."""
    if design.sos is None:
        return design.order
    growth = -decay_rates([design]).min(initial=math.inf)
    if growth >= -ON_THE_CIRCLE:
        return math.ceil(min(math.log(_GROWTH_SHOWN) / max(growth, ON_THE_CIRCLE), _LONGEST_UNSTABLE)) + _SHORTEST_IIR
    return math.ceil(ringing_time([design], -1.5 * math.log(_SETTLED), lags=2)) + 2 * len(design.sos) + _SHORTEST_IIR


def _response(designs: Sequence[Design], length: int | None) -> Floats:
    size = length
    if size is None:
        size = min(1 + sum(map(_duration, designs)), limits.MAX_TAPS)
    h: Floats = np.eye(1, size)[0]
    for each in designs if size else ():
        h = np.clip(np.nan_to_num(_filtered(each, h)), -_LARGEST, _LARGEST)
    if length is None and any(each.sos is not None for each in designs):
        lasts = np.flatnonzero(np.abs(h) > _SETTLED * np.abs(h).max()).max(initial=0)
        return h[: max(lasts + 1, _SHORTEST_IIR)]
    return h


def _filtered(design: Design, signal: Floats) -> Floats:
    if design.sos is not None:
        from scipy.signal import sosfilt  # importing it takes most of a second

        return np.asarray(sosfilt(design.sos, signal))
    assert design.taps is not None
    taps, head = design.taps[: len(signal)], signal[: np.flatnonzero(signal).max(initial=0) + 1]
    if len(taps) * len(head) <= _DIRECT_WORK:
        whole = np.convolve(taps, head)
    else:
        size = 1 << (len(taps) + len(head)).bit_length()
        whole = np.fft.irfft(np.fft.rfft(taps, size) * np.fft.rfft(head, size))[: len(taps) + len(head) - 1]
    return np.pad(whole[: len(signal)], (0, max(0, len(signal) - len(whole))))
