"""``rtfilter play``: play through a preset live, without the UI."""

import json
import math
import signal
import time
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rtfilter.audio.options import AudioOptions
from rtfilter.cli.audio_options import audio_options
from rtfilter.cli.console import say
from rtfilter.errors import DeviceError, RtfilterError

if TYPE_CHECKING:
    from rtfilter.audio.transport import Transport

_POLL_INTERVAL = 0.05  # seconds
_RETRY_INTERVAL = 0.5  # seconds


@click.command()
@click.argument("preset")
@audio_options()
@click.option("--seconds", type=float, metavar="N", help="Stop after this long.  [default: at Ctrl-C]")
@click.option("--record", type=click.Path(path_type=Path), metavar="FILE", help="Record the output to a WAV file.")
@click.option("--force", is_flag=True, help="Let the recording replace an existing file.")
@click.option("--watch", is_flag=True, help="Swap the filter whenever the preset file is saved.")
@click.option("--wait", is_flag=True, help="Wait for a missing or lost device instead of exiting.")
@click.option("--json", "as_json", is_flag=True, help="End with the counters as one JSON object on stdout.")
def command(
    preset: str,
    audio: AudioOptions,
    seconds: float | None,
    record: Path | None,
    force: bool,
    watch: bool,
    wait: bool,
    as_json: bool,
) -> None:
    """Play through PRESET live, without the UI."""
    from rtfilter.audio.devices.quiet_stderr import quiet_stderr
    from rtfilter.audio.wav_writer import check_recording_path
    from rtfilter.cli.watching import Watcher, say_concerns
    from rtfilter.design.build import build
    from rtfilter.engine.native.cache import is_compiled
    from rtfilter.formats.presets.files import find_preset, load_preset

    if seconds is not None and not seconds >= 0:
        raise RtfilterError(f"--seconds must be 0 or more, not {seconds:g}")
    duration = math.inf if seconds is None else seconds
    if record:
        check_recording_path(record, force)
        if record.exists() and Path(audio.source).exists() and record.samefile(audio.source):
            raise RtfilterError(f"{record} is the source, so it cannot be the recording too; choose another name")
    watcher = Watcher(find_preset(preset)) if watch else None
    chain = build(load_preset(preset), audio.sample_rate)
    if not is_compiled():
        say("Compiling the audio engine; this happens once and takes some seconds")
    from rtfilter.audio.transport import Transport

    def tell(notice: str) -> None:
        if notice != str(transport.recording_failure):  # which ends the run, and is told then
            say(notice)

    transport = Transport(chain, audio, reconnect=wait, on_notice=tell)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with quiet_stderr():
        try:
            _start(transport, timeout=duration if wait else 0)
            if record:
                transport.start_recording(record, force, from_start=True)
            end = time.monotonic() + duration
            status = transport.status
            say(f"Playing {status.source} on {status.device} at {status.sample_rate:g} Hz; Ctrl-C stops")
            say_concerns(transport.chain)
            _play_until(end, transport, lambda: watcher.poll(transport) if watcher else None)
        except KeyboardInterrupt:
            pass
        finally:
            transport.stop()
    _print_counters(transport, as_json)
    failure = transport.failure or transport.recording_failure
    if failure:
        raise failure


def _start(transport: "Transport", timeout: float) -> None:
    from rtfilter.audio.devices.selection import NoSuchDevice

    deadline, told = time.monotonic() + timeout, False
    while True:
        try:
            return transport.start(strict=True)
        except (NoSuchDevice, DeviceError) as error:
            if time.monotonic() >= deadline:
                raise
            if not told:
                say(f"Waiting for the device: {error}")
            told = True
            time.sleep(_RETRY_INTERVAL)


def _play_until(end: float, transport: "Transport", poll: Callable[[], None]) -> None:
    lost = False
    while time.monotonic() < end and not transport.failure and not transport.recording_failure:
        poll()
        was_lost, lost = lost, transport.status.state == "lost"
        if was_lost and transport.status.state == "playing":
            say(f"Playing again at {transport.status.sample_rate:g} Hz")
        time.sleep(max(0, min(_POLL_INTERVAL, end - time.monotonic())))
    if lost and not transport.failure:
        transport.failure = DeviceError(f"device {transport.status.device!r} was lost or stalled, and did not return")


def _print_counters(transport: "Transport", as_json: bool) -> None:
    stats, status = transport.stats, transport.status
    if as_json:
        facts = {"sample_rate": status.sample_rate, "block_size": status.block_size, "device": status.device}
        click.echo(json.dumps(asdict(stats) | facts | {"latency": round(status.latency, 6)}))
    else:
        click.echo(f"{stats.frames} frames, {stats.dropouts} dropouts, {stats.clipped} frames limited")
