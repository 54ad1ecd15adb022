"""Filtering arrays with the kernels that play live."""

import threading
from typing import Any

import numpy as np
from numpy import empty, ndarray
from numpy.typing import NDArray

from rtfilter.chain import Chain, checked_chain
from rtfilter.engine.crossfader import Crossfader
from rtfilter.engine.kernels.arrays import array_function
from rtfilter.errors import RtfilterError
from rtfilter.spec.keys import CHANNELS
from rtfilter.spec.units import format_hertz


class Processor:
    """Runs a chain over a signal that arrives in blocks. The result does not depend on how the blocks are cut."""

    def __init__(self, chain: Chain, channels: int = 2) -> None:
        self._crossfader = Crossfader(checked_chain(chain), CHANNELS.parse(channels), live=False)
        self._swapping = threading.Lock()
        self._channels = self._crossfader.channels
        self._process = array_function(self._crossfader.address)

    @property
    def overflows(self) -> int:
        """How many fixed-point values have not fitted their word so far."""
        return self._crossfader.overflows

    def process(self, samples: NDArray[Any]) -> NDArray[Any]:
        """Filter frames x channels of float32 or float64, and return a new array of the same shape and type.

        A one-channel processor also takes a flat array. A NaN or an infinity counts as 0. There is no limiter.
        """
        if type(samples) is ndarray:
            result = empty(samples.shape, samples.dtype)
            if self._process(samples, result):
                return result
        return self._convert_and_process(samples)

    def swap(self, chain: Chain) -> None:
        """Fade to another chain over the next 20 ms of signal. During a fade, the newest request waits its turn."""
        rate = self._crossfader.chain.sample_rate
        if checked_chain(chain).sample_rate != rate:
            raise RtfilterError(
                f"this chain is designed for a sample rate of {format_hertz(chain.sample_rate)} and the processor "
                f"runs at {format_hertz(rate)}; build it with sample_rate={rate:g}"
            )
        with self._swapping:
            self._crossfader.swap(chain)

    def _convert_and_process(self, samples: object) -> NDArray[Any]:
        try:
            array = np.asarray(samples)
        except ValueError:
            raise RtfilterError("samples must be frames x channels, with every frame the same length") from None
        if array.dtype.kind != "f":
            raise RtfilterError(f"samples must be float32 or float64 with full scale at 1, not {array.dtype}")
        flat = array.ndim == 1 and self._channels == 1
        if not flat and (array.ndim != 2 or array.shape[1] != self._channels):
            raise RtfilterError(f"samples must be frames x {self._channels} channels, not of shape {array.shape}")
        converted = empty((len(array), self._channels), np.float32 if array.dtype.itemsize <= 4 else np.float64)
        converted[...] = array.reshape(converted.shape)
        if not self._process(converted, converted):
            raise RtfilterError("two threads are calling process() at once; give each a Processor of its own")
        return converted.reshape(array.shape)
