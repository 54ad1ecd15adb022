"""The state of live playback, in words for the user."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from rtfilter.audio.devices.connection import Connection
from rtfilter.audio.sources.catalogue import Source

PlaybackState = Literal["playing", "silent", "lost", "stopped"]
_ZEROS_SECONDS = 1
PERMISSION = {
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
    latency: float = 0.0  # seconds from the input to the output, as measured now
    recording: Path | None = None
    ducked: bool = False
    safety_muted: bool = False  # the microphone was moved to other loudspeakers, and waits to be unmuted
    notices: tuple[str, ...] = ()  # the conditions that hold now, the most urgent first


def stream_notices(connection: Connection, source: Source, loop_blocked: bool) -> Iterator[str]:
    format, state = connection.format, connection.callback_state
    all_zeros = not state.input.heard and state.input.frames > _ZEROS_SECONDS * format.input_rate
    if source.inputs and format.microphone is None:
        silent = "the microphone" if source.is_microphone else "the input"
        yield f"There is no input device, so {silent} is silent; choose a device or another source"
    elif source.is_microphone and all_zeros and not loop_blocked:
        cure = PERMISSION.get(sys.platform, "check that it is not muted, and that this program may use it")
        yield f"The microphone gives exact zeros, which often means a missing permission: {cure}"
    if state.wrapping:
        yield "Fixed-point values are wrapping around, which is full-scale noise: turned down by 20 dB"
    yield from format.notices
