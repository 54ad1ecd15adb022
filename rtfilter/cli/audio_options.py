"""The flags that the commands with live sound share."""

import functools
from collections.abc import Callable
from typing import Any

import click

from rtfilter.audio.options import SOURCES, AudioOptions

Command = Callable[..., Any]

_DEVICE = "an index, part of a name, or none for the silent clock"
_ADD = "Mix hum, whistle, hiss or rumble into the source, before the filter. May be repeated."


def audio_options(source: str = "demo", volume: float = 0) -> Callable[[Command], Command]:
    """Adds all the flags, with these defaults. The command receives them as one argument, `audio`."""
    sources = f"An audio file, or {', '.join(SOURCES)}."
    return _with_flags(
        {
            "source": _flag("--source", sources, "NAME|FILE", default=source),
            "add": _flag("--add", _ADD, "KIND[:HZ][@DBFS]", multiple=True),
            **_device_flags("For mic and line", "The input that mic takes; for line, the left one.", volume),
            "feedback_guard": click.option(
                "--no-feedback-guard", "feedback_guard", flag_value=False, default=True, help="Never duck a howl."
            ),
        }
    )


def device_options(volume: float | None = None) -> Callable[[Command], Command]:
    """Like `audio_options`, without the flags for the source, and with `--volume` only if it has a default."""
    return _with_flags(_device_flags("The microphone", "Which of its inputs to take.", volume))


def _flag(name: str, help: str, metavar: str, **settings: Any) -> Callable[[Command], Command]:
    return click.option(name, help=help, metavar=metavar, show_default=True, **settings)


def _device_flags(input_use: str, channel_help: str, volume: float | None) -> dict[str, Callable[[Command], Command]]:
    flags = {
        "input_device": _flag("--input-device", f"{input_use}: {_DEVICE}.", "DEVICE"),
        "output_device": _flag("--output-device", f"Where to play: {_DEVICE}.", "DEVICE"),
        "input_channel": _flag("--input-channel", channel_help, "N", default="1"),
        "sample_rate": _flag("--sample-rate", "The rate to ask the device for.  [default: its own]", "HZ"),
        "block_size": _flag("--block-size", "Frames in a block.", "FRAMES", default=str(AudioOptions.block_size)),
    }
    if volume is not None:
        flags["volume"] = _flag("--volume", "The output level.", "DB", default=f"{volume:g}")
    return flags


def _with_flags(flags: dict[str, Callable[[Command], Command]]) -> Callable[[Command], Command]:
    """`flags` is keyed by the fields of AudioOptions."""

    def decorate(function: Command) -> Command:
        @functools.wraps(function)
        def command(*arguments: Any, **keywords: Any) -> Any:
            audio = AudioOptions(**{name: keywords.pop(name) for name in flags})
            return function(*arguments, audio=audio, **keywords)

        decorated: Command = command
        for add_flag in reversed(flags.values()):
            decorated = add_flag(decorated)
        return decorated

    return decorate
