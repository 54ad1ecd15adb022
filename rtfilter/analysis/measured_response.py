"""A filter's gain, estimated from the signals that go in and come out."""

import math
from functools import lru_cache

import numpy as np

from rtfilter.chain import Floats

_OVERLAP = 4  # segments that each sample is in
_FEWEST_SEGMENTS = 8  # with fewer, unrelated signals can look coherent
_MEMORY = 400  # segments
_COHERENT = 0.9
_RANGE = 1e-9  # of the strongest bin's power; anything weaker may be the window's leakage
_MAIN_LOBE = 6  # bins either side of a tone that the window spreads it over
_LOWEST_BIN = 3
_KAISER_BETA = 14.0  # sidelobes under -105 dB, so that a loud tone does not hide a deep stopband


@lru_cache(maxsize=6)
def spectrum_window(length: int) -> Floats:
    """A Kaiser window, scaled so that a full-scale sine gives a peak of 1."""
    shape = np.kaiser(length + 1, _KAISER_BETA)[:-1]
    return np.asarray(shape * (2 / shape.sum()))


class MeasuredResponse:
    """Welch's method (1967): the mean cross-spectrum over the input's mean spectrum, in segments of `length` frames.

    Each input segment is paired with the output `delay` frames later. Without that, a delay that is not small beside
    the segment would read as a loss. The first `settle` frames are passed over.
    """

    def __init__(self, length: int, delay: int = 0, settle: int = 0) -> None:
        self.length, self._delay = length, delay
        self.segments = 0
        self._cross = np.zeros(length // 2 + 1, dtype=complex)
        self._input_power, self._output_power = np.zeros((2, length // 2 + 1))
        self.interrupt(settle)

    def interrupt(self, settle: int = 0) -> None:
        """Marks a break in the signals: drops the unfinished segment, and skips the next `settle` frames."""
        self._pending = [np.zeros(0), np.zeros(0)]
        self._skip = [settle, settle + self._delay]

    def feed(self, heard: Floats, filtered: Floats) -> None:
        for side, signal in enumerate((heard, filtered)):
            self._pending[side] = np.concatenate([self._pending[side], signal[self._skip[side] :]])
            self._skip[side] = max(self._skip[side] - len(signal), 0)
        while len(self._pending[1]) >= self.length:
            x, y = (np.fft.rfft(signal[: self.length] * spectrum_window(self.length)) for signal in self._pending)
            kept = math.exp(-1 / _MEMORY)
            self._cross = kept * self._cross + x.conj() * y
            self._input_power = kept * self._input_power + x.real**2 + x.imag**2
            self._output_power = kept * self._output_power + y.real**2 + y.imag**2
            self._pending = [signal[self.length // _OVERLAP :] for signal in self._pending]
            self.segments += 1

    @property
    def ready(self) -> bool:
        return self.segments >= _FEWEST_SEGMENTS

    def estimate(self) -> tuple[Floats, Floats, Floats]:
        """The frequencies that can be trusted, in cycles per sample, with the gain and the input's power at each."""
        heard, cross = self._input_power, np.abs(self._cross)
        # The bins beside a tone hold that tone, and would report its gain at their own frequency.
        nearby = heard.copy()
        for shift in range(1, _MAIN_LOBE + 1):
            np.maximum(nearby[shift:], heard[:-shift], out=nearby[shift:])
            np.maximum(nearby[:-shift], heard[shift:], out=nearby[:-shift])
        trusted = (heard > _RANGE * heard.max()) & (heard > nearby / 8) & self.ready
        trusted &= cross**2 > _COHERENT * heard * self._output_power
        trusted[:_LOWEST_BIN] = False
        return np.flatnonzero(trusted) / self.length, cross[trusted] / heard[trusted], heard[trusted]
