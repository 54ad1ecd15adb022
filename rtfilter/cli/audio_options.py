"""The flags that the terminal UI and `play` share."""

import functools
from collections.abc import Callable
from typing import Any

import click

from rtfilter.audio.options import SOURCES, AudioOptions

Command = Callable[..., Any]

_DEVICE = "an index, part of a name, or none for the silent clock"
_ADD = "Mix hum, whistle, hiss or rumble into the source, before the filter. May be repeated."


def audio_options(source: str = "demo", volume: float = 0) -> Callable[[Command], Command]:
    """Adds the flags, with these defaults. The command receives them as one argument, `audio`."""
    flags: dict[str, dict[str, Any]] = {
        "source": {"default": source, "metavar": "NAME|FILE", "help": f"An audio file, or {', '.join(SOURCES)}."},
        "input_device": {"metavar": "DEVICE", "help": f"For mic and line: {_DEVICE}."},
        "output_device": {"metavar": "DEVICE", "help": f"Where to play: {_DEVICE}."},
        "input_channel": {"default": "1", "metavar": "N", "help": "The input that mic takes; for line, the left one."},
        "add": {"multiple": True, "metavar": "KIND[:HZ][@DBFS]", "help": _ADD},
        "sample_rate": {"metavar": "HZ", "help": "The rate to ask the device for.  [default: its own]"},
        "block_size": {"default": str(AudioOptions.block_size), "metavar": "FRAMES", "help": "Frames in a block."},
        "volume": {"default": f"{volume:g}", "metavar": "DB", "help": "The output level."},
    }

    def decorate(function: Command) -> Command:
        @functools.wraps(function)
        def command(*arguments: Any, **keywords: Any) -> Any:
            audio = AudioOptions(**{name: keywords.pop(name) for name in (*flags, "feedback_guard")})
            return function(*arguments, audio=audio, **keywords)

        command = click.option(
            "--no-feedback-guard", "feedback_guard", flag_value=False, default=True, help="Do not duck a howl from mic."
        )(command)
        for name, settings in reversed(flags.items()):
            command = click.option(f"--{name.replace('_', '-')}", show_default=True, **settings)(command)
        return command

    return decorate
