"""One stream from its opening to its closing: its callback's state, and whether it is still running."""

import time
from collections.abc import Callable

from rtfilter.audio.devices.device_stream import open_stream
from rtfilter.audio.options import AudioOptions
from rtfilter.audio.realtime.state import CallbackState, Stats
from rtfilter.audio.sources.catalogue import Source, additions_feed
from rtfilter.chain import Chain

CHECK_INTERVAL = 0.1  # seconds
_STALLED_CHECKS = 5
_DEAD_CHECKS = 25
_STARTING_CHECKS = 25  # a suspended sound server or a Bluetooth device takes seconds to get going
_STARTED_SECONDS = 0.5
_FADE_TIMEOUT = 0.5


class Connection:
    """A stream that is open but not yet started. `design` gives the chain for the rate that it turns out to have."""

    def __init__(
        self, options: AudioOptions, source: Source, default_rate: float, design: Callable[[float], Chain]
    ) -> None:
        self.callback_state = CallbackState()
        self._stream = open_stream(self.callback_state, options, source.inputs > 0, default_rate)
        self.format = format = self._stream.format
        self._checked_frames = self._idle_checks = 0
        self._load = 0.0
        self.gone = self._closed = False
        # A stall is counted in checks and not in seconds, so that a suspended program does not blame its device.
        self._checks_per_block = int(2 * format.block_size / format.sample_rate / CHECK_INTERVAL)
        try:
            rate = format.sample_rate
            self.callback_state.load(design(rate), source.feed(rate), format.input_channels, format.output_channels)
            self.callback_state.set_additions(additions_feed(options.add, rate))
        except BaseException:
            self._stream.close(running=False)
            raise

    @property
    def stats(self) -> Stats:
        return self.callback_state.stats(self._load)

    @property
    def stalled(self) -> bool:
        return self.gone or self._overdue_checks >= _STALLED_CHECKS

    @property
    def dead(self) -> bool:
        return self.gone or self._overdue_checks >= _DEAD_CHECKS

    @property
    def has_started(self) -> bool:
        return self._checked_frames > _STARTED_SECONDS * self.format.sample_rate

    @property
    def _overdue_checks(self) -> int:
        grace = 0 if self.has_started or self._stream.recovers else _STARTING_CHECKS
        return self._idle_checks - self._checks_per_block - grace

    @property
    def worth_waiting_for(self) -> bool:
        return not self.gone and self._stream.recovers

    def start(self) -> None:
        try:
            self._stream.start()
        except BaseException:
            self.close()
            raise

    def check(self) -> None:
        """Note whether the stream has advanced. Call it every CHECK_INTERVAL."""
        frames = self.callback_state.frames
        advanced, self._checked_frames = frames != self._checked_frames, frames
        self._idle_checks = 0 if advanced else self._idle_checks + 1
        self._load = self._stream.load if advanced else 0.0
        self.gone = not advanced and self._stream.gone

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self._stream.close(running=not self.stalled and self._fade_out())

    def _fade_out(self) -> bool:
        """Fade to silence; returns False if the callback did not run meanwhile, as the device is gone or stalled."""
        self.callback_state.fade_out()
        frames = self.callback_state.frames
        deadline = time.monotonic() + _FADE_TIMEOUT + min(1.0, self._checks_per_block * CHECK_INTERVAL)
        while not self.callback_state.is_silent and time.monotonic() < deadline:
            time.sleep(0.002)
        # What the device has buffered is thrown away at closing, so let the end of the fade get through.
        silent_at = self.callback_state.frames + min(self.format.latency, 0.1) * self.format.sample_rate
        while self.callback_state.frames <= silent_at and time.monotonic() < deadline:
            time.sleep(0.002)
        return self.callback_state.frames > frames and not self._stream.gone
