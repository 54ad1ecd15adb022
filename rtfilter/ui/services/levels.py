"""What loudness matching and the error's make-up gain need to know of the sound that is going in."""

import threading
from dataclasses import replace

import numpy as np

from rtfilter.analysis.loudness import FRAME, power_spectrum
from rtfilter.chain import Chain, Floats, Monitor
from rtfilter.ui.services.sound import Sound

MAX_MAKE_UP_GAIN = 80.0  # dB

_RING_FRAMES = 2**17  # the length of the monitor ring
_ERROR_RMS, _ERROR_PEAK = -24.0, -6.0  # dBFS
_PROBE_FRAMES = 2**14
_PROBE_RMS = 0.03


class Levels:
    """`spectrum` is the input's, summed since the source was chosen; None until some of it has been heard."""

    def __init__(self, sound: Sound) -> None:
        self.spectrum: Floats | None = None
        self._sound = sound
        self._source: tuple[str, float] | None = None
        self._position = 0
        self._lock = threading.Lock()

    @property
    def knows_source(self) -> bool:
        return self.spectrum is not None and self._source == (self._sound.source, self._sound.sample_rate)

    def measure_input(self) -> None:
        """Add the input since the last call to `spectrum`."""
        transport = self._sound.transport
        if transport is None:
            return
        with self._lock:
            source, recent = (self._sound.source, self._sound.sample_rate), transport.recent(_RING_FRAMES)
            if self._source != source:
                self._source, self.spectrum, self._position = source, None, self._sound.source_since
            fresh = min(recent.position - self._position, len(recent.input))
            if fresh >= FRAME:
                power = power_spectrum(recent.input[-fresh:])
                self.spectrum = power if self.spectrum is None else self.spectrum + power
                self._position = recent.position

    def make_up_gain(self, chain: Chain) -> float:
        """The dB that make the quantization error of the present input easy to hear, and not loud."""
        transport = self._sound.transport
        if transport is None or not chain.quantization.active or not chain.stable:
            return 0.0
        from rtfilter.engine.processor import Processor

        # The noise stands for what is still to come, should the input be quiet just now.
        noise = np.random.default_rng(0).normal(0, _PROBE_RMS, (_PROBE_FRAMES, 1))
        processor = Processor(replace(chain, monitor=Monitor("error")), channels=1)
        errors = [processor.process(signal) for signal in (noise, transport.recent(_PROBE_FRAMES).input[:, :1])]
        rms = max(float(np.sqrt(np.mean(np.square(error, dtype=float)))) for error in errors if len(error))
        peak = max(float(np.abs(error).max(initial=0)) for error in errors)
        if rms == 0:
            return 0.0
        headroom = min(_ERROR_RMS - 20 * np.log10(rms), _ERROR_PEAK - 20 * np.log10(peak))
        return float(np.clip(np.floor(headroom), 0, MAX_MAKE_UP_GAIN))
