"""ID3 tags, as MP3, AAC, AIFF and WAV files have them, and the APE tags that some MP3 files end with."""

import contextlib
import copy
import io
from pathlib import Path
from typing import Any

from mutagen import MutagenError, apev2, id3

from rtfilter.offline.metadata.model import ID3_NAMES, Chapter, Metadata, Picture, common_name

_COMMON_NAMES = {own: name for name, own in ID3_NAMES.items()}
_UTF8 = id3.Encoding.UTF8


def read_id3(source: Path | bytes, metadata: Metadata) -> None:
    try:
        tags = id3.ID3(io.BytesIO(source) if isinstance(source, bytes) else source, translate=False)
    except id3.ID3NoHeaderError:
        return
    except MutagenError:
        metadata.dropped.append("the ID3 tag, which is damaged")
        return
    if tags.version[:2] == (2, 2):
        tags.update_to_v23()
    dropped = len(metadata.dropped)
    for key, frame in list(tags.items()):
        name = frame.desc if frame.FrameID in ("TXXX", "COMM", "GEOB") else key.partition("\0")[0]
        if metadata.is_made_false(":".join(name.split(":")[:2])):
            del tags[key]
    metadata.dropped += [raw[:4].decode() for raw in tags.unknown_frames if raw.startswith(b"RGAD")]
    tags.unknown_frames = [raw for raw in tags.unknown_frames if not raw.startswith(b"RGAD")]
    only_here = metadata.only_native["ID3"] = [raw[:4].decode("latin-1") for raw in tags.unknown_frames]
    current = copy.deepcopy(tags)
    current.update_to_v24()
    for frame in current.values():
        if not _translate(frame, metadata):
            only_here.append(frame.FrameID)
    metadata.chapters.sort()
    metadata.id3_is_true = len(metadata.dropped) == dropped
    for frame in tags.getall("TXXX"):
        moved = [metadata.moved(frame.desc, each) for each in frame.text]
        metadata.id3_is_true &= moved == frame.text
        frame.text = moved
    metadata.native["ID3"] = tags, set(metadata.tags)


def _translate(frame: Any, metadata: Metadata) -> bool:
    """Adds what the frame says; returns False if only ID3 can say it."""
    kind = frame.FrameID
    name = frame.desc or kind if kind in ("TXXX", "WXXX") else _COMMON_NAMES.get(kind, kind)
    if kind == "APIC":
        metadata.pictures.append(Picture(frame.data, frame.mime, int(frame.type), frame.desc))
    elif kind == "CHAP":
        metadata.chapters.append(Chapter(frame.start_time, frame.end_time, str(frame.sub_frames.get("TIT2", ""))))
    elif kind == "USLT" or isinstance(frame, id3.UrlFrame):
        metadata.add(name, frame.text if kind == "USLT" else frame.url)
    elif isinstance(frame, id3.TextFrame):
        for value in frame.text:
            metadata.add(name, str(value))
    else:
        return bool(kind == "CTOC")
    return True


def read_ape(path: Path, metadata: Metadata) -> None:
    known = set(metadata.tags)
    with contextlib.suppress(MutagenError):
        for name, value in apev2.APEv2(path).items():
            if value.kind != apev2.TEXT:
                metadata.dropped.append(name)
            elif common_name(name) not in known:
                for each in value:
                    metadata.add(name, each)


def _frames(metadata: Metadata) -> tuple[Any, int]:
    """The tag for the output, and its minor version: the input's own if it had one, and whatever else is known."""
    original, covered = metadata.native.get("ID3", (None, set()))
    tags = id3.ID3() if original is None else original
    for name, values in metadata.tags.items():
        if name not in covered:
            tags.add(_text_frame(name, values))
    if original is not None:
        return tags, max(tags.version[1], 3) if tags.version[0] == 2 else 4
    for number, picture in enumerate(metadata.pictures):
        frame = id3.APIC(_UTF8, picture.mime, picture.kind, picture.description, picture.data)
        frame.salt = " " * number  # so that pictures with one description do not replace each other
        tags.add(frame)
    names = [f"chp{number}" for number in range(len(metadata.chapters))]
    for name, (start, end, title) in zip(names, metadata.chapters, strict=True):
        tags.add(id3.CHAP(name, start, end, sub_frames=[id3.TIT2(_UTF8, title)]))
    if names:
        tags.add(id3.CTOC("toc", id3.CTOCFlags.TOP_LEVEL | id3.CTOCFlags.ORDERED, names[:255]))
    return tags, 4


def _text_frame(name: str, values: list[str]) -> Any:
    kind = ID3_NAMES.get(name)
    if kind in ("COMM", "USLT"):
        return id3.Frames[kind](_UTF8, "XXX", "", "\n".join(values))
    frame = id3.Frames[kind](_UTF8, values) if kind else None
    whole = frame and [str(each) for each in frame.text] == values  # a date frame takes only some ways to write one
    return frame if whole else id3.TXXX(_UTF8, name, values)


def write_id3(destination: Path | io.BytesIO, metadata: Metadata) -> None:
    tags, version = _frames(metadata)
    if tags:
        tags.save(destination, v1=0, v2_version=version, v23_sep=None, padding=lambda info: 0)


def id3_bytes(metadata: Metadata) -> bytes:
    write_id3(buffer := io.BytesIO(), metadata)
    return buffer.getvalue()
