"""The rings from which the callback takes its input."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rtfilter.audio.realtime.callback import ENDLESS, FEED, FEED_SLOT, RAMP
from rtfilter.engine.kernels.shared import Shared
from rtfilter.engine.native.memory import Memory, address_of

Samples = NDArray[np.floating]  # frames x 2, or frames x 1 for the same in both channels

_STREAM_SECONDS = 3  # how long the reading thread may be held up without a dropout
_FIRST_SECONDS = 1  # read before the sound starts


class Feed:
    """A ring of stereo frames for the callback to read. One with no capacity stands for the input device."""

    def __init__(self, capacity: int = 0, written: int = 0) -> None:
        memory = Memory()
        self._samples = memory.zeros(capacity, 2, dtype=np.float32)
        self._record = memory.record(FEED, samples=address_of(self._samples), capacity=capacity, written=written)
        self.address = address_of(self._record)

    @property
    def released(self) -> bool:
        return bool(Shared(self._record, "released").get())

    @property
    def frames_read(self) -> int:
        return Shared(self._record, "read").get()

    def refill(self) -> None:
        """Top up the ring, if it needs that. Call it often, and from one thread only."""


class Loop(Feed):
    """Samples that repeat for ever."""

    def __init__(self, samples: Samples) -> None:
        super().__init__(len(samples), written=ENDLESS)
        self._samples[:] = samples


class Once(Feed):
    """Samples, and then silence."""

    def __init__(self, samples: Samples) -> None:
        super().__init__(len(samples), written=len(samples))
        self._samples[:] = samples.reshape(len(samples), -1)
        self._record["ends"] = True


class Streamed(Feed):
    """Blocks that are fetched a few seconds ahead of the callback."""

    def __init__(self, blocks: Iterator[Samples], sample_rate: float) -> None:
        super().__init__(int(_STREAM_SECONDS * sample_rate))
        self._blocks = blocks
        self._left_over: Samples = np.empty((0, 2))
        self._written, self._read = Shared(self._record, "written"), Shared(self._record, "read")
        self._fill_to(int(_FIRST_SECONDS * sample_rate))

    def refill(self) -> None:
        self._fill_to(self._read.get() + len(self._samples))

    def _fill_to(self, end: int) -> None:
        written, capacity = self._written.get(), len(self._samples)
        while written < end:
            block = self._left_over if len(self._left_over) else next(self._blocks, None)
            if block is None:
                return
            place = written % capacity
            count = min(len(block), end - written, capacity - place)
            self._samples[place : place + count] = block[:count]
            self._left_over = block[count:]
            written += count
            self._written.exchange(written)


class FeedSlot:
    """Where the callback plays one feed at a time. It keeps each feed alive until the callback has let go of it."""

    def __init__(self, feed: Feed) -> None:
        self._memory = Memory()
        self._feeds = [feed]
        self._record = self._memory.record(FEED_SLOT, feed=feed.address, fade=self._memory.state(RAMP, target=1, end=1))
        self.address = address_of(self._record)

    def change(self, feed: Feed) -> None:
        """Fade the present feed out and this one in."""
        self._feeds = [*self._feeds, feed]  # held before it is posted, in case of an interrupt in between
        dropped = Shared(self._record, "next_feed").exchange(feed.address)
        self._feeds = [each for each in self._feeds if not each.released and each.address != dropped]

    def refill(self) -> None:
        for feed in self._feeds:
            if not feed.released:
                feed.refill()
