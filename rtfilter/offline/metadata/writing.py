"""Putting metadata into each kind of output. What has no place there is added to `Metadata.dropped`."""

import errno
from collections.abc import Callable
from pathlib import Path

from rtfilter.audio.files.reader import Chunk
from rtfilter.audio.files.speakers import FLAC_MASKS
from rtfilter.audio.files.wav import WAV_FAMILY
from rtfilter.offline.metadata.chunks import AIFF_NAMES, ID3_CHUNKS, Change, described, info_chunk, is_tags, updated
from rtfilter.offline.metadata.model import INFO_NAMES, Metadata
from rtfilter.offline.writers.writer import Output

_SYSTEMS = {"MP3": "ID3", "AAC": "ID3", "AIFF": "ID3", "FLAC": "FLAC", "MP4": "MP4"} | dict.fromkeys(WAV_FAMILY, "ID3")
_STRINGS = ("TITLE", "COPYRIGHT", "ARTIST", "COMMENT", "DATE", "ALBUM", "LICENSE", "TRACKNUMBER", "GENRE")
_MP4_MUXER_TAGS = ("CREATION_TIME", "LOCATION")
_MATROSKA_NAMES = {"ALBUMARTIST": "ALBUM_ARTIST", "TRACKNUMBER": "TRACK", "DISCNUMBER": "DISC"}


def has_chunks(container: str) -> bool:
    return container in (*WAV_FAMILY, "AIFF")


def chunks_for(metadata: Metadata, source: str, container: str, change: Change) -> list[Chunk]:
    """The chunks of a WAV or AIFF output: the input's own if it is of that kind, and otherwise its tags."""
    if not (metadata.chunks and (source == "AIFF") == (container == "AIFF")):
        drop_chunks(metadata)
        return _tag_chunks(metadata, container)
    chunks = []
    for chunk in metadata.chunks:
        if chunk.name in ID3_CHUNKS and not metadata.id3_is_true:
            chunks += [each._replace(name=chunk.name, after_sound=chunk.after_sound) for each in _id3_chunks(metadata)]
        elif kept := updated(chunk, change, metadata.dropped):
            chunks.append(kept)
    return chunks


def drop_chunks(metadata: Metadata) -> None:
    metadata.dropped += [described(each) for each in metadata.chunks if not is_tags(each)]


def _tag_chunks(metadata: Metadata, container: str) -> list[Chunk]:
    tags = metadata.tags
    if container == "AIFF":
        texts = [Chunk(own, "; ".join(tags[name]).encode()) for name, own in AIFF_NAMES.items() if name in tags]
        return texts + [each._replace(name=b"ID3 ") for each in _id3_chunks(metadata)]
    if metadata.pictures or metadata.chapters or metadata.only_native.get("ID3") or tags.keys() - INFO_NAMES.keys():
        return _id3_chunks(metadata)  # alone, since FFmpeg ignores ID3 in a file that has an INFO list
    return [info_chunk(tags)] if tags else []


def _id3_chunks(metadata: Metadata) -> list[Chunk]:
    if not (metadata.tags or metadata.pictures or metadata.chapters or "ID3" in metadata.native):
        return []
    from rtfilter.offline.metadata.id3 import id3_bytes

    return [Chunk(b"id3 ", data)] if (data := id3_bytes(metadata)) else []


def muxer_tags(metadata: Metadata, container: str) -> dict[str, str]:
    """The tags that FFmpeg writes with the sound."""
    names = {"MATROSKA": tuple(metadata.tags), "MP4": _MP4_MUXER_TAGS}.get(container, ())
    return {
        _MATROSKA_NAMES.get(name, name).lower(): "; ".join(metadata.tags[name])
        for name in names
        if name in metadata.tags
    }


def set_strings(metadata: Metadata, set_string: Callable[[str, str], bool]) -> None:
    """For the formats that have only the few tags of libsndfile's, or none."""
    for name, values in metadata.tags.items():
        if name != "ENCODER" and not (name in _STRINGS and set_string(name.lower(), "; ".join(values))):
            metadata.dropped.append(name)
    if metadata.chapters:
        metadata.dropped.append("the chapters")


def write_tags(path: Path, metadata: Metadata, output: Output) -> None:
    """Into a finished MP3, AAC, FLAC, Ogg or MP4 file."""
    from mutagen import MutagenError

    container = output.encoding.container
    try:
        if container in ("FLAC", "OGG"):
            from rtfilter.offline.metadata.xiph import write_comments

            implied = container != "FLAC" or output.layout.mask == FLAC_MASKS[output.channels]
            write_comments(path, container, metadata, None if implied else output.layout.mask)
        elif container == "MP4":
            from rtfilter.offline.metadata.mp4 import write_atoms

            write_atoms(path, metadata, set(_MP4_MUXER_TAGS))
        else:
            from rtfilter.offline.metadata.id3 import write_id3

            write_id3(path, metadata)
    except MutagenError as error:
        cause = error.args[0] if error.args else None
        raise (cause if isinstance(cause, OSError) else OSError(errno.EIO, f"its tags: {error}")) from None


def dropped_note(metadata: Metadata, container: str) -> list[str]:
    """One line that names all that the output lacks, or none."""
    foreign = [
        name for system, names in metadata.only_native.items() if system != _SYSTEMS.get(container) for name in names
    ]
    names = dict.fromkeys("".join(filter(str.isprintable, name)) for name in metadata.dropped + foreign)
    return [f"dropped, as untrue of the output or without a place in it: {', '.join(names)}"] if names else []
