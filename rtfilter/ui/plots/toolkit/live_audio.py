"""The audio that is flowing, as the live displays read it."""

import math
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from rtfilter.chain import Floats
from rtfilter.spec.filter import channel_name
from rtfilter.ui.plots.toolkit import pens
from rtfilter.ui.plots.toolkit.picture import Picture, Request, Scene

if TYPE_CHECKING:
    from rtfilter.audio.realtime.state import Recent
    from rtfilter.audio.transport import Transport

RING_FRAMES = 2**17  # the length of the monitor ring
_SLACK = 4096  # frames: more than usually arrive between two pictures, or while they are being fetched


class Live(Protocol):
    """A display that is made for one transport, and painted over its view's still picture on every frame."""

    def paint(self, request: Request, still: Picture) -> Picture: ...


class MonitorReader:
    """Reads the transport's monitor ring, handing out each frame once."""

    def __init__(self, transport: "Transport") -> None:
        self._transport = transport
        self._position = transport.recent(1).position

    def fresh(self) -> tuple["Recent", bool]:
        """The frames since the last call, and whether they follow on from those without a gap."""
        recent = self._transport.recent(_SLACK)
        if (waiting := recent.position - self._position) > _SLACK:
            recent = self._transport.recent(min(waiting + _SLACK, RING_FRAMES))
        count, self._position = recent.position - self._position, recent.position
        start = len(recent.input) - min(max(count, 0), len(recent.input))
        frames = recent._replace(
            input=recent.input[start:], filtered=recent.filtered[start:], output=recent.output[start:]
        )
        return frames, len(frames.input) == count


class Side(NamedTuple):
    """A channel of the output that is shown, or with None the mean of them all."""

    channel: int | None
    label: str
    pen: pens.Pen


def sides_of(scene: Scene) -> list[Side]:
    """Left and right where they run different filters, with the edited filter's first."""
    if scene.chain.on_channel(0) is scene.chain.on_channel(1):
        return [Side(None, "output", pens.MAIN)]
    return [
        Side(each, channel_name(each), pens.channel_pen(each)) for each in ((1, 0) if scene.channel == 1 else (0, 1))
    ]


def mono(frames: NDArray[np.float32], length: int | None = None, channel: int | None = None) -> Floats:
    """One channel or the mean of all, with silence in front to make up `length` and in place of anything not finite."""
    if channel is None:
        mixed = (frames[:, 0].astype(np.float64) + frames[:, -1]) / 2
    else:
        mixed = frames[:, min(channel, frames.shape[1] - 1)].astype(np.float64)
    if not np.isfinite(mixed).all():
        mixed[~np.isfinite(mixed)] = 0.0
    return np.concatenate([np.zeros(length - len(mixed)), mixed]) if length and length > len(mixed) else mixed


def is_silent(transport: "Transport", sample_rate: float) -> bool:
    """Whether nothing at all has gone in or come out for a few frames."""
    recent = transport.recent(power_of_two(sample_rate / 8))
    return not (recent.input.any() or recent.filtered.any())


def power_of_two(frames: float) -> int:
    """The power of two nearest to `frames`, from 256 to `RING_FRAMES`."""
    return 1 << round(math.log2(min(max(frames, 256), RING_FRAMES)))
