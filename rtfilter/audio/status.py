"""The state of live playback, in words for the user."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from rtfilter.audio.devices.connection import Connection

PlaybackState = Literal["playing", "silent", "lost", "stopped"]
_ZEROS_SECONDS = 1
_PERMISSION = {
    "darwin": "allow your terminal under System Settings > Privacy & Security > Microphone",
    "win32": "allow desktop apps under Settings > Privacy & security > Microphone",
}


@dataclass(frozen=True)
class Status:
    """`state` is "silent" when nothing is heard because there is no output device."""

    state: PlaybackState
    device: str
    source: str
    sample_rate: float
    block_size: int
    latency: float = 0.0  # seconds
    recording: Path | None = None
    ducked: bool = False
    notices: tuple[str, ...] = ()  # the conditions that hold now, the most urgent first


def stream_notices(connection: Connection, microphone: bool) -> Iterator[str]:
    format, state = connection.format, connection.callback_state
    if microphone and format.microphone is None:
        yield "There is no input device, so the microphone is silent; choose a device or another source"
    elif microphone and not state.input_heard and state.frames > _ZEROS_SECONDS * format.sample_rate:
        cure = _PERMISSION.get(sys.platform, "check that it is not muted, and that this program may use it")
        yield f"The microphone gives exact zeros, which often means a missing permission: {cure}"
    if state.wrapping:
        yield "Fixed-point values are wrapping around, which is full-scale noise: turned down by 20 dB"
    yield from format.notices
