"""Noticing, while a stream is open, that the devices around it have changed.

Each watch has a thread and a child process of its own, and only publishes what it last saw.
"""

import contextlib
import json
import os
import re
import subprocess
import sys
import threading
import time
from dataclasses import astuple
from pathlib import Path

from rtfilter.audio.devices.pactl import environment
from rtfilter.audio.devices.selection import Device, list_devices
from rtfilter.audio.devices.sound_server import default_output, hears_own_output
from rtfilter.errors import DeviceError

_POLL_INTERVAL = 0.5  # seconds
_REST_FACTOR = 10  # rest so many times as long as a look took, so that watching never keeps a core busy
_NICENESS = 10  # pactl must not hold up the callbacks, which have no priority of their own on ALSA
_ROUTE_EVENT = re.compile(rb" on (server|card|sink|source) #|'change' on source-output #")
_LISTER = "from rtfilter.audio.devices.watching import serve_lists; serve_lists()"


def _start(command: list[str], variables: dict[str, str]) -> "subprocess.Popen[bytes]":
    """A process that is off the terminal, and out of reach of its Ctrl-C."""
    flags = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0) | getattr(subprocess, "CREATE_NO_WINDOW", 0)
    return subprocess.Popen(
        command,
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=variables,
        start_new_session=True,
        creationflags=flags,
    )


class ServerWatch:
    """Where PulseAudio or PipeWire leads the streams, which it moves without telling PortAudio."""

    def __init__(self, microphone: Device | None, speaker: Device | None) -> None:
        self._devices = microphone, speaker
        self.output: str | None = None
        self.hears_own_output = False
        self._process: subprocess.Popen[bytes] | None = None
        with contextlib.suppress(OSError):  # without pactl, nothing can be known
            self._process = _start(["pactl", "subscribe"], environment())
            self._look()
            threading.Thread(target=self._run, args=[self._process], name="server watch", daemon=True).start()

    def close(self) -> None:
        if self._process:
            self._process.kill()

    def _look(self) -> None:
        self.output = default_output() or self.output
        self.hears_own_output = hears_own_output(*self._devices)

    def _run(self, process: "subprocess.Popen[bytes]") -> None:
        with contextlib.suppress(OSError, AttributeError):  # on Linux this is for one thread, and what it starts
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), _NICENESS)
        with process:
            assert process.stdout
            while events := process.stdout.read(65536):  # all that came during the last look
                if _ROUTE_EVENT.search(events):
                    before = time.monotonic()
                    self._look()
                    time.sleep(min(_REST_FACTOR * (time.monotonic() - before), 2 * _POLL_INTERVAL))


class DeviceWatch:
    """The devices as they are now, in `devices`; None until they have been listed.

    PortAudio lists them only as it starts, and ours cannot start again while a stream is open. So a child process does.
    """

    def __init__(self) -> None:
        self.devices: tuple[Device, ...] | None = None
        self._closed = threading.Event()
        threading.Thread(target=self._run, name="device watch", daemon=True).start()

    def close(self) -> None:
        self._closed.set()

    def _run(self) -> None:
        path = os.pathsep.join([*(str(entry) for entry in sys.path if entry), str(Path(__file__).parents[3])])
        while not self._closed.wait(_POLL_INTERVAL):
            with (
                contextlib.suppress(OSError, ValueError),  # it died, as PortAudio can when a server does
                _start([sys.executable, "-P", "-c", _LISTER], os.environ | {"PYTHONPATH": path}) as process,
            ):
                self._poll(process)
            self._closed.wait(_REST_FACTOR * _POLL_INTERVAL)

    def _poll(self, process: "subprocess.Popen[bytes]") -> None:
        assert process.stdin and process.stdout
        while not self._closed.is_set():
            process.stdin.write(b"\n")
            seconds, rows = json.loads(process.stdout.readline())
            self.devices = tuple(Device(*row) for row in rows)
            self._closed.wait(max(_POLL_INTERVAL, _REST_FACTOR * seconds))


def serve_lists() -> None:
    """The child process: it answers each line with the devices, and ends with its input."""
    with os.fdopen(os.dup(1), "w") as answers:
        os.dup2(2, 1)  # JACK prints to descriptor 1
        for _ in sys.stdin:
            before = time.process_time()
            try:
                rows = [astuple(device) for device in list_devices()]
            except DeviceError:
                return
            print(json.dumps([time.process_time() - before, rows]), file=answers, flush=True)
