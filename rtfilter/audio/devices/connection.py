"""The streams of one pair of devices from opening to closing: their callbacks' state, and whether they still run."""

import math
from collections import deque
from collections.abc import Callable

from rtfilter.audio.devices.opening import open_streams, taken_channels
from rtfilter.audio.devices.portaudio import WASAPI
from rtfilter.audio.devices.sound_server import is_served
from rtfilter.audio.devices.stream import Format, Stream
from rtfilter.audio.devices.waiting import wait_until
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
_MAX_FIRST_CUSHION = 0.06  # seconds; a long reported latency is mostly a queue, and not unevenness
_CUSHION_MARGIN = 0.004
_BACKLOG = 0.025  # seconds of input waiting in the driver, beyond the usual
_BACKLOG_CHECKS = 4
_SETTLING_SECONDS = 2  # a sound server's first figures for the delay are wild
_MAX_SERVED_DROPOUTS = 8


def _first_cushion(format: Format) -> float:
    """By how many seconds two streams' callbacks may be out of step: each device may handle its buffer in one go."""
    if is_served(format.speaker):  # which asks for a quarter at a time
        return min(format.input_latency + format.output_latency / 2, _MAX_FIRST_CUSHION)
    return min(format.latency + _CUSHION_MARGIN, _MAX_FIRST_CUSHION)


class _Progress:
    """Whether one stream advances. Stalls are counted in checks, so that a suspended program blames no device."""

    def __init__(self, stream: Stream) -> None:
        self.stream = stream
        self.gone = False
        self.load = 0.0
        self._checked_frames = self._idle_checks = 0
        self._checks_per_block = int(2 * stream.format.block_size / stream.format.sample_rate / CHECK_INTERVAL)
        self.timeout = _FADE_TIMEOUT + min(1.0, self._checks_per_block * CHECK_INTERVAL)

    def check(self) -> None:
        frames = self.stream.frames
        advanced, self._checked_frames = frames != self._checked_frames, frames
        self._idle_checks = 0 if advanced else self._idle_checks + 1
        self.load = self.stream.load if advanced else 0.0
        self.gone = not advanced and self.stream.gone

    @property
    def has_started(self) -> bool:
        return self._checked_frames > _STARTED_SECONDS * self.stream.format.sample_rate

    @property
    def stalled(self) -> bool:
        return self._overdue_by(_STALLED_CHECKS)

    @property
    def dead(self) -> bool:
        return self._overdue_by(_DEAD_CHECKS)

    def _overdue_by(self, checks: int) -> bool:
        grace = 0 if self.has_started or self.stream.recovers else _STARTING_CHECKS
        return self.gone or self._idle_checks >= checks + self._checks_per_block + grace

    def has_run_since(self, frames: int) -> bool:
        if self.stalled or not wait_until(lambda: self.stream.frames > frames, self.timeout):
            return False
        return not self.stream.gone


class Connection:
    """Streams that are open but not yet started. `design` gives the chain for the rate that they turn out to have."""

    def __init__(
        self, options: AudioOptions, source: Source, default_rate: float, design: Callable[[float], Chain]
    ) -> None:
        self.callback_state = state = CallbackState()
        self.format, streams = open_streams(state, options, source, default_rate)
        self._streams = [_Progress(stream) for stream in streams]
        self._asked_block_size = options.block_size
        self._running: list[_Progress] = []
        self._unclosed = list(self._streams)
        self._input_ages: deque[float] = deque(maxlen=_BACKLOG_CHECKS)
        self._least_input_age = math.inf
        try:
            format, rate = self.format, self.format.sample_rate
            taken = taken_channels(options, source, format.input_channels) if format.microphone else (0, 0)
            chain, feed = design(rate), source.feed(rate)
            state.load(chain, feed, format.input_channels, format.output_channels, taken, format.input_rate)
            state.set_additions(additions_feed(options.add, rate))
            if format.two_streams and source.plays_input:
                state.join_input(_first_cushion(format))
            self._watch_clocks()
        except BaseException:
            self.close()
            raise

    def _watch_clocks(self) -> None:
        """JACK flags every fault. WASAPI and sound servers flag none. The others leave it to us to notice a stall."""
        state, last = self.callback_state, self._streams[-1].stream.format
        block = self.block_size / last.sample_rate
        if not last.on_jack:
            buffer = max(last.output_latency or last.input_latency, block) + block
            state.timing.expect(buffer, host_flags_dropouts=not (last.on_host(WASAPI) or is_served(last.speaker)))
        first = self._streams[0].stream.format
        if self.format.two_streams and first.on_host(WASAPI):
            block = self.block_size / first.sample_rate
            state.input.timing.expect(max(first.input_latency, block) + block, host_flags_dropouts=False)

    @property
    def stats(self) -> Stats:
        return self.callback_state.stats(sum(each.load for each in self._streams))

    @property
    def block_size(self) -> int:
        return self.format.block_size or self.callback_state.block_size or self._asked_block_size

    @property
    def latency(self) -> float:
        """Seconds from the input to the output, as they are now where the host tells, and else as it reported."""
        format, state = self.format, self.callback_state
        first, last = self._streams[0].stream.format, self._streams[-1].stream.format
        age = (state.input if format.two_streams else state).timing.input_age
        if age <= 0 or first.on_jack or not format.microphone:
            age = format.input_latency
        wait = state.timing.output_wait
        if wait <= 0 or last.on_jack or not format.speaker:
            wait = format.output_latency
        if state.bridge:  # the age is that of a block's first frame, and the bridge counts from its last
            age = max(0, age - state.input.block_size / format.input_rate) + state.bridge.delay
        return max(age + wait, self.block_size / format.sample_rate)  # some drivers report none

    @property
    def stalled(self) -> bool:
        return any(each.stalled for each in self._streams)

    @property
    def dead(self) -> bool:
        return any(each.dead for each in self._streams)

    @property
    def gone(self) -> bool:
        return any(each.gone for each in self._streams)

    @property
    def has_started(self) -> bool:
        return all(each.has_started for each in self._streams)

    @property
    def troubled(self) -> list[Stream]:
        """The streams that are stalled or gone."""
        return [each.stream for each in self._streams if each.stalled]

    @property
    def worth_waiting_for(self) -> bool:
        return not self.gone and all(stream.recovers for stream in self.troubled)

    @property
    def is_duplex(self) -> bool:
        return bool(self.format.microphone and self.format.speaker and not self.format.two_streams)

    @property
    def needs_two_streams(self) -> bool:
        """Whether a duplex stream has proved unable to serve.

        It takes as many frames as it plays. So the input that piles up in a sound server during a stall stays there
        for ever, and if the server's microphone has a clock of its own, the input piles up or keeps running out.
        """
        format, state = self.format, self.callback_state
        if not self.is_duplex or format.on_jack or len(self._input_ages) < _BACKLOG_CHECKS:
            return False
        settled = state.frames > _SETTLING_SECONDS * format.sample_rate
        usual = min(self._least_input_age, format.latency if settled else math.inf)
        runs_out = is_served(format.speaker) and state.timing.dropouts > _MAX_SERVED_DROPOUTS
        return runs_out or min(self._input_ages) > usual + _BACKLOG

    def start(self) -> None:
        try:
            for each in self._streams:
                each.stream.start()
                self._running.append(each)
        except BaseException:
            self.close()
            raise

    def check(self) -> None:
        """Note whether the streams have advanced. Call it every CHECK_INTERVAL."""
        for each in self._streams:
            each.check()
        if self.callback_state.frames:
            self._input_ages.append(max(0.0, self.callback_state.timing.input_age))
            self._least_input_age = min(self._least_input_age, self._input_ages[-1])

    def fade_out(self) -> None:
        """Fade to silence, and wait until that has been heard, unless the device is gone or stalled."""
        state, output = self.callback_state, self._streams[-1]
        state.fade_out()
        playing = output in self._running and output in self._unclosed and not output.stalled
        if playing and wait_until(lambda: state.is_silent, output.timeout):
            # What the device has buffered is thrown away at closing, so let the end of the fade get through.
            silent_at = state.frames + min(self.format.output_latency, 0.1) * self.format.sample_rate
            wait_until(lambda: state.frames > silent_at, output.timeout)

    def close(self) -> None:
        """Fade out and close. If it is interrupted, the next call goes on from there."""
        if not self._unclosed:
            return
        frames = {each: each.stream.frames for each in self._running}
        try:
            self.fade_out()
        finally:
            running = {each: each in frames and each.has_run_since(frames[each]) for each in self._unclosed}
            # Closing a faulty stream can cost us PortAudio, and with it the means to close the other.
            # A JACK server must be closed soon after its last sign of life, and is given up as soon as it has none.
            for each in sorted(running, key=lambda each: (not running[each], each.stream.recovers != running[each])):
                each.stream.close(running[each])
                self._unclosed.remove(each)
