"""The process that sends other programs' sound to a virtual output, and puts the routing back afterwards.

It makes every change itself and undoes them when its standard input closes, which happens however the player ends,
SIGKILL included. It prints the name of the real output, at first and when that changes, or "!" and why it cannot work.
"""

import contextlib
import os
import re
import select
import signal
import subprocess
import sys
from collections.abc import Iterator

from rtfilter.audio.devices.pactl import Entry, environment, listed, pactl, sample_rate, server_info, streams
from rtfilter.errors import DeviceError

SINK = "rtfilter"
MONITOR = f"{SINK}.monitor"
_EVENTS = re.compile(rb"'new' on (sink|source-output)|'remove' on sink #|on server")


def _try(*arguments: str) -> None:
    """A stream may end, or refuse to be moved, between being listed and being told."""
    with contextlib.suppress(DeviceError):
        pactl(*arguments)


def _is_program(stream: Entry) -> bool:
    """False for the stream behind another virtual output, which would close a loop if it were moved."""
    return stream.get("Client", "").isdecimal() and "node.link-group" not in stream


def _is_routing(process: str) -> bool:
    try:
        with open(f"/proc/{process}/cmdline", "rb") as command:
            return b"system_routing" in command.read()
    except OSError:
        return False


class Routing:
    """`player` is the id of the process that records the virtual output and plays to the real one, `output`."""

    def __init__(self, player: str) -> None:
        self.output = ""
        self._player = player
        self._module = ""
        self._outputs = {SINK}  # and every one that has been `output`
        self._homes: dict[str, str] = {}  # for each stream that was not on the default output, where it was
        self._seen: set[str] = set()
        self._muted = False

    def divert(self) -> None:
        self._remove_leftover()
        self.output = server_info().get("Default Sink", "")
        sinks = {sink["index"]: sink for sink in listed("sinks")}
        real = next((sink for sink in sinks.values() if sink["Name"] == self.output), None)
        if real is None:
            raise DeviceError("the sound server has no output; connect one")
        settings = [
            f"sink_name={SINK}",
            f"rate={sample_rate(real) or 48_000}",
            "format=float32le",
            "channels=2",
            "channel_map=front-left,front-right",
            f'sink_properties="device.description=rtfilter rtfilter.process={os.getpid()}"',
        ]
        try:
            # With rewinds the sink works up to 2 s ahead, and its monitor hears sound that is then taken back.
            self._module = pactl("load-module", "module-null-sink", *settings, "norewinds=1").strip()
        except DeviceError:  # an older PulseAudio
            self._module = pactl("load-module", "module-null-sink", *settings).strip()
        _try("set-sink-volume", SINK, "100%")  # the server remembers both from the last time
        _try("set-sink-mute", SINK, "0")
        self._become_default()
        self._move_playback({sink["index"]: sink["Name"] for sink in listed("sinks")})

    def keep(self) -> None:
        """Catch up with new streams and outputs. An output that the user chooses becomes the one played to."""
        sinks = {sink["index"]: sink["Name"] for sink in listed("sinks")}
        if SINK not in sinks.values():
            raise SystemExit
        real = [name for name in sinks.values() if name != SINK]
        self._outputs.add(self.output)
        if (default := server_info().get("Default Sink", SINK)) in real:
            self.output = default
            self._become_default()
        elif real and self.output not in real:
            self.output = real[0]
        # PipeWire's ALSA plug-in cannot be told a source and a sink. The source goes first, as it was a microphone.
        monitor = next((source["index"] for source in listed("sources") if source["Name"] == MONITOR), None)
        for stream in streams("source-outputs"):
            if stream["process"] == self._player and stream.get("Source") != monitor:
                _try("move-source-output", stream["index"], MONITOR)
        self._move_playback(sinks)
        if self._muted != (not real):  # with nowhere else to go, the player would hear itself
            self._muted = not real
            _try("set-sink-mute", SINK, str(int(self._muted)))

    def restore(self) -> None:
        if not self._module:
            return
        with contextlib.suppress(DeviceError):
            sinks = {sink["index"]: sink["Name"] for sink in listed("sinks")}
            diverted = [stream["index"] for stream in listed("sink-inputs") if sinks.get(stream["Sink"]) == SINK]
            if server_info().get("Default Sink") == SINK:
                _try("set-default-sink", self.output)
            for stream in diverted:
                _try("move-sink-input", stream, self._homes.get(stream, "@DEFAULT_SINK@"))
            if SINK in sinks.values():  # else the server was restarted, and the number is another module's
                pactl("unload-module", self._module)

    def _become_default(self) -> None:
        """With no microphone the default source follows the default output, and would take recorders along."""
        source = server_info().get("Default Source", "")
        monitors = [each["index"] for each in listed("sources") if each["Name"] == source and ".monitor" in source]
        recorders = [stream for stream in streams("source-outputs") if stream.get("Source") in monitors]
        pactl("set-default-sink", SINK)
        for stream in recorders:
            if stream["process"] != self._player:
                _try("move-source-output", stream["index"], source)

    def _move_playback(self, sinks: dict[str, str]) -> None:
        """Each program is moved once only, so that the user can take it out again."""
        for stream in streams("sink-inputs"):
            index, sink = stream["index"], sinks.get(stream.get("Sink", ""), "")
            if stream["process"] == self._player:
                # After an underrun, ALSA's plug-in makes a new stream on the output that it was first told.
                if sink in self._outputs and sink != self.output:
                    _try("move-sink-input", index, self.output)
            elif index not in self._seen and _is_program(stream):
                self._seen.add(index)
                if sink not in (SINK, self.output, ""):
                    self._homes[index] = sink
                if sink != SINK:
                    _try("move-sink-input", index, SINK)

    def _remove_leftover(self) -> None:
        for sink in listed("sinks"):
            if sink["Name"] == SINK:
                if _is_routing(sink.get("rtfilter.process", "")):
                    raise DeviceError("another rtfilter is filtering the system's sound; quit that one first")
                pactl("unload-module", sink["Owner Module"])


def _changes() -> Iterator[None]:
    """Yields at once and after each change on the server, until the player or the server is gone."""
    with subprocess.Popen(
        ["pactl", "subscribe"], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, env=environment()
    ) as events:
        assert events.stdout
        try:
            yield
            while sys.stdin not in select.select([sys.stdin, events.stdout], [], [])[0]:
                news = os.read(events.stdout.fileno(), 2**16)
                if not news:
                    return
                if _EVENTS.search(news):
                    yield
        finally:
            events.kill()


def main(player: str) -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    routing = Routing(player)
    try:
        routing.divert()
        print(routing.output, flush=True)
        for _ in _changes():
            output = routing.output
            with contextlib.suppress(DeviceError):  # a server that is busy for now
                routing.keep()
            if routing.output != output:
                print(routing.output, flush=True)
    except DeviceError as error:
        print(f"!{error}", flush=True)
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        routing.restore()
