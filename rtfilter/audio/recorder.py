"""A recording in progress, which follows the output from one stream to the next."""

import threading
from pathlib import Path

import numpy as np
import soxr

from rtfilter.audio.realtime.state import CHANNELS, CallbackState
from rtfilter.audio.wav_writer import WavWriter
from rtfilter.errors import DiskError

_WRITE_INTERVAL = 0.1  # seconds


class Recording:
    """Copies a stream's output to a file on a thread of its own, so that a slow disk holds up nothing else."""

    def __init__(self, path: Path, force: bool, state: CallbackState, start: int) -> None:
        self.path = path
        self.failure: DiskError | None = None
        self._writer = WavWriter(path, state.crossfader.chain.sample_rate, force)
        self._state, self._position = state, start
        self._resampler: soxr.ResampleStream | None = None
        self._writing = threading.RLock()
        self._ended = threading.Event()
        threading.Thread(target=self._run, name="recorder", daemon=True).start()

    @property
    def active(self) -> bool:
        return not self._ended.is_set()

    def follow(self, state: CallbackState) -> None:
        """Go on with a new stream's output."""
        with self._writing:
            self._write()
            self._state, self._position = state, 0
            rates = state.crossfader.chain.sample_rate, self._writer.sample_rate
            self._resampler = soxr.ResampleStream(*rates, CHANNELS) if rates[0] != rates[1] else None

    def stop(self) -> None:
        with self._writing:
            self._write()
            self._end(self.failure)

    def _run(self) -> None:
        while not self._ended.wait(_WRITE_INTERVAL):
            with self._writing:
                self._write()

    def _write(self) -> None:
        if not self.active:
            return
        end = self._state.frames
        try:
            if end - self._position > self._state.kept_frames:
                raise DiskError(f"recording to {self.path} stopped: the disk did not keep up")
            frames = np.ascontiguousarray(self._state.read(self._position, end).output)
            self._writer.write(self._resampler.resample_chunk(frames) if self._resampler else frames)
            self._position = end
        except DiskError as error:
            self._end(error)

    def _end(self, failure: DiskError | None) -> None:
        self.failure = failure
        self._writer.close()
        self._ended.set()
