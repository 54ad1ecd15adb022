"""Writing MP3, M4A, Opus and WebM through FFmpeg's libraries."""

import contextlib
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
from numpy.typing import NDArray

from rtfilter.offline.metadata.model import Chapter
from rtfilter.offline.writers.writer import Output, Writer

_ENCODERS = {"MPEG_LAYER_III": "libmp3lame", "OPUS": "libopus", "AAC": "aac", "ALAC_16": "alac", "ALAC_24": "alac"}
_MUXERS = {"MP3": "mp3", "OGG": "ogg", "AAC": "adts", "MP4": "mp4", "MATROSKA": "matroska"}
_MUXERS_BY_SUFFIX = {".m4a": "ipod", ".m4b": "ipod", ".mov": "mov", ".webm": "webm"}
_SAMPLE_FORMATS = {None: "flt", 16: "s16", 24: "s32"}
_MILLISECOND = Fraction(1, 1000)


class MediaWriter(Writer):
    """`tags` and `chapters` are for the muxer to write. `skip_priming` leaves out the packet before the sound."""

    def __init__(
        self, path: Path, output: Output, tags: dict[str, str], chapters: list[Chapter], skip_priming: bool
    ) -> None:
        super().__init__(output)
        self._skip_priming = skip_priming
        container, subtype = output.encoding
        muxer = _MUXERS_BY_SUFFIX.get(output.path.suffix.lower(), _MUXERS[container])
        # MP4 gives the sound's length in the movie's unit of time, which is otherwise a millisecond.
        options = {"MP4": {"movie_timescale": str(output.sample_rate)}, "MP3": {"id3v2_version": "0"}}.get(
            container, {}
        )
        self._format = _SAMPLE_FORMATS[output.encoding.bits]
        unnamed = {1: "mono", 2: "stereo"}.get(output.channels, f"{output.channels}C")
        self._layout = f"{output.layout.mask:#x}" if output.layout.mask else unnamed
        self._file = path.open("wb")
        self._container: Any = av.open(self._file, "w", format=muxer, container_options=options)
        try:
            self._stream = self._add_stream(_ENCODERS.get(subtype, "flac"))
        except (av.FFmpegError, ValueError):
            self.close()
            raise output.unfit() from None
        self._container.metadata.update(tags)
        self._container.set_chapters([_chapter(number, each) for number, each in enumerate(chapters, 1)])

    def _add_stream(self, encoder: str) -> Any:
        output, options = self.output, {}
        if encoder == "libopus":  # left free, its rate can be half as much again as was asked for
            options = {"vbr": "constrained"} | ({"mapping_family": "255"} if output.channels > 8 else {})
        elif encoder == "libmp3lame" and output.variable_bit_rate:
            options = {"abr": "1"}
        stream = self._container.add_stream(encoder, output.sample_rate, options)
        context = stream.codec_context
        context.layout, context.bit_rate = self._layout, output.bit_rate
        context.format = next(each for each in context.codec.audio_formats if each.packed.name == self._format)
        stream.time_base = context.time_base = Fraction(1, output.sample_rate)
        if output.encoding.container != "AAC":  # the muxer needs the encoder's headers, and ADTS has its own
            context.flags |= av.codec.context.Flags.global_header
        context.open()
        return stream

    def _store(self, samples: NDArray[Any]) -> None:
        frame = av.AudioFrame.from_ndarray(samples.reshape(1, -1), self._format, self._layout)
        frame.sample_rate, frame.pts = self.output.sample_rate, self.frames
        frame.time_base = Fraction(1, self.output.sample_rate)
        self._encode(frame)

    def _encode(self, frame: Any) -> None:
        for packet in self._stream.encode(frame):
            if not (self._skip_priming and packet.pts < 0):
                self._container.mux(packet)

    def finish(self) -> None:
        self._encode(None)
        self._container.close()
        self._file.close()

    def close(self) -> None:
        for closable in (self._container, self._file):
            with contextlib.suppress(OSError, av.FFmpegError, ValueError):  # the first error is on its way already
                closable.close()


def _chapter(number: int, chapter: Chapter) -> Any:
    times = {"start": chapter.start, "end": chapter.end, "time_base": _MILLISECOND}
    return {"id": number, "metadata": {"title": chapter.title}, **times}
