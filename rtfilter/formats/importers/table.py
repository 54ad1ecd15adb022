"""The table of the kinds of file that can be imported. A file's kind is recognised first, and then its reader runs.

Importing this is cheap: a reader is loaded when it is used.
"""

import contextlib
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from rtfilter.errors import RtfilterError, SpecError
from rtfilter.formats.importers import LAYOUTS, Imported, NotUnderstood, Source, marks
from rtfilter.formats.importers.curve_table import is_curve
from rtfilter.formats.presets.files import find_preset, parse_preset
from rtfilter.formats.text import MAX_LONG_BYTES, decode, one_line, read_bytes, too_large
from rtfilter.spec.keys import SAMPLE_RATE
from rtfilter.spec.limits import MAX_TEXT_BYTES
from rtfilter.spec.words import find_word, parse_word


class Kind(NamedTuple):
    name: str
    title: str
    reader: str  # module.function in rtfilter.formats.importers
    recognises: Callable[[Source], bool] | None = None  # without this, only ``--as`` chooses the kind
    binary: bool = False
    numbers: bool = False  # whether it holds plain coefficients, whose layout ``--as`` may name
    long: bool = False  # whether it may pass the size limit for text, with a long impulse response
    measurement: bool = False  # whether ``--correct`` can use it


AUDIO = Kind("audio", "impulse responses", "impulse_response.read_audio", marks.audio, measurement=True)
_PRESET = Kind("preset", "", "table.read_preset", marks.preset, long=True)

# In the order in which they are tried. One with no title is not listed among the formats that are understood.
_ROWS = (
    AUDIO,
    Kind("arrays", ".npy, .npz, .mat", "array_files.read_arrays", marks.arrays, binary=True, numbers=True),
    _PRESET,
    Kind("easyeffects", "EasyEffects", "equalizers.read_easyeffects", marks.easyeffects),
    Kind("camilladsp", "CamillaDSP", "camilladsp.read_camilladsp", marks.camilladsp, long=True),
    Kind("pipewire", "PipeWire", "pipewire.read_pipewire", marks.pipewire),
    Kind("json", "JSON", "array_files.read_json", marks.json, numbers=True),
    Kind("peace", "Peace", "equalizers.read_peace", marks.peace),
    Kind("rew-impulse", "", "rew.read_impulse_text", marks.rew_impulse, long=True, measurement=True),
    Kind("rew", "REW", "rew.read_filter_table", marks.rew_table),
    Kind("apo", "Equalizer APO, AutoEq", "apo.read_apo", marks.apo),
    Kind("coe", ".coe", "hardware.read_coe", marks.coe, numbers=True),
    Kind("fcf", ".fcf", "hardware.read_fcf", marks.fcf, numbers=True),
    Kind("c", "C arrays", "c_arrays.read_c", marks.c, numbers=True),
    Kind("minidsp", "miniDSP, Iowa Hills", "hardware.read_named", marks.named_sections, numbers=True),
    Kind("curve", "frequency and level", "curve_table.read_curve", is_curve, measurement=True),
    Kind("numbers", "coefficients as text or CSV", "plain_numbers.read_numbers", marks.any_text, numbers=True,
         long=True),
    *(Kind(name, "", "impulse_response.read_raw", binary=True, measurement=True)
      for name in ("float32", "float64", "int16", "int24", "int32")),
)  # fmt: skip

KINDS = {row.name: row for row in _ROWS}

# What other tools call them.
_OTHER_NAMES = {
    "fir": "taps",
    "wav": "audio",
    "autoeq": "apo",
    "raw": "float32",
    "f32": "float32",
    "f64": "float64",
    "float32le": "float32",
    "float64le": "float64",
    "f32le": "float32",
    "f64le": "float64",
    "s16le": "int16",
    "s24le3": "int24",
    "s243le": "int24",
    "s32le": "int32",
}


def import_file(
    path: str | Path, sample_rate: float | str | None = None, kind: str | None = None, correct: bool = False
) -> Imported:
    """The file as a preset that is known to build.

    `sample_rate` is the rate of coefficients that do not state theirs; an impulse response is resampled to it. `kind`
    is one of KINDS or LAYOUTS. With `correct` the file is a measurement, and the preset is its correction.
    """
    from rtfilter.design.build import build

    rate = None if sample_rate is None else SAMPLE_RATE.parse(sample_rate)
    imported = _read(Source(Path(path), sample_rate=rate, kind=_kind_name(kind), correct=correct))
    with _naming(path):
        build(imported.preset)
    return imported


def open_any(path_or_name: str | Path) -> Imported:
    """A preset by its path or name, or any file that can be imported."""
    return _read(Source(find_preset(path_or_name)))


def read_preset(source: Source) -> Imported:
    preset = parse_preset(decode(source.data, source.path), source.path)
    return Imported(preset.replace(sample_rate=preset.sample_rate or source.sample_rate))


def _kind_name(typed: str | None) -> str:
    if typed is None:
        return ""
    try:
        return _OTHER_NAMES.get(find_word(typed, _OTHER_NAMES) or "") or parse_word(typed, (*LAYOUTS, *KINDS))
    except SpecError as error:
        raise SpecError(error.reason, "--as") from None


@contextlib.contextmanager
def _naming(path: str | Path) -> Iterator[None]:
    try:
        yield
    except NotUnderstood as error:
        known = ", ".join(row.title for row in _ROWS if row.title)
        raise RtfilterError(
            f"{path}: the file is not understood: {error}. The formats that are understood: {known}"
        ) from None
    except RtfilterError as error:
        if str(error).startswith(str(path)):
            raise
        raise RtfilterError(f"{path}: {error}") from None


def _read(source: Source) -> Imported:
    path = source.path
    with _naming(path):
        kind, source = _recognised(source)
        if source.correct and not kind.measurement:
            raise RtfilterError("--correct needs a measurement: a table of frequency and level, or an impulse response")
        if len(source.text) > MAX_TEXT_BYTES and not kind.long:
            raise too_large(path)
        module, function = kind.reader.split(".")
        imported: Imported = getattr(import_module(f"rtfilter.formats.importers.{module}"), function)(source)
        if source.correct:
            from rtfilter.formats.importers.correcting import corrected

            imported = corrected(imported)
    if kind is _PRESET:
        return imported
    name = one_line(imported.preset.name or path.stem)
    description = f"{'The correction of' if source.correct else 'Imported from'} {one_line(path.name)}."
    return imported._replace(preset=imported.preset.replace(name=name, description=description))


def _recognised(source: Source) -> tuple[Kind, Source]:
    """The file's kind, and the source with as much of its content as that kind's reader needs."""
    named = KINDS.get(source.kind)
    if named is AUDIO or (not source.kind and marks.audio(source)):
        return AUDIO, source
    source = replace(source, data=read_bytes(source.path, MAX_LONG_BYTES))
    if not source.data.strip():
        raise RtfilterError("the file is empty")
    if not (named.binary if named else marks.arrays(source)):
        source = replace(source, text=_text(source))
    rows = [row for row in _ROWS if row is not AUDIO and (row.numbers or not source.kind)]
    return named or next(row for row in rows if row.recognises and row.recognises(source)), source


def _text(source: Source) -> str:
    try:
        text = decode(source.data, source.path, words_matter=False)
    except RtfilterError:
        if source.path.suffix.lower() == ".toml" or source.data.startswith((b"\xff\xfe", b"\xfe\xff", b"\xef\xbb")):
            raise
        raise NotUnderstood("not a text file; for raw taps, give --as float32 or the like") from None
    # What a forum or a chat adds to text that is copied from it.
    text = text.replace("\xa0", " ").replace("\u202f", " ")
    return re.sub(r"(?m)^```\w*$", "", text) if "```" in text else text
