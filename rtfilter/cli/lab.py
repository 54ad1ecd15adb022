"""``rtfilter lab``: the guided labs."""

import click

from rtfilter.audio.options import AudioOptions
from rtfilter.cli.audio_options import audio_options
from rtfilter.cli.ui import STARTING_VOLUME, open_ui


@click.command("lab")
@click.argument("name", required=False)
@audio_options(source="demo", volume=STARTING_VOLUME)
def command(name: str | None, audio: AudioOptions) -> int:
    """Open a guided lab, or list them.

    NAME is a lab's name, or the path of a lab file. A lab picks its own source unless --source is given.
    """
    if name is not None:
        return open_ui(audio, lab=name)
    from rtfilter.formats.presets.folders import user_labs
    from rtfilter.formats.presets.labs import list_labs
    from rtfilter.formats.text import one_line

    entries = list_labs()
    width = max((len(entry.key) for entry in entries), default=0)
    for entry in entries:
        click.echo(f"{one_line(entry.key):{width}}  {entry.description}")
    click.echo(f"\nOpen one with `rtfilter lab NAME`. Your own go in {user_labs()}")
    return 0
