"""``rtfilter measure``: measure a loudspeaker in its room."""

import os
import signal
from pathlib import Path

import click

from rtfilter.audio.options import AudioOptions
from rtfilter.cli.audio_options import device_options
from rtfilter.cli.console import say, say_if_compiling
from rtfilter.errors import RtfilterError

_FILE = click.Path(path_type=Path)


@click.command()
@click.option("-o", "--output", type=_FILE, required=True, metavar="FILE.csv", help="Where the curve goes.")
@click.option("--impulse", type=_FILE, metavar="FILE.wav", help="Also write the impulse response.")
@click.option("--force", is_flag=True, help="Replace existing files.")
@device_options(volume=-6)
def command(output: Path, impulse: Path | None, force: bool, audio: AudioOptions) -> None:
    """Measure the response of a loudspeaker and its room.

    It listens for a second, plays two sweeps, and writes rows of frequency (Hz) and level (dB), smoothed to 1/12
    octave. `rtfilter import FILE.csv --correct` then makes the correction.
    """
    from rtfilter.analysis.room import SECONDS
    from rtfilter.audio.devices.quiet_stderr import quiet_stderr
    from rtfilter.audio.measuring import check_measurable, measure_room, sweep_level
    from rtfilter.formats.atomic import check_writable
    from rtfilter.formats.measurements import save_curve, save_impulse_response

    check_writable(output, force)
    if impulse:
        check_writable(impulse, force)
        if impulse.suffix.lower() != ".wav":
            raise RtfilterError(f"the impulse response is a WAV file; name it {impulse.stem}.wav")
        if os.path.realpath(impulse) == os.path.realpath(output):
            raise RtfilterError(f"{output} cannot hold both the curve and the impulse response; choose another name")
    check_measurable(audio)
    say_if_compiling()
    say(f"Measuring for {SECONDS:g} s, with two sweeps at {sweep_level(audio.volume):g} dBFS: keep quiet; Ctrl-C stops")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with quiet_stderr():
        measurement = measure_room(audio)
    save_curve(measurement, output, force)
    if impulse:
        save_impulse_response(measurement, impulse, force)
    for line in (*measurement.notes, measurement.summary, f"Wrote {output}" + (f" and {impulse}" if impulse else "")):
        say(line)
