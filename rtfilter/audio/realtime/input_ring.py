"""The ring that the input device's two chosen channels go into, and the callback of a stream that only captures."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtfilter.audio.realtime.timing import (
    PA_ABORT,
    PA_CONTINUE,
    TIMING,
    Timing,
    judge_block,
    new_clock,
    system_time,
)
from rtfilter.engine.kernels.crossfader import cleaned
from rtfilter.engine.kernels.shared import Shared
from rtfilter.engine.native.compiler import CInt, CUnsignedLong, helper, kernel
from rtfilter.engine.native.memory import ADDRESS, INTEGER, REAL, Memory, address_of, layout
from rtfilter.engine.native.pointers import acquire, doubles, record, release, singles, skip

_KEPT_SECONDS = 5
_KEPT_FRAMES = 2**16

INPUT_RING = layout(
    left=ADDRESS,
    right=ADDRESS,
    capacity=INTEGER,  # a power of two
    overlap=INTEGER,  # the first frames are repeated after the last, so that this many can be read in one run
    channels=INTEGER,  # in each of the device's frames
    left_channel=INTEGER,
    right_channel=INTEGER,
    rate=REAL,
    written=INTEGER,
    block_size=INTEGER,  # of the latest call
    origin=INTEGER,  # when frame 0 would have come, judging by the latest block; nanoseconds on the system's clock
    heard=INTEGER,  # whether the device has given anything but zeros
    clock=ADDRESS,
    timing=ADDRESS,
    retired=INTEGER,
)


@helper
def write_input(ring: Any, microphone: int, frames: int) -> None:
    """Append a block of the device's interleaved frames."""
    left, right, start = doubles(ring.left), doubles(ring.right), ring.written
    for frame in range(frames):
        samples, place = skip(singles(microphone), frame * ring.channels), (start + frame) & (ring.capacity - 1)
        left[place], right[place] = cleaned(samples[ring.left_channel]), cleaned(samples[ring.right_channel])
        ring.heard |= (left[place] != 0) | (right[place] != 0)
        if place < ring.overlap:
            left[ring.capacity + place], right[ring.capacity + place] = left[place], right[place]
    release(ring, "written", start + frames)


@kernel
def capture(
    microphone: int, speaker: int, frame_count: CUnsignedLong, time_info: int, flags: CUnsignedLong, user_data: int
) -> CInt:
    """PortAudio's PaStreamCallback, for interleaved float32. `user_data` is the address of an INPUT_RING record."""
    ring, frames = record(user_data, INPUT_RING), int(np.int64(frame_count))
    if acquire(ring, "retired"):
        return PA_ABORT
    judge_block(record(ring.timing, TIMING), time_info, int(np.int64(flags)), frames)
    if microphone:
        release(ring, "block_size", frames)
        release(ring, "origin", int(1e9 * (system_time(ring.clock) - (ring.written + frames) / ring.rate)))
        write_input(ring, microphone, frames)
    return PA_CONTINUE


class InputRing:
    """An input's own stream is opened with `callback` and `address`, and `load` comes after."""

    callback = capture

    def __init__(self) -> None:
        self._memory = Memory()
        self.clock = new_clock(self._memory)
        self._record = self._memory.record(INPUT_RING, clock=address_of(self.clock))
        self._written = Shared(self._record, "written")
        self.address = address_of(self._record)

    def load(self, sample_rate: float, channels: int, taken: tuple[int, int], overlap: int) -> None:
        """`taken` are the two of the device's `channels` that become left and right, counted from 0."""
        self.sample_rate, self.timing = sample_rate, Timing(self._memory, sample_rate)
        self.kept_frames = int(max(_KEPT_FRAMES, _KEPT_SECONDS * sample_rate))  # how far back `read` reaches
        self._capacity = 2 ** self.kept_frames.bit_length() if channels else 1
        self._samples = self._memory.zeros(2, self._capacity + overlap)
        fields = {
            "left": address_of(self._samples[0]),
            "right": address_of(self._samples[1]),
            "capacity": self._capacity,
            "overlap": overlap,
            "channels": channels,
            "left_channel": taken[0],
            "right_channel": taken[1],
            "rate": sample_rate,
            "timing": self.timing.address,
        }
        for name, value in fields.items():
            self._record[name] = value

    @property
    def frames(self) -> int:
        return self._written.get()

    @property
    def block_size(self) -> int:
        return int(self._record["block_size"])

    @property
    def heard(self) -> bool:
        """Whether the device has given anything but zeros."""
        return bool(self._record["heard"])

    def read(self, start: int, end: int) -> NDArray[np.float32]:
        """A copy of the frames from `start` up to `end`, as the device gave them: frames x 2."""
        return self._samples.take(np.arange(start, end) % self._capacity, axis=1).T.astype(np.float32, order="C")

    def retire(self) -> None:
        """Make every later call of the callback abort its stream."""
        Shared(self._record, "retired").exchange(1)
