"""Finding, loading, listing and saving presets."""

import os
import re
from pathlib import Path
from typing import NamedTuple

from rtfilter.errors import RtfilterError, SpecError
from rtfilter.formats.atomic import check_writable, make_folder, write_text
from rtfilter.formats.presets import folders
from rtfilter.formats.presets.toml_file import MOST_NUMBERS, parse_toml
from rtfilter.formats.text import MAX_LONG_BYTES, one_line, read_text
from rtfilter.spec.preset import Preset, preset_from_table
from rtfilter.spec.words import find_word, quoted, suggestion

_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d")
_LONGEST_STEM = 60


class PresetEntry(NamedTuple):
    """A listed preset, loaded by the name `key`. For a file that cannot be read, `description` gives the reason."""

    key: str
    path: Path
    name: str
    description: str
    builtin: bool


def toml_files(folder: Path) -> dict[str, Path]:
    """The folder's TOML files by their stems, in order. A folder that is missing or closed to us has none."""
    try:
        paths = sorted(folder.iterdir(), key=lambda path: path.stem.casefold())
    except OSError:
        return {}
    return {path.stem: path for path in paths if path.suffix.lower() == ".toml" and not path.name.startswith(".")}


def _named_presets() -> dict[str, Path]:
    """The user's presets, then the built-in ones that they do not hide."""
    own = toml_files(folders.user_presets())
    return own | {key: path for key, path in toml_files(folders.builtin_presets()).items() if not find_word(key, own)}


def find_preset(path_or_name: str | os.PathLike[str]) -> Path:
    """The file of that path, or else the user's or the built-in preset of that name."""
    if not isinstance(path_or_name, str | os.PathLike):
        raise RtfilterError(f"expected a preset's path or name, not {quoted(path_or_name)}")
    text = os.fspath(path_or_name)
    path = Path(os.path.expanduser(text))
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    named = _named_presets()
    if key := find_word(text, named) or find_word(_file_stem(text) if path.name == text else None, named):
        return named[key]
    if os.path.isfile(f"{path}.toml"):
        return Path(f"{path}.toml")
    if text and os.path.isdir(path):
        raise RtfilterError(f"{text} is a folder; name a preset file in it")
    cure = suggestion(path.stem, named) if path.name == text else ""
    cure = cure if cure.endswith("?") else "`rtfilter presets` lists the names"
    raise RtfilterError(f"{one_line(text) or repr(text)}: no such file or preset; {cure}")


def load_preset(path_or_name: str | os.PathLike[str]) -> Preset:
    """Read a preset from a file, or by the name of a saved or built-in one."""
    path = find_preset(path_or_name)
    try:
        return parse_preset(read_text(path, MAX_LONG_BYTES), path)
    except RtfilterError as error:
        if path.suffix.lower() == ".toml":
            raise
        raise RtfilterError(f"{error}. If the file is from another tool, `rtfilter import` converts it") from None


def parse_preset(text: str, path: str | Path) -> Preset:
    try:
        return preset_from_table(parse_toml(text, path))
    except SpecError as error:
        raise RtfilterError(f"{path}: {error}") from None


def list_presets() -> list[PresetEntry]:
    """The user's presets, then the built-in ones, each in alphabetical order."""
    builtin = folders.builtin_presets()
    entries = []
    for key, path in _named_presets().items():
        try:
            preset = load_preset(path)
            name, description = preset.name or key, preset.description
        except RtfilterError as error:
            name, description = key, f"Cannot be read: {str(error).removeprefix(f'{path}: ')}"
        entries.append(PresetEntry(key, path, one_line(name), one_line(description), path.parent == builtin))
    return entries


def save_preset(preset: Preset, path: str | Path, force: bool = False) -> None:
    """Write a preset as TOML. With `force` an existing file is replaced, and its comments are kept."""
    from rtfilter.formats.presets.writing import preset_text  # tomlkit is not needed to read a preset

    if Path(path).parent == folders.user_presets():
        make_folder(Path(path).parent)
    check_writable(path, force)
    try:
        existing = read_text(path, MAX_LONG_BYTES) if os.path.isfile(path) else None
    except RtfilterError:  # what is not text has no comments
        existing = None
    text = preset_text(preset, existing)
    if len(text.encode(errors="replace")) > MAX_LONG_BYTES or text.count(",") > MOST_NUMBERS:
        raise RtfilterError(
            f"{path}: the preset would be above the limit of {MAX_LONG_BYTES // 2**20} MB or {MOST_NUMBERS} numbers; "
            "split it"
        )
    write_text(path, text, force)


def _file_stem(name: str) -> str:
    stem = "-".join(re.findall(r"[^\W_]+", name.lower()))[:_LONGEST_STEM].rstrip("-")
    return f"{stem}-preset" if _WINDOWS_DEVICES.fullmatch(stem) else stem


def user_preset_path(name: str) -> Path:
    """Where a preset of that name is saved: a file in the user's folder, named safely for every platform."""
    return folders.user_presets() / f"{_file_stem(name.removesuffix('.toml')) or 'preset'}.toml"
