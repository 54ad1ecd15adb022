"""Everything that the callback of one stream works on, and the controls and read-outs for other threads."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtfilter.audio.realtime.bridge import Bridge
from rtfilter.audio.realtime.callback import CALLBACK_STATE, MONITOR_VALUES, RAMP, callback
from rtfilter.audio.realtime.input_ring import InputRing
from rtfilter.audio.realtime.limiter import new_limiter
from rtfilter.audio.realtime.resampler import resampler_taps
from rtfilter.audio.realtime.timing import Timing
from rtfilter.audio.sources.feeds import Feed, FeedSlot
from rtfilter.chain import Chain
from rtfilter.engine.crossfader import Crossfader
from rtfilter.engine.kernels.crossfader import advance
from rtfilter.engine.kernels.shared import Shared
from rtfilter.engine.native.memory import Memory, address_of

CHANNELS = 2
_KEPT_SECONDS = 5
_KEPT_FRAMES = 2**17
_GUARD_SECONDS = 1


@dataclass(frozen=True)
class Stats:
    """Counts since the start."""

    frames: int = 0
    dropouts: int = 0  # breaks in the sound: lost blocks, stalls, and times that a file was not read in time
    load: float = 0.0  # the share of real time that the callback takes now
    clipped: int = 0  # frames that the limiter had to turn down
    overflows: int = 0  # fixed-point values that did not fit their word

    def after(self, past: "Stats") -> "Stats":
        """These counts on top of those of earlier streams."""
        return Stats(
            past.frames + self.frames,
            past.dropouts + self.dropouts,
            self.load,
            past.clipped + self.clipped,
            past.overflows + self.overflows,
        )


class Recent(NamedTuple):
    """Frames x channels that end at frame `position`: before the chain, after it, and after volume and limiter."""

    input: NDArray[np.float32]
    filtered: NDArray[np.float32]
    output: NDArray[np.float32]
    position: int

    @classmethod
    def of(cls, monitor_ring: NDArray[np.float32], position: int) -> "Recent":
        return cls(monitor_ring[:, 0:2], monitor_ring[:, 2:4], monitor_ring[:, 4:6], position)

    @classmethod
    def silence(cls, frames: int) -> "Recent":
        return cls.of(np.zeros((frames, MONITOR_VALUES), np.float32), 0)


def load_kernels() -> None:
    """Link the compiled code now, and not once a stream is waiting for it. With a cold cache this compiles it."""
    assert advance.address and callback.address


class CallbackState:
    """A stream is opened with `callback` and `address`. Its format is known only then, so `load` comes after.

    The stream keeps neither alive: hold this object until the stream is closed.
    """

    callback = callback

    def __init__(self) -> None:
        load_kernels()
        self._memory = Memory()
        self.input = InputRing()
        self.bridge: Bridge | None = None
        self._ramps = {name: self._memory.record(RAMP, target=1, end=1) for name in ("wet", "wrap_guard")}
        self._ramps["level"] = self._memory.record(RAMP)  # from silence, so that the sound fades in
        addresses = {name: address_of(ramp) for name, ramp in self._ramps.items()}
        self._record = self._memory.record(CALLBACK_STATE, input_ring=self.input.address, **addresses)
        self._frames = Shared(self._record, "frames")
        self._ending = False
        self.address = address_of(self._record)

    def load(
        self,
        chain: Chain,
        feed: Feed,
        input_channels: int,
        output_channels: int,
        taken: tuple[int, int] = (0, 0),
        input_rate: float | None = None,
    ) -> None:
        """`taken` are the input channels that become left and right, counted from 0."""
        rate = chain.sample_rate
        input_rate = input_rate or rate
        self.input.load(input_rate, input_channels, taken, overlap=resampler_taps(input_rate / rate))
        self.timing = Timing(self._memory, rate)
        self.crossfader = Crossfader(chain, CHANNELS, live=True)
        self._limiter = new_limiter(self._memory, rate)
        self.kept_frames = int(max(_KEPT_FRAMES, _KEPT_SECONDS * rate))  # how far back `read` reaches
        monitor_frames = 2 ** self.kept_frames.bit_length()
        self._monitor_ring = self._memory.zeros(monitor_frames, MONITOR_VALUES, dtype=np.float32)
        self._source, self._additions = FeedSlot(feed), FeedSlot(Feed())
        fields = {
            "crossfader": self.crossfader.address,
            "timing": self.timing.address,
            "output_channels": output_channels,
            "source": self._source.address,
            "additions": self._additions.address,
            "guard_hold": _GUARD_SECONDS * rate,
            "limiter": address_of(self._limiter),
            "monitor_ring": address_of(self._monitor_ring),
            "monitor_frames": monitor_frames,
        }
        for name, value in fields.items():
            self._record[name] = value

    def join_input(self, cushion: float) -> None:
        """Play what a stream of its own puts into `input`, through a `Bridge`. Call it before the streams start."""
        self.bridge = Bridge(self.input, self.crossfader.chain.sample_rate, cushion)
        self._record["bridge"] = self.bridge.address

    @property
    def frames(self) -> int:
        return self._frames.get()

    @property
    def block_size(self) -> int:
        return int(self._record["block_size"])

    @property
    def is_silent(self) -> bool:
        """Whether the output has faded all the way to silence."""
        level = self._ramps["level"]
        return bool(level["end"] == 0 and level["remaining"] == 0)

    @property
    def wrapping(self) -> bool:
        """Whether the filter is turned down because its sums wrap around."""
        return bool(self._ramps["wrap_guard"]["target"] < 1)

    def stats(self, load: float) -> Stats:
        counters = (self.timing, self.input.timing, self.bridge)
        dropouts = int(self._record["starvations"]) + sum(each.dropouts for each in counters if each)
        return Stats(self.frames, dropouts, load, int(self._limiter["clipped"]), self.crossfader.overflows)

    def set_controls(self, level: float, bypassed: bool) -> None:
        self._ramps["level"]["target"] = 0 if self._ending else level
        self._ramps["wet"]["target"] = not bypassed

    def fade_out(self) -> None:
        """Fade to silence, and ignore any later change of volume."""
        self._ending = True
        self._ramps["level"]["target"] = 0

    def set_feed(self, feed: Feed) -> None:
        """Fade the present source out and this one in."""
        self._source.change(feed)

    def set_additions(self, feed: Feed) -> None:
        """Fade to another loop that is mixed into the source. A feed with no capacity adds nothing."""
        self._additions.change(feed)

    def refill(self) -> None:
        self._source.refill()

    def read(self, start: int, end: int) -> Recent:
        """A copy of the frames from `start` up to `end`, which is no later than `frames`."""
        ring, first = self._monitor_ring, start % len(self._monitor_ring)
        if first + end - start <= len(ring):  # several times quicker, and the screen asks often
            return Recent.of(ring[first : first + end - start].copy(), end)
        return Recent.of(ring.take(np.arange(start, end) % len(ring), axis=0), end)

    def recent(self, frames: int) -> Recent:
        end = self.frames
        return self.read(end - frames, end)

    def retire(self) -> None:
        """Make every later call of the callback write silence and abort its stream."""
        Shared(self._record, "retired").exchange(1)
