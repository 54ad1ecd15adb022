"""From the options and the input to the form of the output, with a note wherever that is not what was given."""

import os
import sys
from pathlib import Path
from typing import NamedTuple

from rtfilter.audio.files.opening import STANDARD_STREAM
from rtfilter.audio.files.reader import AudioReader
from rtfilter.audio.files.speakers import Layout
from rtfilter.errors import RtfilterError
from rtfilter.formats.atomic import check_writable
from rtfilter.offline.encoding import Encoding, choose_encoding
from rtfilter.offline.placing import place
from rtfilter.offline.quality import matching_bit_rate, nearest_bit_rate, nearest_sample_rate
from rtfilter.offline.writers.writer import Output
from rtfilter.spec.preset import Preset
from rtfilter.spec.units import format_hertz

_NEAR_ENOUGH = 0.03  # the share by which a bit rate may differ from the one asked for, with no note


class Settings(NamedTuple):
    """The options of `apply`. A rate, channel count, sample format or bit rate of None follows the input's."""

    preset: Preset
    sample_rate: int | None = None
    channels: int | None = None
    sample_format: str | None = None
    bit_rate: int | None = None
    tail: bool = False
    remove_delay: bool = False
    zero_phase: bool = False
    force: bool = False


def check_request(settings: Settings, audio: AudioReader, destination: Path) -> None:
    """Refuses what cannot be done, before the filter is designed."""
    if destination != STANDARD_STREAM:
        check_writable(destination, settings.force)
        if audio.has_video and destination.exists() and os.path.samefile(audio.path, destination):
            raise RtfilterError(
                f"{destination}: only the sound is written, so the video would be lost; choose another name"
            )
    elif sys.stdout is None or sys.stdout.isatty():
        raise RtfilterError("`-` writes WAV to a pipe, and the output is a terminal; pipe it on, or name a file")
    channels = settings.channels or audio.channels
    if channels != audio.channels and 1 not in (channels, audio.channels):
        raise RtfilterError(f"{audio.name}: {audio.channels} channels can be kept or mixed to 1, not made {channels}")


def plan_output(
    settings: Settings, audio: AudioReader, destination: Path, added_frames: int, notes: list[str]
) -> tuple[Output, list[int] | None]:
    """The output, and the channel that goes to each of its channels unless that is the same."""
    rate, channels = settings.sample_rate or audio.sample_rate, settings.channels or audio.channels
    frames = (audio.frames or audio.estimated_frames) + added_frames
    given = Encoding(audio.container, audio.subtype)
    samples = frames * channels * rate // audio.sample_rate if audio.frames else 0
    encoding = choose_encoding(audio.path, given, destination, settings.sample_format, samples)
    if not (settings.sample_format or given.lossy or encoding.lossy) and given.bits != encoding.bits:
        notes.append(f"{encoding.container} cannot hold {given} samples, so they are written as {encoding}")
    if settings.bit_rate and not encoding.lossy:
        raise RtfilterError(
            f"{destination}: --bit-rate is for .mp3, .m4a, .ogg and .opus, and this {encoding.name} is lossless"
        )
    layout, order, note = place(audio.layout if channels == audio.channels else Layout(), channels, encoding)
    notes += [note] if note else []
    certain = audio.frames and rate == audio.sample_rate
    output = Output(destination, encoding, rate, channels, layout, frames if certain else None)
    return (_with_quality(output, settings, audio, notes) if encoding.lossy else output), order


def _with_quality(output: Output, settings: Settings, audio: AudioReader, notes: list[str]) -> Output:
    encoding, channels, asked = output.encoding, output.channels, settings.bit_rate
    rate = nearest_sample_rate(encoding, output.sample_rate)
    if rate != output.sample_rate:
        lacking = format_hertz(output.sample_rate)
        if settings.sample_rate:
            raise RtfilterError(
                f"{output.path}: {encoding.name} cannot hold a sample rate of {lacking}; use {format_hertz(rate)}"
            )
        notes.append(f"{encoding.name} has no rate of {lacking}, so the sound is resampled to {format_hertz(rate)}")
    variable = audio.variable_bit_rate and not asked
    bit_rate = nearest_bit_rate(
        encoding, asked or matching_bit_rate(audio, encoding, channels), rate, channels, variable
    )
    if asked and abs(bit_rate / asked - 1) > _NEAR_ENOUGH * (3 if encoding.subtype == "VORBIS" else 1):
        notes.append(f"{encoding.name} has no {asked / 1000:g} kbit/s for this sound, so it gets {bit_rate / 1000:.0f}")
    return output._replace(sample_rate=rate, frames=None, bit_rate=bit_rate, variable_bit_rate=variable)
