"""The gains and delays with which a slot is listened to, and what they need to know of the sound going in."""

import threading
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from rtfilter.analysis.figures import chain_delay
from rtfilter.analysis.loudness import FRAME, best_cancelling_delay, matching_gains, power_spectrum
from rtfilter.chain import Chain, Floats, Monitor
from rtfilter.formats.presets.workspace import SLOT_COUNT, Workspace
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
        noise = np.random.default_rng(0).normal(0, _PROBE_RMS, (_PROBE_FRAMES, 2))
        processor = Processor(replace(chain, monitor=Monitor("error")))
        errors = [processor.process(signal) for signal in (noise, transport.recent(_PROBE_FRAMES).input)]
        rms = max(float(np.sqrt(np.mean(np.square(error, dtype=float)))) for error in errors if len(error))
        peak = max(float(np.abs(error).max(initial=0)) for error in errors)
        if rms == 0:
            return 0.0
        headroom = min(_ERROR_RMS - 20 * np.log10(rms), _ERROR_PEAK - 20 * np.log10(peak))
        return float(np.clip(np.floor(headroom), 0, MAX_MAKE_UP_GAIN))


@lru_cache(maxsize=2 * SLOT_COUNT)
def delay_of(chain: Chain) -> float:
    """The delay in samples that left and right share. What one has beyond that is part of how the chain sounds."""
    return max(min(float(np.nan_to_num(chain_delay(path), posinf=0)) for _, path in chain.signal_paths(2)), 0.0)


@lru_cache(maxsize=2 * SLOT_COUNT)
def cancelling_delay(path: Chain) -> int:
    """The delay of one channel's input that leaves least of it once the output is taken away.

    For a linear-phase filter that is its own delay; for a notch or a highpass IIR filter it is none at all.
    """
    responses = [each.taps for each in path.filters if each.taps is not None]
    middles, peaks = sum((len(taps) - 1) / 2 for taps in responses), sum(np.abs(taps).argmax() for taps in responses)
    mean = max(float(np.nan_to_num(chain_delay(path), posinf=0)), 0.0)
    return best_cancelling_delay(path, sorted({0, round(middles), int(peaks), round(mean)}))


def monitor_for(workspace: Workspace, chains: Mapping[int, Chain], spectrum: Floats | None) -> Monitor:
    """How the active slot is listened to, given the chains of all slots. The error's make-up gain is not in it."""
    chain = chains[workspace.active]
    gain = delay = 0.0
    if workspace.match_loudness and workspace.listen == "output":
        gain = matching_gains(chains, spectrum)[workspace.active]
    if workspace.align_delay:
        delay = max(map(delay_of, chains.values())) - delay_of(chain)
    left, right = (cancelling_delay(chain.on_channel(side)) if workspace.listen == "removed" else 0 for side in (0, 1))
    decimation = max(round(chain.sample_rate / (workspace.lab_step.resample or chain.sample_rate)), 1)
    return Monitor(workspace.listen, left if left == right else (left, right), gain, round(delay), decimation)
