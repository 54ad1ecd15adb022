"""What PortAudio cannot see behind PulseAudio or PipeWire: where a stream really goes, and other programs' sound."""

import contextlib
import os
import select
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from rtfilter.audio.devices.pactl import Entry, listed, server_info, streams
from rtfilter.audio.devices.selection import Device
from rtfilter.audio.devices.system_routing import MONITOR
from rtfilter.errors import DeviceError, RtfilterError

OWN_MONITOR = (
    "The default microphone is the output's own monitor, and playing it would be a loop, so it is silent; "
    "connect a microphone, or use --source system for what other programs play"
)

_PLUG_INS = ("pulse", "pipewire", "default")  # ALSA's devices that lead to the server, the most direct first
_LOOPBACK_DEVICES = {"darwin": "BlackHole", "win32": "VB-CABLE"}
_RESTORE_TIMEOUT = 5.0  # seconds
_ROUTING = (
    "import sys; sys.path.insert(0, sys.argv[1]); "
    "from rtfilter.audio.devices.system_routing import main; main(sys.argv[2])"
)


def is_served(device: Device | None) -> bool:
    """Whether the device may be a way to the sound server, and not a sound card."""
    return device is not None and device.host == "ALSA" and device.name in _PLUG_INS


def hears_own_output(microphone: Device | None, speaker: Device | None) -> bool:
    """Whether the input is the monitor of the output. It is False where no sound server answers.

    Running streams are looked up, as the user may have moved them. Otherwise the answer is for those about to open.
    """
    if not (is_served(microphone) and is_served(speaker)):
        return False
    try:
        info = server_info()
        source = _in_use("Source", "source-outputs", os.environ.get("PULSE_SOURCE") or info.get("Default Source"))
        sink = _in_use("Sink", "sink-inputs", os.environ.get("PULSE_SINK") or info.get("Default Sink"))
    except DeviceError:
        return False
    # With no source at all, PipeWire records the default output.
    return bool(sink) and (not source or source["Name"] == sink.get("Monitor Source"))


def _in_use(kind: str, stream_kind: str, default: str | None) -> Entry:
    devices = listed(f"{kind.lower()}s")
    ours = [stream.get(kind) for stream in streams(stream_kind) if stream["process"] == str(os.getpid())]
    running = [device for device in devices if device["index"] in ours]
    return next(iter(running or [device for device in devices if device["Name"] == default]), {})


def default_output() -> str | None:
    """The name of the server's default output, or None without a server.

    The port is part of it, since pulling out headphones changes only that.
    """
    try:
        name = server_info().get("Default Sink")
        sink = next((sink for sink in listed("sinks") if sink["Name"] == name), {})
    except DeviceError:
        return None
    return " ".join(filter(None, (sink.get("Name"), sink.get("Active Port")))) or None


def check_system_source() -> None:
    """Refuse the source `system` on a platform that cannot have it."""
    if not sys.platform.startswith("linux"):
        example = _LOOPBACK_DEVICES.get(sys.platform)
        device = f"a loopback device such as {example}" if example else "a loopback device"
        raise RtfilterError(
            f"the source 'system' needs Linux with PulseAudio or PipeWire. Here, install {device}, make it the "
            "system's output, and use --source line with it as --input-device and your speakers as --output-device"
        )


def server_device(devices: Sequence[Device]) -> Device:
    """The device on which `SystemCapture` is recorded, and played unless another output is named."""
    served = [device for device in devices if is_served(device) and device.inputs >= 2]
    if not served:
        raise DeviceError(
            "the source 'system' needs PulseAudio or PipeWire, and its ALSA plug-in (libasound2-plugins or "
            "pipewire-alsa); with JACK, connect the programs to --source line"
        )
    return min(served, key=lambda device: _PLUG_INS.index(device.name))


class SystemCapture:
    """Other programs play to a virtual output, which this process records and plays to the real one.

    Open and start the streams inside `opening`, and close them before `close`: the server hands a stream whose source
    vanishes to the microphone. Nothing changes before the first `opening`, and it can be used again after `close`.
    """

    def __init__(self) -> None:
        self._routing: subprocess.Popen[bytes] | None = None
        self._output = ""

    @property
    def active(self) -> bool:
        """False before `opening`, after `close`, and once the server or the virtual output is gone."""
        return self._routing is not None and self._routing.poll() is None

    @contextlib.contextmanager
    def opening(self) -> Iterator[None]:
        """Divert the other programs if that is not done yet, and steer the streams that are opened meanwhile."""
        if not self.active:
            self._divert()
        assert self._routing and self._routing.stdout
        while select.select([self._routing.stdout], [], [], 0)[0] and (line := self._routing.stdout.readline()):
            self._output = os.fsdecode(line).strip()
        steering = {"PULSE_SOURCE": MONITOR, "PULSE_SINK": os.environ.get("PULSE_SINK") or self._output}
        before = {name: os.environ[name] for name in steering if name in os.environ}
        try:
            os.environ.update(steering)
            yield
        finally:
            for name in steering:
                os.environ.pop(name, None)
            os.environ.update(before)

    def close(self) -> None:
        """Put the routing back as it was."""
        routing = self._routing
        if routing:
            assert routing.stdin and routing.stdout
            routing.stdin.close()
            with contextlib.suppress(subprocess.TimeoutExpired):  # it goes on trying by itself
                routing.wait(_RESTORE_TIMEOUT)
            routing.stdout.close()
            self._routing = None

    def _divert(self) -> None:
        check_system_source()
        self.close()
        # A session of its own keeps it out of reach of Ctrl-C, a closed terminal and a kill of the process group.
        self._routing = routing = subprocess.Popen(
            [sys.executable, "-I", "-S", "-c", _ROUTING, os.fspath(Path(__file__).parents[3]), str(os.getpid())],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        assert routing.stdout
        answer = os.fsdecode(routing.stdout.readline()).strip()
        if not answer or answer.startswith("!"):
            self.close()
            raise DeviceError(f"cannot take the system's sound: {answer[1:] or 'the routing could not be started'}")
        self._output = answer
