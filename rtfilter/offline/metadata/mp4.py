"""The tags of M4A and MP4 files."""

import re
from pathlib import Path
from typing import Any

from mutagen.mp4 import MP4, MP4Cover, MP4FreeForm

from rtfilter.offline.metadata.model import MP4_NAMES, Metadata, Picture

_COMMON_NAMES = {own: name for name, own in MP4_NAMES.items()}
_FREE_FORM = "----:com.apple.iTunes:"
_COVER_FORMATS = {
    "image/jpeg": MP4Cover.FORMAT_JPEG,
    "image/jpg": MP4Cover.FORMAT_JPEG,
    "image/png": MP4Cover.FORMAT_PNG,
}
_NUMBERS = {
    "trkn": r"(\d{1,4})(?:/(\d{1,4}))?",
    "disk": r"(\d{1,4})(?:/(\d{1,4}))?",
    "tmpo": r"\d{1,4}",
    "cpil": "[01]",
}


def read_atoms(path: Path, metadata: Metadata) -> None:
    kept, only_here = {}, []
    for key, values in (MP4(path).tags or {}).items():
        name = _COMMON_NAMES.get(key) or key.split(":", 2)[-1].lstrip("©")
        if metadata.is_made_false(name):
            continue
        kept[key] = values
        for value in values if isinstance(values, list) else [int(values)]:
            if isinstance(value, MP4Cover):
                mime = "image/png" if value.imageformat == MP4Cover.FORMAT_PNG else "image/jpeg"
                metadata.pictures.append(Picture(bytes(value), mime))
            elif isinstance(value, tuple):
                metadata.add(name, f"{value[0]}/{value[1]}" if value[1] else str(value[0]))
            elif isinstance(value, MP4FreeForm) and value.dataformat == MP4FreeForm.FORMAT_TEXT:
                metadata.add(name, value.decode(errors="replace"))
            elif isinstance(value, str) or key in _COMMON_NAMES:
                metadata.add(name, str(value))
            else:
                only_here.append(name)
    if kept:
        metadata.native["MP4"], metadata.only_native["MP4"] = (kept, set(metadata.tags)), only_here


def write_atoms(path: Path, metadata: Metadata, written: set[str]) -> None:
    """`written` are the tags that the muxer has stored already."""
    kept, covered = metadata.native.get("MP4", ({}, set()))
    atoms = dict(_atom(name, values) for name, values in metadata.tags.items() if name not in covered | written)
    for picture in metadata.pictures if "covr" not in kept else ():
        if picture.mime.lower() in _COVER_FORMATS:
            atoms.setdefault("covr", []).append(MP4Cover(picture.data, _COVER_FORMATS[picture.mime.lower()]))
        else:
            metadata.dropped.append("a picture that is neither JPEG nor PNG")
    if atoms or kept:
        file = MP4(path)
        file.update(atoms | kept)
        file.save()


def _atom(name: str, values: list[str]) -> tuple[str, Any]:
    key = MP4_NAMES.get(name)
    if key and key not in _NUMBERS:
        return key, values
    if key and (found := re.fullmatch(_NUMBERS[key], values[0])):
        if found.groups():
            return key, [(int(found[1]), int(found[2] or 0))]
        return key, values[0] == "1" if key == "cpil" else [int(values[0])]
    return _FREE_FORM + name.encode().decode("latin-1"), [MP4FreeForm(value.encode()) for value in values]
