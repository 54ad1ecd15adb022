"""Reading the sound of M4A, AAC, WebM and video files through FFmpeg's libraries."""

import contextlib
import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any

import av

from rtfilter.audio.files.decoded import DecodedReader, Piece, lost, piece_of, trimmed
from rtfilter.audio.files.reader import Unreadable
from rtfilter.audio.files.speakers import wav_order
from rtfilter.audio.files.wav import read_all_chunks

# No playlist or script is among these, so a file cannot make FFmpeg open another file or an address.
_DEMUXERS = (
    "mov,matroska,aac,loas,ogg,mp3,wav,w64,aiff,caf,flac,avi,asf,flv,mpeg,mpegts,mxf,ac3,eac3,dts,amr,wv,ape,tta"
)
# A tag that is not UTF-8 must not stop the reading. From version 19, PyAV always escapes its bytes.
_LENIENT: dict[str, Any] = {"metadata_errors": "surrogateescape"} if int(av.__version__.split(".")[0]) < 19 else {}
_CONTAINERS = {"mov": "MP4", "matroska": "MATROSKA"}
_LOSSY_SUBTYPES = {"mp3": "MPEG_LAYER_III", "mp2": "MPEG_LAYER_II", "mp1": "MPEG_LAYER_I", "aac_latm": "AAC"}
_JITTER = 0.1  # seconds by which timestamps and stated lengths may be off in a sound file
_LONGEST_GAP = 600  # seconds; a larger jump is a clock that was set, and not lost sound
_PACKETS_TRIED = 200  # for the first frame that decodes
_PACKETS_MEASURED = 3000
_SILENT_PACKET = 16  # bytes
_LONGEST_PADDING = 8192  # frames


def tags_of(part: Any) -> dict[str, str]:
    """The tags of a container or a stream, with U+FFFD for bytes that are not UTF-8."""

    def text(escaped: str) -> str:
        return escaped.encode(errors="surrogateescape").decode(errors="replace")

    return {text(name): text(value) for name, value in part.metadata.items()}


def open_container(file: Any) -> Any:
    try:
        return av.open(file, "r", container_options={"format_whitelist": _DEMUXERS}, **_LENIENT)
    except av.FFmpegError as error:
        raise Unreadable(error.strerror) from None


@contextlib.contextmanager
def media_file(path: Path) -> Iterator[Any]:
    with path.open("rb") as file, open_container(file) as container:
        yield container


def speakers_in(path: Path) -> list[str]:
    """The names of the channels, in the file's order; none if it has no layout."""
    with contextlib.suppress(Unreadable, IndexError), media_file(path) as container:
        return [each.name for each in container.streams.audio[0].codec_context.layout.channels]
    return []


def audio_stream(container: Any) -> Any:
    """The track that a player would choose."""
    streams = [each for each in container.streams.audio if each.codec_context]
    if not streams:
        raise Unreadable("it has no sound track that can be decoded")
    return next((each for each in streams if each.disposition & av.stream.Disposition.default), streams[0])


def is_cover(stream: Any) -> bool:
    return bool(stream.disposition & av.stream.Disposition.attached_pic)


def subtype_of(stream: Any) -> str:
    context = stream.codec_context
    name = context.codec.canonical_name
    if name == "alac":
        return f"ALAC_{context.extradata[17]}"  # the bit depth in its configuration
    if context.codec.lossy and name != "wavpack":
        return _LOSSY_SUBTYPES.get(name, str(name).upper())
    wide = "PCM_32" if "32" in name else "PCM_24"
    packed = context.format.packed.name if context.format else "s16"
    return {"u8": "PCM_U8", "s16": "PCM_16", "flt": "FLOAT", "dbl": "DOUBLE"}.get(packed, wide)


def decode(container: Any, stream: Any) -> Iterator[Piece]:
    """The stream's sound, with silence for packets that fail and for gaps between timestamps."""
    rate, channels = stream.codec_context.sample_rate, stream.codec_context.channels
    due: float | None = None  # the time at which the next frame should start
    jitter = _JITTER
    if container.format.name == "flac":  # each frame has its exact place, and a checksum
        jitter, stream.codec_context.options = 0.5 / rate, {"err_detect": "crccheck+explode"}
    try:
        for packet in container.demux(stream):
            try:
                frames = packet.decode()
            except av.FFmpegError:
                seconds = min(float((packet.duration or 0) * stream.time_base), 1)
                yield from lost(round(seconds * rate), rate, channels)
                due = None if due is None else due + seconds
                continue
            for frame in frames:
                piece = piece_of(frame)
                rate, channels = piece.sample_rate, piece.samples.shape[1]
                start = due if frame.pts is None else float(frame.pts * stream.time_base)
                if start is not None and due is not None and jitter < start - due < _LONGEST_GAP:
                    yield from lost(round((start - due) * rate), rate, channels)
                due = None if start is None else start + frame.samples / rate
                yield piece
            if packet.is_corrupt:
                yield from lost(0, rate, channels)
    except av.FFmpegError:
        yield from lost(0, rate, channels)


class MediaReader(DecodedReader):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with media_file(path) as container:
            stream = audio_stream(container)
            self._inspect(container, stream)
        if self.container in ("WAV", "AIFF"):  # such as a broadcaster's MPEG audio in WAV
            read_all_chunks(self, "<" if self.container == "WAV" else ">")
        if self.bit_rate is not None:
            self.bit_rate = max(self.bit_rate, measured_bit_rate(path))

    def _inspect(self, container: Any, stream: Any) -> None:
        name, context = container.format.name.partition(",")[0], stream.codec_context
        self.container, self.subtype = _CONTAINERS.get(name, name.upper()), subtype_of(stream)
        # A header can be wrong about HE-AAC, whose rate doubles and whose mono may turn into stereo.
        first = next((each for each in islice(decode(container, stream), _PACKETS_TRIED) if not each.damaged), None)
        if first is None:
            raise Unreadable("no sound can be decoded from it")
        self.sample_rate, self.channels = first.sample_rate, first.samples.shape[1]
        if self.channels > 2:
            self.layout = wav_order([each.name for each in context.layout.channels])[0]
        if not self.subtype.startswith(("PCM", "ALAC", "FLOAT", "DOUBLE")):
            self.bit_rate = 0 if name == "aac" else stream.codec_context.bit_rate or 0
            if (context.profile or "").startswith("HE-AAC"):
                self.subtype = "HE_AAC"
        self.has_video = not all(map(is_cover, container.streams.video))
        others = len(container.streams.audio) - 1
        self.unread += ["the video"] * self.has_video + ["the other sound tracks"] * (others > 0)
        if container.streams.subtitles:
            self.unread.append("the subtitles")
        self._stated = _stated_seconds(container, stream, self.container)
        self.estimated_frames = round((self._stated or (container.duration or 0) / av.time_base) * self.sample_rate)
        self._end: int | None = None
        if self.container == "MP4" and self._stated and self.bit_rate is not None:
            itunes = re.match(r"\s*\w+ \w+ \w+ ([0-9A-Fa-f]{16})", container.metadata.get("iTunSMPB", ""))
            exact = round(int(itunes[1], 16) * stream.time_base * self.sample_rate) if itunes else 0
            plausible = exact and 0 <= self.estimated_frames - exact < _LONGEST_PADDING
            self._end = exact if plausible else self.estimated_frames

    def _pieces(self) -> Iterator[Piece]:
        seconds = 0.0
        with media_file(self.path) as container:
            pieces = decode(container, audio_stream(container))
            for piece in pieces if self._end is None else without_padding(pieces, self._end):
                seconds += len(piece.samples) / piece.sample_rate
                yield piece
        least = (self._stated or 0) - 2 * _JITTER - _LONGEST_PADDING / 4 / self.sample_rate
        if seconds < least and self._span() < least:
            raise self.cut_short(f"it ends after {seconds:.1f} s of {self._stated:.1f} s")

    def _span(self) -> float:
        """From the first timestamp to the last. A recorder's clock may run ahead of its sound, by many small gaps."""
        first = last = None
        with contextlib.suppress(av.FFmpegError), media_file(self.path) as container:
            for packet in container.demux(audio_stream(container)):
                if packet.pts is not None:
                    last = float(packet.pts * packet.time_base)
                    first = last if first is None else first
        return (last or 0) - (first or 0)


def without_padding(pieces: Iterator[Piece], end: int) -> Iterator[Piece]:
    """Ends the sound after `end` frames, unless so much follows that the stated length must be wrong."""
    done = 0
    surplus: list[Piece] = []
    for piece in pieces:
        if done <= end:
            yield piece._replace(samples=piece.samples[: end - done])
        if done + len(piece.samples) > end:
            surplus += trimmed([piece], end - done, None)
        done += len(piece.samples)
        if done > end + _LONGEST_PADDING:
            yield from chain(surplus, pieces)


def _stated_seconds(container: Any, stream: Any, kind: str) -> float | None:
    """The length of the sound, where the header has it and it is no guess."""
    if kind == "MATROSKA":
        start = float((stream.start_time or 0) * stream.time_base)
        if found := re.fullmatch(r"(\d+):(\d+):(\d+\.?\d*)", stream.metadata.get("DURATION", "")):
            return 3600 * int(found[1]) + 60 * int(found[2]) + float(found[3]) - start
        alone = len(container.streams) == 1 and stream.duration is None  # with one, it is FFmpeg's estimate
        return container.duration / av.time_base - start if alone and container.duration else None
    return float(stream.duration * stream.time_base) if kind in ("MP4", "FLAC") and stream.duration else None


def measured_bit_rate(path: Path) -> float:
    """Of the start of the sound, less its silences, which would pull down the mean and with it the quality."""
    sizes, times = [], []
    with contextlib.suppress(av.FFmpegError, Unreadable), media_file(path) as container:
        stream = audio_stream(container)
        for packet in islice(container.demux(stream), _PACKETS_MEASURED):
            if packet.pts is not None:
                sizes.append(packet.size)
                times.append(float(packet.pts * stream.time_base))
    if len(times) < 2 or times[-1] <= times[0]:
        return 0
    sounding = [size for size in sizes if size > _SILENT_PACKET] or sizes
    return 8 * sum(sounding) / len(sounding) * (len(times) - 1) / (times[-1] - times[0])
