"""What to play, and where."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from rtfilter.audio.sources.interference import check_additions, parse_addition
from rtfilter.errors import RtfilterError, SpecError
from rtfilter.spec.keys import SAMPLE_RATE, Key
from rtfilter.spec.units import Quantity, parse_frequency
from rtfilter.spec.words import find_word, quoted, suggestion

MICROPHONE, LINE, SYSTEM = "mic", "line", "system"
INPUT_SOURCES = (MICROPHONE, LINE, SYSTEM)  # those that open the input device
NO_DEVICE = "none"  # the built-in silent clock
BLOCK_SIZE = Key("block_size", "integer", "Frames in each callback", low=1, high=16_384)
VOLUME = Key("volume", "decibels", "The output level in dB", low=-200, high=60)
INPUT_CHANNEL = Key("input_channel", "integer", "Which of the device's inputs is taken, from 1", low=1, high=1024)
_FEEDBACK_GUARD = Key("feedback_guard", "switch", "Whether a howl from the microphone ducks the volume")

SOURCES = {
    "demo": "A short piece with drums, bass and bright chords",
    "mic": "The microphone",
    "line": "The input device's first two channels, as left and right",
    "system": "What other programs play (Linux)",
    "voice": "Synthesised speech-like sound, for a room with no microphone",
    "pink": "Pink noise: equal power in every octave",
    "white": "White noise: equal power at every frequency",
    "sine": "A 1 kHz tone; sine:440 picks the frequency",
    "sweep": "A tone that glides up from 20 Hz",
    "square": "A 220 Hz square wave; square:110 picks the frequency",
    "clicks": "Two clicks a second: the impulse response",
    "bursts": "Decaying tone bursts with exact silence between them",
    "silence": "Exact zeros",
}


@dataclass(frozen=True)
class AudioOptions:
    """`source` is one of `SOURCES` or a file's path. A device is an index, part of a name, or None for the default."""

    source: str | os.PathLike[str] = "demo"
    input_device: int | str | None = None
    output_device: int | str | None = None
    sample_rate: float | None = None
    block_size: int = 128
    volume: float = 0.0  # dB
    input_channel: int = 1  # for `line`, the first of the two
    add: tuple[str, ...] = ()  # interference to mix in, each as KIND[:HZ][@DBFS]
    feedback_guard: bool = True
    restart_count: int = 0  # how often the driver has broken off the stream; each time, the buffer grows
    other_rate: bool = False  # whether to avoid the rate that would be tried first
    two_streams: bool = False  # whether one duplex stream has proved unable to serve

    def __post_init__(self) -> None:
        for key in (SAMPLE_RATE, BLOCK_SIZE, VOLUME, INPUT_CHANNEL, _FEEDBACK_GUARD):
            value = getattr(self, key.name)
            if value is not None or key is not SAMPLE_RATE:
                object.__setattr__(self, key.name, key.parse(value))
        object.__setattr__(self, "add", checked_additions(self.add))


def checked_additions(texts: str | Iterable[str] | None) -> tuple[str, ...]:
    """One addition or several, as a tuple of texts that are known to parse."""
    if texts is None:
        return ()
    several = tuple(texts) if isinstance(texts, Iterable) and not isinstance(texts, str | bytes) else (texts,)
    for text in several:
        if not isinstance(text, str):
            raise SpecError(f"expected a text such as 'hum' or 'whistle:3000@-30', not {quoted(text)}", "add")
    check_additions([parse_addition(text) for text in several])
    return several


def parse_source(name: object) -> tuple[str, Quantity | None, Path | None]:
    """A built-in source and a tone's frequency, or else a path. A file with a built-in name is written ``./demo``."""
    if not isinstance(name, str | os.PathLike):
        raise RtfilterError(f"a source is a name or a file's path, not a {type(name).__name__}")
    text = os.fspath(name)
    word, _, frequency = text.partition(":")
    kind = find_word(word, SOURCES) if isinstance(name, str) else None
    if kind and not frequency:
        return kind, None, None
    if kind in ("sine", "square"):
        try:
            return kind, parse_frequency(frequency), None
        except SpecError as error:
            raise SpecError(error.reason, "source") from None
    path = Path(os.path.expanduser(text))
    if not os.path.exists(path) and not path.suffix and len(path.parts) <= 1:
        raise RtfilterError(f"source {text!r} is neither a file nor built in; {suggestion(word, SOURCES)}")
    return "", None, path


def check_source(name: object) -> None:
    """Refuse what could not be played, without loading the engine."""
    kind, _, path = parse_source(name)
    if kind == SYSTEM:
        from rtfilter.audio.devices.sound_server import check_system_source  # which imports this module

        check_system_source()
    if path:
        from rtfilter.audio.files.opening import open_audio  # loads NumPy

        open_audio(path).close()
