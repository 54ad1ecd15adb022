"""A stream with no device: a thread calls the same callback in real time, and the output goes nowhere."""

import threading
import time

import numpy as np

from rtfilter.audio.devices.stream import Format
from rtfilter.audio.realtime.state import CallbackState
from rtfilter.engine.native.memory import address_of

_SHORTEST_SLEEP = 0.01  # seconds
_MAX_CATCH_UP = 0.5  # after a longer pause (the machine slept), the missed time is skipped and counted as a dropout
_LOAD_SMOOTHING = 0.05
_OUTPUT_UNDERFLOW = 0b100


class SilentClock:
    gone = False
    recovers = True

    def __init__(self, state: CallbackState, format: Format) -> None:
        self.format = format
        self.load = 0.0
        self._state = state
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="silent clock", daemon=True)

    @property
    def frames(self) -> int:
        return self._state.frames

    def start(self) -> None:
        self._thread.start()

    def close(self, running: bool) -> None:
        self._closing.set()

    def _run(self) -> None:
        rate, block = self.format.sample_rate, self.format.block_size
        most = block * (2 + int(_MAX_CATCH_UP * rate / block))
        output = np.empty((most, self.format.output_channels), np.float32)
        origin, done = time.perf_counter(), 0
        while not self._closing.is_set():
            owed = block * (1 + int((time.perf_counter() - origin) * rate / block)) - done
            if owed > 0:
                # All that is owed goes in one call: with a busy interpreter, each call may wait long for the GIL.
                frames, flags = (block, _OUTPUT_UNDERFLOW) if owed > most else (owed, 0)
                before = time.thread_time()
                self._state.callback.call(0, address_of(output), frames, 0, flags, self._state.address)
                self.load += _LOAD_SMOOTHING * ((time.thread_time() - before) * rate / frames - self.load)
                done += owed
            self._closing.wait(max(_SHORTEST_SLEEP, origin + done / rate - time.perf_counter()))
