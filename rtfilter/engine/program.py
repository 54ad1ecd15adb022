"""A chain, turned into the list of operations that the crossfader runs."""

from collections.abc import Callable, Sequence
from itertools import groupby

import numpy as np

from rtfilter.analysis.ringing import ringing_time
from rtfilter.chain import UNSTABLE_GAIN, Chain, Filter
from rtfilter.engine.assembler import DIRECT_TAPS, SINC_LOBES, Assembler
from rtfilter.engine.kernels.crossfader import LONG_HISTORY, PROGRAM, STEP
from rtfilter.engine.kernels.shared import Shared
from rtfilter.engine.native.memory import Memory, address_of
from rtfilter.spec.preset import Quantization

_PRIMING_TIME = 15e6  # ns that may be spent on an IIR filter's past, since a swap should be heard at once
_FORGOTTEN = 20  # nepers, or 170 dB: by then a recursive filter has forgotten how it started
_CATCH_UP_LOAD = 0.15  # the share of real time that a late program may take to catch up
_LOUDEST_ERROR = 0.5  # make-up gain that suits round-off noise would make an overflow deafening
_FFT_NOISE_BITS = 20  # an FFT leaves errors far below this share of a last bit; unremoved, `floor` would magnify them


class Program:
    """The memory of one chain on one crossfader. It must stay alive until it is `released`."""

    def __init__(self, chain: Chain, channels: int, live: bool) -> None:
        self._memory = Memory()
        record = self._memory.record(PROGRAM, gain=chain.gain, wraps=chain.quantization.overflow == "wrap")
        self.address = address_of(record)
        self._released = Shared(record, "released")
        assembler = Assembler(self._memory, range(channels), chain.quantization, overflow_counter=self.address)
        record["buffers"] = bus = assembler.new_bus()
        _assemble(assembler, bus, chain, channels)
        steps = np.array([(each.kernel.address, each.state) for each in assembler.operations], STEP)
        record["steps"], record["step_count"] = self._memory.keep(steps), len(steps)
        cost = 1 + sum(each.cost for each in assembler.operations)
        ringing = ringing_time(chain.filters, _FORGOTTEN, lags=2, slowest=LONG_HISTORY)
        record["priming"] = finite_memory(chain) + min(ringing, _PRIMING_TIME / cost)
        record["catch_up"] = max(2, _CATCH_UP_LOAD * 1e9 / chain.sample_rate / cost) if live else LONG_HISTORY

    @property
    def released(self) -> bool:
        return bool(self._released.get())


def _assemble(assembler: Assembler, bus: int, chain: Chain, channels: int) -> None:
    monitor = chain.monitor
    reference = bus if monitor.listen == "output" else assembler.copy(bus)
    paths = chain.signal_paths(channels)
    _add_paths(assembler, bus, paths, _add_quantized_path)
    if monitor.listen == "error":
        _add_paths(assembler, reference, paths, _add_ideal_path)
        assembler.add(bus, reference, -1)
    elif monitor.listen == "removed":
        _delay_each(assembler, reference, monitor.input_delay, channels)
        assembler.scale(bus, -1)
        assembler.add(bus, reference)
    assembler.resample(bus, monitor.decimation)
    if monitor.gain:
        assembler.scale(bus, 10 ** (monitor.gain / 20), bound=_LOUDEST_ERROR if monitor.listen == "error" else np.inf)
    assembler.delay(bus, monitor.delay)
    if not chain.stable:
        assembler.scale(bus, UNSTABLE_GAIN, bound=UNSTABLE_GAIN)


def _delay_each(assembler: Assembler, bus: int, frames: int | tuple[int, ...], channels: int) -> None:
    if not isinstance(frames, tuple):
        assembler.delay(bus, frames)
        return
    for channel, own_frames in enumerate(frames[:channels]):
        part = assembler.restricted_to([channel])
        own = part.copy(bus)
        part.delay(own, own_frames)
        part.take(bus, own)


def _add_paths(
    assembler: Assembler,
    bus: int,
    paths: list[tuple[tuple[int, ...], Chain]],
    add: Callable[[Assembler, int, Chain], None],
) -> None:
    """Kernels work on pairs of channels, so where channels differ each group is filtered on a copy of the bus."""
    if len(paths) == 1:
        add(assembler, bus, paths[0][1])
        return
    parts = [assembler.restricted_to(channels) for channels, _ in paths]
    for part, own, (_, path) in zip(parts, [part.copy(bus) for part in parts], paths, strict=True):
        add(part, own, path)
        part.take(bus, own)


def _add_ideal_path(assembler: Assembler, bus: int, chain: Chain) -> None:
    _add_filters(assembler, bus, chain.ideal.filters, Quantization())


def _add_quantized_path(assembler: Assembler, bus: int, chain: Chain) -> None:
    for bits in chain.input_words:
        assembler.convert(bus, bits)
    _add_filters(assembler, bus, chain.filters, chain.quantization)
    if chain.output_word:
        by_fft = any(each.taps is not None and len(each.taps) > DIRECT_TAPS for each in chain.filters)
        noisy = by_fft and not chain.quantization.arithmetic_bits
        assembler.convert(bus, chain.output_word, _FFT_NOISE_BITS if noisy else None)


def _add_filters(assembler: Assembler, bus: int, filters: Sequence[Filter], quantization: Quantization) -> None:
    def is_plain_cascade(each: Filter) -> bool:
        wired = each.realization is not None and (
            quantization.arithmetic_bits or not quantization.structure.startswith("cascade") or not each.verdict.stable
        )
        return each.sos is not None and not wired

    for plain, group in groupby(filters, is_plain_cascade):
        if plain:
            assembler.sections(bus, np.vstack([each.sos for each in group if each.sos is not None]))
            continue
        for each in group:
            if each.realization is not None:
                assembler.realize(bus, each.realization, each.verdict.stable)
            elif each.taps is not None:
                assembler.convolve(bus, each.taps)


def finite_memory(chain: Chain) -> int:
    """The frames of past input that the output depends on, apart from the ringing of poles."""
    longest = max(sum(each.order + 2 for each in path.filters) for _, path in chain.signal_paths())
    monitor = chain.monitor
    reconstruction = 2 * SINC_LOBES * monitor.decimation if monitor.decimation > 1 else 0
    return longest + monitor.delay + int(np.max(monitor.input_delay)) + reconstruction
