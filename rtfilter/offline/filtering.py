"""One audio file through a preset, in constant memory. Reading, filtering and writing each have a thread."""

import math
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from itertools import chain as joined
from pathlib import Path

import numpy as np

from rtfilter.analysis.effects import concerns
from rtfilter.analysis.phase import linear_phase
from rtfilter.analysis.ringing import ringing_time
from rtfilter.audio.files.reading import BLOCK_SAMPLES, known_frames, open_whole, read_blocks
from rtfilter.chain import Chain, Floats
from rtfilter.design.build import build
from rtfilter.engine.processor import Processor
from rtfilter.errors import Cancelled, RtfilterError, SpecError
from rtfilter.formats.atomic import check_writable
from rtfilter.offline.encoding import Encoding, choose_encoding
from rtfilter.offline.writing import Writer, open_writer
from rtfilter.spec.preset import Preset
from rtfilter.spec.units import format_hertz

_DESIGNING = threading.Lock()  # so that files at one rate share one design, through the design cache
_RUNG_OUT = 1e-7  # under the last bit of a 24-bit file
_LONGEST_RINGING = 60  # seconds


@dataclass(frozen=True)
class Settings:
    """The options of `apply`. A rate, channel count or sample format of None keeps the input's."""

    preset: Preset
    sample_rate: int | None = None
    channels: int | None = None
    sample_format: str | None = None
    tail: bool = False
    remove_delay: bool = False
    force: bool = False


def filter_file(
    settings: Settings, source: Path, destination: Path, progress: Callable[[float], None], cancel: threading.Event
) -> list[str]:
    """Filters `source` into `destination`, and returns notes for the user. `progress` is given the share done."""
    with open_whole(source) as file:
        check_writable(destination, settings.force)
        rate, channels = settings.sample_rate or file.samplerate, settings.channels or file.channels
        if channels != file.channels and 1 not in (channels, file.channels):
            raise RtfilterError(f"{source}: {file.channels} channels can be kept or mixed to 1, not made {channels}")
        chain = _designed(settings.preset, source, file.samplerate, cancel)
        notes = _design_notes(chain)
        delay = _linear_phase_delay(chain, notes) if settings.remove_delay else 0
        extra = max(_tail_frames(chain, notes), delay) if settings.tail else delay
        frames = (known_frames(file) or 0) + extra
        given = Encoding(file.format, file.subtype)
        samples = frames * channels * rate // file.samplerate
        encoding = choose_encoding(source, given, destination, settings.sample_format, samples)
        if not (settings.sample_format or given.lossy or encoding.lossy) and given.bits != encoding.bits:
            notes.append(f"{encoding.container} cannot hold {given} samples, so they are written as {encoding}")
        processor = Processor(chain, file.channels)
        tags = file.copy_metadata()
        not_finite = 0

        def filtered(blocks: Iterator[Floats]) -> Iterator[Floats]:
            nonlocal not_finite
            done = 0
            for block in blocks:
                if cancel.is_set():
                    raise Cancelled("interrupted")
                if not given.clips:  # only a float file can hold NaN or infinity
                    not_finite += block.size - int(np.count_nonzero(np.isfinite(block)))
                yield processor.process(block)[max(delay - done, 0) :]
                done += len(block)
                progress(min(done / (frames or math.inf), 1))

        with (
            open_writer(destination, encoding, rate, channels, tags, settings.force) as writer,
            ThreadPoolExecutor(1) as reading,
            ThreadPoolExecutor(1) as writing,
        ):
            blocks = filtered(joined(_read_ahead(reading, read_blocks(file, source)), _silence(extra, file.channels)))
            if rate != file.samplerate:
                blocks = _resampled(blocks, file.samplerate, rate, file.channels)
            _write_behind(writing, writer, (_mixed(block, channels) for block in blocks))
            if not writer.frames:
                raise RtfilterError(f"{source} is too short to give one frame at {format_hertz(rate)}")
            file.close()  # Windows cannot replace an open file, and the destination may be the source
    if not_finite:
        notes.append(f"the input has NaN or infinity in {not_finite} of its samples, which were taken as silence")
    return notes + _level_notes(writer, processor.overflows, chain)


def _designed(preset: Preset, source: Path, sample_rate: int, cancel: threading.Event) -> Chain:
    try:
        with _DESIGNING:
            return build(preset, sample_rate, cancel=cancel)
    except SpecError as error:
        raise RtfilterError(f"{source} ({format_hertz(sample_rate)}): {error}") from None


def _design_notes(chain: Chain) -> list[str]:
    """The chain's warnings, less its forecast of clipping, since what really clips is counted."""
    notes: list[str] = [note for note in chain.notes if note.kind != "loud"]
    return notes + [note for each in chain.filters for note in concerns(each)]


def _linear_phase_delay(chain: Chain, notes: list[str]) -> int:
    """The delay of the linear-phase filters, in whole frames. Adds to `notes` what a shift cannot remove."""
    found = [None if each.taps is None else linear_phase(each.taps) for each in chain.filters]
    delay = sum(each[1] for each in found if each)
    if None in found:
        which = "some filters do" if any(found) else "the filter does"
        notes.append(f"{which} not have linear phase; that delay depends on the frequency, and is not removed")
    if delay % 1:
        notes.append(f"the delay is {delay:g} samples, so half a sample remains; an odd number of taps avoids that")
    return math.floor(delay)


def _tail_frames(chain: Chain, notes: list[str]) -> int:
    """How long the chain rings after its input ends: each filter's order, plus the decay of the slowest pole."""
    frames = sum(each.order for each in chain.filters)
    ringing = ringing_time(chain.filters, -math.log(_RUNG_OUT))
    longest = _LONGEST_RINGING * chain.sample_rate
    if ringing > longest:
        notes.append(f"the filter rings for longer than the {_LONGEST_RINGING} s of tail that were added")
    return frames + math.ceil(min(ringing, longest))


def _read_ahead(thread: ThreadPoolExecutor, blocks: Iterator[Floats]) -> Iterator[Floats]:
    def fetch() -> Floats | None:
        return next(blocks, None)

    coming = [thread.submit(fetch), thread.submit(fetch)]
    while (block := coming.pop(0).result()) is not None:
        coming.append(thread.submit(fetch))
        yield block


def _write_behind(thread: ThreadPoolExecutor, writer: Writer, blocks: Iterator[Floats]) -> None:
    pending: list[Future[None]] = []
    for block in blocks:
        pending.append(thread.submit(writer.write, block))
        if len(pending) > 2:
            pending.pop(0).result()
    for each in pending:
        each.result()


def _silence(frames: int, channels: int) -> Iterator[Floats]:
    step = BLOCK_SAMPLES // channels
    return (np.zeros((min(step, frames - done), channels)) for done in range(0, frames, step))


def _resampled(blocks: Iterator[Floats], old_rate: int, new_rate: int, channels: int) -> Iterator[Floats]:
    import soxr

    stream = soxr.ResampleStream(old_rate, new_rate, channels, dtype="float64", quality="VHQ")
    step = max(1, BLOCK_SAMPLES // channels * old_rate // new_rate)  # going up, a whole block would swell
    for block in blocks:
        for start in range(0, len(block), step):
            yield stream.resample_chunk(block[start : start + step])
    yield stream.resample_chunk(np.zeros((0, channels)), last=True)


def _mixed(block: Floats, channels: int) -> Floats:
    if block.shape[1] == channels:
        return block
    return block.mean(axis=1, keepdims=True) if channels == 1 else block.repeat(channels, axis=1)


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
