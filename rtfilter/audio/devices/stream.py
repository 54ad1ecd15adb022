"""What a device's stream and the silent clock have in common."""

from dataclasses import dataclass
from typing import Protocol

from rtfilter.audio.devices.portaudio import JACK
from rtfilter.audio.devices.selection import Device
from rtfilter.audio.options import NO_DEVICE


@dataclass(frozen=True)
class Format:
    """The devices and settings that a stream, or a pair, was opened with. With no device, it is the silent clock."""

    microphone: Device | None
    speaker: Device | None
    sample_rate: float  # the filter's, which is the output's
    block_size: int  # 0 if the host chooses it
    input_channels: int
    output_channels: int
    input_rate: float = 0.0
    input_latency: float = 0.0  # seconds, as the driver reports it
    output_latency: float = 0.0
    two_streams: bool = False
    notices: tuple[str, ...] = ()

    @property
    def latency(self) -> float:
        return self.input_latency + self.output_latency

    def on_host(self, host: str) -> bool:
        return any(device and device.host == host for device in (self.microphone, self.speaker))

    @property
    def on_jack(self) -> bool:
        return self.on_host(JACK)

    @property
    def name(self) -> str:
        names = dict.fromkeys(device.name for device in (self.microphone, self.speaker) if device)
        return " → ".join(names) or NO_DEVICE


class Stream(Protocol):
    format: Format

    @property
    def frames(self) -> int:
        """How many its callback has handled."""

    @property
    def load(self) -> float: ...

    @property
    def gone(self) -> bool:
        """Whether the driver itself says that the stream has ended."""

    @property
    def recovers(self) -> bool:
        """Whether a stalled stream is sure either to go on or to be `gone`, so that waiting is the best cure."""

    def start(self) -> None: ...

    def close(self, running: bool) -> None:
        """Close without ever hanging. `running` tells whether the callback was being called a moment ago."""
