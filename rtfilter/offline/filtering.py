"""One audio file through a preset, in constant memory."""

import contextlib
import math
import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain as joined
from pathlib import Path
from typing import IO

import numpy as np

from rtfilter.analysis.effects import concerns
from rtfilter.audio.files.opening import STANDARD_STREAM, is_pipe, open_pipe, open_whole
from rtfilter.audio.files.reader import BLOCK_SAMPLES, AudioReader
from rtfilter.audio.files.speakers import with_channels
from rtfilter.audio.files.wav import Bytes, WavReader, decode_samples
from rtfilter.chain import Chain, Floats
from rtfilter.design.build import build
from rtfilter.engine.files import FileProcessor
from rtfilter.errors import Cancelled, RtfilterError, SpecError
from rtfilter.formats.atomic import is_stream
from rtfilter.offline.overlap import ahead, write_behind
from rtfilter.offline.pcm.words import unpacked
from rtfilter.offline.planning import Settings, check_request, plan_output
from rtfilter.offline.storing import open_output
from rtfilter.offline.timing import is_wanted_delay, linear_phase_delays, shifted, tail_frames
from rtfilter.offline.writers.writer import Writer
from rtfilter.offline.zero_phase import ZeroPhase
from rtfilter.spec.preset import Preset
from rtfilter.spec.units import format_hertz

_DESIGNING = threading.Lock()  # so that files at one rate share one design, through the design cache
_SPOOLING = 0.25  # the share of a zero-phase run that reading the input is taken to be


def filter_file(
    settings: Settings, source: Path, destination: Path, progress: Callable[[float], None], cancel: threading.Event
) -> list[str]:
    """Filters `source` into `destination`, and returns notes for the user. `progress` is given the share done."""

    def report(share: float) -> None:
        if cancel.is_set():
            raise Cancelled("interrupted")
        progress(min(share, 1))

    piped = is_pipe(source)
    with open_pipe(source) if piped else open_whole(source) as audio, contextlib.ExitStack() as stack:
        check_request(settings, audio, destination)
        chain = _designed(settings.preset, audio, cancel)
        notes = _design_notes(chain, audio.channels)
        chain, shifts, added = _timed(settings, chain, audio.channels, notes)
        output, order = plan_output(settings, audio, destination, added, notes)
        processor = FileProcessor(chain, audio.channels)
        writer = stack.enter_context(open_output(audio, output, settings.force, notes))

        blocks = _read(audio, processor.block_frames, notes)
        if not piped:  # a thread that waits on a pipe could not be stopped
            blocks = stack.enter_context(contextlib.closing(ahead(blocks)))
        silence = added + max(-min(shifts), 0)
        blocks = joined(blocks, _silence(silence, processor.block_frames, audio.channels))
        frames = audio.frames or audio.estimated_frames
        weight = _SPOOLING if settings.zero_phase else 1
        blocks = _reported(blocks, weight / (frames + silence) if frames else 0, report)
        counter: FileProcessor | ZeroPhase = processor
        if settings.zero_phase:
            spool = stack.enter_context(_spool_beside(destination))
            counter = ZeroPhase(chain, audio.channels, spool, lambda share: report(weight + (1 - weight) * share))
            blocks = counter.filtered(blocks, processor.block_frames)
        else:
            blocks = _filtered(blocks, processor)
        blocks = shifted(blocks, shifts)
        if output.sample_rate != audio.sample_rate:
            blocks = _resampled(blocks, audio.sample_rate, output.sample_rate, audio.channels)
        blocks = (with_channels(block if order is None else block[:, order], output.channels) for block in blocks)
        if destination == STANDARD_STREAM:
            for block in blocks:
                writer.write(block)
        else:
            write_behind(writer.write, blocks)
    return audio.notes + notes + _level_notes(writer, counter.overflows, chain)


def _designed(preset: Preset, audio: AudioReader, cancel: threading.Event) -> Chain:
    try:
        with _DESIGNING:
            return build(preset, audio.sample_rate, cancel=cancel)
    except SpecError as error:
        raise RtfilterError(f"{audio.name} ({format_hertz(audio.sample_rate)}): {error}") from None


def _design_notes(chain: Chain, channels: int) -> list[str]:
    """The chain's warnings, less its forecast of clipping, since what really clips is counted."""
    notes: list[str] = [note for note in (*chain.notes, *chain.skipped_on(channels)) if note.kind != "loud"]
    running = (each for each in chain.filters if any(map(each.runs_on, range(channels))))
    return list(dict.fromkeys(notes + [note for each in running for note in concerns(each)]))


def _timed(settings: Settings, chain: Chain, channels: int, notes: list[str]) -> tuple[Chain, list[int], int]:
    """The chain to run, the frames by which each channel is shifted after it, and the frames added to the length."""
    removed = [0] * channels
    if settings.remove_delay and not settings.zero_phase:
        removed = linear_phase_delays(chain, channels, notes)
    added = tail_frames(chain, removed, notes) if settings.tail else 0
    if not settings.zero_phase:
        return chain, [-each for each in removed], added
    notes.append("filtered forward and backward: there is no phase shift, and the preset's gain in dB doubles")
    delays = [each for each in chain.filters if is_wanted_delay(each)]  # the backward pass would undo them
    shifts = [sum(each.order for each in delays if each.runs_on(channel)) for channel in range(channels)]
    return replace(chain, filters=tuple(each for each in chain.filters if each not in delays)), shifts, added


def _decode_quickly(data: Bytes, subtype: str) -> Floats:
    samples = unpacked(data, subtype)
    return decode_samples(data, subtype) if samples is None else samples


def _read(audio: AudioReader, step: int, notes: list[str]) -> Iterator[Floats]:
    if isinstance(audio, WavReader):
        audio.decode = _decode_quickly
    not_finite = 0
    for block in audio.blocks(step):
        if audio.subtype in ("FLOAT", "DOUBLE"):
            not_finite += block.size - int(np.count_nonzero(np.isfinite(block)))
        yield block
    if not_finite:
        notes.append(f"the input has NaN or infinity in {not_finite} of its samples, which were taken as silence")


def _silence(frames: int, step: int, channels: int) -> Iterator[Floats]:
    return (np.zeros((min(step, frames - done), channels)) for done in range(0, frames, step))


def _reported(blocks: Iterator[Floats], share_of_a_frame: float, report: Callable[[float], None]) -> Iterator[Floats]:
    done = 0
    for block in blocks:
        report(done * share_of_a_frame)
        done += len(block)
        yield block


def _filtered(blocks: Iterator[Floats], processor: FileProcessor) -> Iterator[Floats]:
    for block in blocks:
        processor.process(block)
        yield block


@contextlib.contextmanager
def _spool_beside(destination: Path) -> Iterator[IO[bytes]]:
    """A file with no name, on the output's disk, since the system's temporary folder may be in memory."""
    import tempfile

    nowhere = destination == STANDARD_STREAM or is_stream(destination)
    with tempfile.TemporaryFile(dir=None if nowhere else destination.parent) as file:
        yield file


def _resampled(blocks: Iterator[Floats], old_rate: int, new_rate: int, channels: int) -> Iterator[Floats]:
    import soxr

    stream = soxr.ResampleStream(old_rate, new_rate, channels, dtype="float64", quality="VHQ")
    step = max(1, BLOCK_SAMPLES // channels * old_rate // new_rate)  # going up, a whole block would swell
    for block in blocks:
        for start in range(0, len(block), step):
            yield stream.resample_chunk(block[start : start + step])
    yield stream.resample_chunk(np.zeros((0, channels)), last=True)


def _level_notes(writer: Writer, overflows: int, chain: Chain) -> list[str]:
    notes = []
    if writer.peak > 1:
        over = 20 * math.log10(writer.peak)
        cut = math.floor(over * 10 + 1.01) / 10  # upward, with room for rounding
        if writer.clipped:
            samples = f"{writer.clipped} sample{'s' if writer.clipped > 1 else ''}"
            notes.append(f"{samples} clipped (peak {over:+.2f} dBFS); a further gain of -{cut:g} dB avoids it")
        else:
            notes.append(f"a float file keeps the peak of {over:+.2f} dBFS; a further gain of -{cut:g} dB avoids it")
    if overflows:
        effect = "wrapped around" if chain.quantization.overflow == "wrap" else "saturated"
        notes.append(f"{overflows} fixed-point values overflowed and {effect}; a lower gain may avoid it")
    return notes
