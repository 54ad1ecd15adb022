"""Any file of filters as a preset. The kind of file is told from its content, and from its suffix where that helps."""

import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path

from rtfilter.design.build import build
from rtfilter.errors import RtfilterError
from rtfilter.formats.importers import Imported
from rtfilter.formats.importers.apo import is_apo, read_apo
from rtfilter.formats.importers.array_files import read_arrays
from rtfilter.formats.importers.coefficient_text import read_variables
from rtfilter.formats.importers.impulse_response import read_impulse_response
from rtfilter.formats.importers.variables import interpret
from rtfilter.formats.presets.files import find_preset, parse_preset
from rtfilter.formats.text import decode, one_line, read_bytes, read_start
from rtfilter.spec.keys import SAMPLE_RATE

_AUDIO_MARKS = (b"RIFF", b"RIFX", b"RF64", b"riff", b"fLaC", b"OggS", b"caff", b".snd")
_AUDIO_SUFFIXES = (".wav", ".flac", ".aif", ".aiff", ".ogg", ".mp3", ".irs")
_PRESET_LINE = re.compile(r"^[ \t]*\[\[ *filter *\]\]", re.IGNORECASE | re.MULTILINE)


def import_file(path: str | Path, sample_rate: float | str | None = None) -> Imported:
    """The file as a preset that is known to build.

    `sample_rate` is the rate of coefficients that do not state theirs; an impulse response is resampled to it.
    """
    imported = _read(Path(path), None if sample_rate is None else SAMPLE_RATE.parse(sample_rate))
    with _naming(path):
        build(imported.preset)
    return imported


def open_any(path_or_name: str | Path) -> Imported:
    """A preset by its path or name, or any file that can be imported."""
    return _read(find_preset(path_or_name), None)


@contextlib.contextmanager
def _naming(path: str | Path) -> Iterator[None]:
    try:
        yield
    except RtfilterError as error:
        if str(error).startswith(str(path)):
            raise
        raise RtfilterError(f"{path}: {error}") from None


def _read(path: Path, sample_rate: float | None) -> Imported:
    with _naming(path):
        if _is_audio(path):
            return _named(read_impulse_response(path, sample_rate), path)
        data = read_bytes(path)
        if not data.strip():
            raise RtfilterError("the file is empty")
        if (arrays := read_arrays(data, path.suffix.lower())) is not None:
            return _named(interpret(arrays, sample_rate), path)
        text = decode(data, path, words_matter=False)
        if path.suffix.lower() == ".toml" or _PRESET_LINE.search(text):
            preset = parse_preset(decode(data, path), path)
            return Imported(preset.replace(sample_rate=preset.sample_rate or sample_rate))
        return _named(
            read_apo(text, sample_rate) if is_apo(text) else interpret(read_variables(text), sample_rate), path
        )


def _named(imported: Imported, path: Path) -> Imported:
    name, description = one_line(imported.preset.name or path.stem), f"Imported from {one_line(path.name)}."
    return imported._replace(preset=imported.preset.replace(name=name, description=description))


def _is_audio(path: Path) -> bool:
    # A pipe can be read only once, so it is not looked into.
    return path.suffix.lower() in _AUDIO_SUFFIXES or (os.path.isfile(path) and read_start(path, 4) in _AUDIO_MARKS)
