"""Gathering the metadata of any input. A library is imported only for a file that needs it."""

import contextlib
import re
from fractions import Fraction

from rtfilter.audio.files.kinds import ID3_HEADER, id3_size
from rtfilter.audio.files.reader import AudioReader, Unreadable
from rtfilter.audio.files.wav import WAV_FAMILY
from rtfilter.offline.metadata.chunks import ID3_CHUNKS, read_text_chunks
from rtfilter.offline.metadata.model import Chapter, Metadata, Picture, common_name

# What FFmpeg lists among the tags, but is about the container
_NOT_TAGS = r"(?i)major_brand|minor_version|compatible_brands|handler_name|vendor_id|duration|.*-eng"
_OUTSIDE_THE_TAG_LIST = r"creation_time|location|com\..*"  # of an MP4 file


def read_metadata(audio: AudioReader, sample_rate: int) -> Metadata:
    """With positions in tags moved to `sample_rate`. Chunks are left as they are."""
    metadata = Metadata(Fraction(sample_rate, audio.sample_rate), chunks=list(audio.chunks), dropped=list(audio.unread))
    for data in [chunk.data for chunk in audio.chunks if chunk.name in ID3_CHUNKS][:1]:
        from rtfilter.offline.metadata.id3 import read_id3

        read_id3(data, metadata)
    read_text_chunks(metadata)
    if audio.container in ("MP3", "AAC", "FLAC", "OGG", "MP4"):
        _read_with_mutagen(audio, metadata)
    elif not audio.chunks:
        for name, value in audio.strings().items():
            metadata.add(name, value)
    if audio.container not in (*WAV_FAMILY, "AIFF", "MP3", "AAC", "FLAC", "OGG"):
        with contextlib.suppress(Unreadable):
            _read_with_ffmpeg(audio, metadata)
    return metadata


def _read_with_mutagen(audio: AudioReader, metadata: Metadata) -> None:
    from mutagen import MutagenError

    try:
        if audio.container in ("FLAC", "OGG"):
            from rtfilter.offline.metadata.xiph import read_comments

            read_comments(audio.path, audio.container, metadata)
            with audio.path.open("rb") as file:
                has_id3 = id3_size(file.read(ID3_HEADER)) > 0  # some rippers put one before a FLAC file
            if has_id3:
                from rtfilter.offline.metadata.id3 import read_id3

                read_id3(audio.path, metadata)
                metadata.native.clear()  # neither holds all the tags
                metadata.dropped += [name for names in metadata.only_native.values() for name in names]
        elif audio.container == "MP4":
            from rtfilter.offline.metadata.mp4 import read_atoms

            with contextlib.suppress(MutagenError):  # FFmpeg reads them then
                read_atoms(audio.path, metadata)
        else:
            from rtfilter.offline.metadata.id3 import read_ape, read_id3

            read_id3(audio.path, metadata)
            read_ape(audio.path, metadata)
    except MutagenError:
        metadata.dropped.append("the tags, which are damaged")


def _read_with_ffmpeg(audio: AudioReader, metadata: Metadata) -> None:
    import av

    from rtfilter.audio.files.media import audio_stream, is_cover, media_file, tags_of

    known, has_tag_list = set(metadata.tags), "MP4" in metadata.native
    with media_file(audio.path) as container, contextlib.suppress(av.FFmpegError):
        for name, value in (tags_of(audio_stream(container)) | tags_of(container)).items():
            wanted = re.fullmatch(_OUTSIDE_THE_TAG_LIST, name) if has_tag_list else not re.fullmatch(_NOT_TAGS, name)
            if wanted and common_name(name) not in known and (name, value) != ("language", "und"):
                metadata.add(name, value)
        for each in container.chapters():
            start, end = (max(round(1000 * each[edge] * each["time_base"]), 0) for edge in ("start", "end"))
            metadata.chapters.append(Chapter(start, end, each["metadata"].get("title", "")))
        if container.streams.attachments:
            metadata.dropped.append("the attached files")
        for stream in filter(is_cover, container.streams.video) if not metadata.pictures else ():
            data = next(bytes(packet) for packet in container.demux(stream))
            metadata.pictures.append(Picture(data, "image/png" if data.startswith(b"\x89PNG") else "image/jpeg"))
