"""Asking and telling the desktop's sound server, PulseAudio or PipeWire, through its command `pactl`."""

import os
import re
import subprocess

from rtfilter.errors import DeviceError

_TIMEOUT = 2.0  # seconds
_HEADING = re.compile(r"\S.* #(\d+)")
_FIELD = re.compile(r'\t([^\t:]+): (.*)|\t\t(\S+) = "(.*)"')

Entry = dict[str, str]  # the fields and properties of a sink, source, stream or client, and its "index"


def environment() -> dict[str, str]:
    """What pactl prints is translated, unless this is its environment."""
    return os.environ | {"LC_ALL": "C"}


def pactl(*arguments: str) -> str:
    """Runs one command and returns what it printed."""
    try:
        done = subprocess.run(
            ["pactl", *arguments], stdin=subprocess.DEVNULL, capture_output=True, env=environment(), timeout=_TIMEOUT
        )
    except OSError:
        raise DeviceError("pactl is missing; install it with: sudo apt install pulseaudio-utils") from None
    except subprocess.TimeoutExpired:
        raise DeviceError("the sound server does not answer; restart it") from None
    if done.returncode:
        reason = os.fsdecode(done.stderr).strip().partition("\n")[0]
        raise DeviceError(f"PulseAudio or PipeWire is not running, or refuses ({reason})")
    return os.fsdecode(done.stdout)


def server_info() -> Entry:
    return {name: value for name, _, value in (line.partition(": ") for line in pactl("info").splitlines())}


def sample_rate(device: Entry) -> int | None:
    found = re.search(r"(\d+)Hz", device.get("Sample Specification", ""))
    return int(found[1]) if found else None


def listed(kind: str) -> list[Entry]:
    """The server's "sinks", "sources", "sink-inputs", "source-outputs" or "clients".

    The text is parsed because pactl has JSON only from version 16, which fails on names that are not ASCII.
    """
    entries: list[Entry] = []
    for line in pactl("list", kind).split("\n"):
        if heading := _HEADING.fullmatch(line):
            entries.append({"index": heading[1]})
        elif entries and (field := _FIELD.fullmatch(line)):
            name, value = (part for part in field.groups() if part is not None)
            entries[-1].setdefault(name, value)
    return entries


def streams(kind: str) -> list[Entry]:
    """The "sink-inputs" or "source-outputs", each with its "process". PipeWire may name that on the client only."""
    found = listed(kind)
    clients = {client["index"]: client for client in listed("clients")} if found else {}
    return [
        stream | {"process": (clients.get(stream.get("Client", ""), {}) | stream).get("application.process.id", "")}
        for stream in found
    ]
