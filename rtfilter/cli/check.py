"""``rtfilter check``: try the devices, and say what is wrong with them."""

import json
import platform
import sys
from dataclasses import asdict

import click

from rtfilter.audio.options import AudioOptions
from rtfilter.cli.audio_options import device_options
from rtfilter.cli.console import say, say_if_compiling


@click.command()
@device_options()
@click.option("--json", "as_json", is_flag=True, help="Report as one JSON object, for a bug report.")
def command(audio: AudioOptions, as_json: bool) -> int:
    """Try the audio devices, and say how to cure each fault.

    It listens for a few seconds and plays nothing. The exit status is 1 if the devices cannot be used at all.
    """
    from importlib.metadata import version

    from rtfilter.audio.checking import SECONDS, try_devices
    from rtfilter.audio.devices.quiet_stderr import quiet_stderr

    say_if_compiling()
    if not as_json:
        say(f"Listening for {SECONDS} s: say something")
    with quiet_stderr():
        checkup = try_devices(audio)
    if as_json:
        system = {"version": version("rtfilter"), "python": sys.version.split()[0], "platform": platform.platform()}
        faults = [fault._asdict() for fault in checkup.faults]
        click.echo(json.dumps(asdict(checkup) | {"faults": faults} | system, indent=2))
    else:
        facts = [f"{name:<13}{finding}" for name, finding in checkup.facts()]
        click.echo("\n".join([*facts, *checkup.notes, "", *checkup.verdict()]).strip())
    return 0 if checkup.opened else 1
