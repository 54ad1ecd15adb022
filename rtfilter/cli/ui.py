"""``rtfilter [PRESET ...]``: the terminal UI."""

import sys
from collections.abc import Sequence

import click
from click.core import ParameterSource

from rtfilter.audio.options import AudioOptions
from rtfilter.cli.audio_options import audio_options
from rtfilter.errors import RtfilterError

STARTING_VOLUME = -12  # dB


def open_ui(audio: AudioOptions, presets: Sequence[str] = (), lab: str | None = None) -> int:
    """Runs the terminal UI and returns its exit status. Bad input is refused before the screen opens."""
    from rtfilter.formats.presets.labs import load_lab
    from rtfilter.ui.services.opening import check_request, prepare

    context = click.get_current_context()
    given = [name for name in context.params if context.get_parameter_source(name) != ParameterSource.DEFAULT]
    request = check_request(audio, presets, None if lab is None else load_lab(lab))
    if not (sys.stdin and sys.stdin.isatty()):
        raise RtfilterError("the UI needs a terminal to read keys from; without one, use `rtfilter play PRESET`")
    from rtfilter.ui.app import run

    return run(prepare(request, given))


@click.command("ui")
@click.argument("presets", metavar="[PRESET]...", nargs=-1)
@audio_options(source="demo", volume=STARTING_VOLUME)
def command(presets: tuple[str, ...], audio: AudioOptions) -> int:
    """Open the terminal UI (the default command).

    Each PRESET, or any file that can be imported, goes into a slot of its own. With none, the last workspace returns.
    """
    return open_ui(audio, presets)
