"""``rtfilter devices``: list the audio devices."""

import click

from rtfilter.audio.options import NO_DEVICE
from rtfilter.errors import DeviceError


@click.command()
def command() -> None:
    """List the audio devices."""
    from rtfilter.audio.devices.portaudio import NoPortAudio
    from rtfilter.audio.devices.quiet_stderr import quiet_stderr
    from rtfilter.audio.devices.selection import list_devices

    problem: DeviceError | str = "no audio device was found; connect one or start a sound server"
    try:
        with quiet_stderr():
            devices = list_devices()
    except NoPortAudio as error:
        devices, problem = (), error
    rows = [("index", "name", "in", "out", "rate", "host API", "")]
    for device in devices:
        defaults = [kind for kind in ("input", "output") if device.default_host and getattr(device, f"default_{kind}")]
        figures = (str(device.inputs), str(device.outputs), f"{device.sample_rate:g}")
        mark = f"default {' and '.join(defaults)}" if defaults else ""
        rows.append((str(device.index), device.name, *figures, device.host, mark))
    rows.append(("", NO_DEVICE, "0", "2", "any", "built in", "the silent clock"))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        click.echo("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
    if not devices:
        click.echo(f"Only the silent clock can be used: {problem}")
