"""Vorbis comments and pictures, as FLAC, Vorbis and Opus files have them."""

import base64
import re
import unicodedata
from pathlib import Path
from typing import Any

import mutagen
from mutagen import flac, oggflac, oggopus, oggspeex, oggvorbis

from rtfilter.audio.files.speakers import FLAC_MASK_TAG
from rtfilter.offline.metadata.model import Metadata, Picture

_PICTURE_TAG = "METADATA_BLOCK_PICTURE"
_LARGEST_BLOCK = 2**24 - 2**10  # bytes
_FLAC_APPLICATION = 2


def _opened(path: Path, container: str) -> Any:
    if container == "FLAC":
        return flac.FLAC(path)
    return mutagen.File(path, [oggvorbis.OggVorbis, oggopus.OggOpus, oggflac.OggFLAC, oggspeex.OggSpeex])


def read_comments(path: Path, container: str, metadata: Metadata) -> None:
    file = _opened(path, container)
    if file is None:
        raise mutagen.MutagenError
    comments, pictures, kept = list(file.tags or ()), list(getattr(file, "pictures", ())), []
    has_comment = any(name.upper() == "COMMENT" for name, _ in comments)
    for name, value in comments:
        if name.upper() == _PICTURE_TAG:
            try:
                pictures.append(flac.Picture(base64.b64decode(value)))
            except (ValueError, mutagen.MutagenError):
                metadata.dropped.append("a picture that is damaged")
        elif name.upper() != FLAC_MASK_TAG and not metadata.is_made_false(name):
            kept.append((name, metadata.moved(name, value)))
            metadata.add(
                "COMMENT" if name.upper() == "DESCRIPTION" and not has_comment else name, value
            )  # FFmpeg's way
    metadata.pictures += [Picture(each.data, each.mime, each.type, each.desc) for each in pictures]
    metadata.native["Vorbis"] = kept, pictures
    if container == "FLAC":
        _read_other_blocks(file, metadata)


def _read_other_blocks(file: Any, metadata: Metadata) -> None:
    # An application's block may be a copy of a WAV header, with the old sizes, rate and levels.
    metadata.dropped += ["FLAC's application data" for each in file.metadata_blocks if each.code == _FLAC_APPLICATION]
    if sheet := file.cuesheet:
        sheet.compact_disc = sheet.compact_disc and metadata.rate_ratio == 1
        for track in sheet.tracks:
            track.start_offset = round(track.start_offset * metadata.rate_ratio)
            track.indexes = [
                flac.CueSheetTrackIndex(number, round(offset * metadata.rate_ratio)) for number, offset in track.indexes
            ]
        metadata.native["FLAC"], metadata.only_native["FLAC"] = sheet, ["the cue sheet"]


def write_comments(path: Path, container: str, metadata: Metadata, mask: int | None) -> None:
    """`mask` is for a FLAC file whose layout is not the one that its channel count implies."""
    comments, pictures = metadata.native.get("Vorbis") or _translated(metadata)
    comments = comments + ([] if mask is None else [(FLAC_MASK_TAG, f"0x{mask:04X}")])
    sheet = metadata.native.get(container)
    if not (comments or pictures or sheet):
        return
    file = _opened(path, container)
    if file.tags is None:
        file.add_tags()
    file.tags[:] = comments
    for picture in pictures:
        if container != "FLAC":
            file.tags.append((_PICTURE_TAG, base64.b64encode(picture.write()).decode()))
        elif len(picture.data) < _LARGEST_BLOCK:
            file.add_picture(picture)
        else:
            metadata.dropped.append("a picture of over 16 MB")
    if sheet:
        file.metadata_blocks.append(sheet)
    file.save()


def _translated(metadata: Metadata) -> tuple[list[tuple[str, str]], list[Any]]:
    comments = []
    for name, values in metadata.tags.items():
        plain = re.sub(r"[^ -<>-}]", "", unicodedata.normalize("NFKD", name))  # a name is ASCII, without "="
        comments += [(plain, value) for value in values if plain]
        metadata.dropped += [name] * (not plain)
    for number, (start, _, title) in enumerate(metadata.chapters):
        time = f"{start // 3_600_000:02}:{start // 60_000 % 60:02}:{start % 60_000 / 1000:06.3f}"
        comments += [(f"CHAPTER{number:03}", time), (f"CHAPTER{number:03}NAME", title)]
    pictures = []
    for each in metadata.pictures:
        pictures.append(picture := flac.Picture())
        picture.data, picture.mime, picture.type, picture.desc = each
    return comments, pictures
