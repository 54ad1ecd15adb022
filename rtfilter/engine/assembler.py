"""Building the list of operations that filters every channel."""

from collections.abc import Callable, Sequence

import numpy as np

from rtfilter.chain import DITHER_SEED, Floats, Realization
from rtfilter.engine.kernels import BUFFER, HUGE, Operation, routing
from rtfilter.engine.kernels.direct import direct
from rtfilter.engine.kernels.partitioned import Partitions
from rtfilter.engine.kernels.sections import sections
from rtfilter.engine.kernels.structures import stage
from rtfilter.engine.kernels.words import WORD, converter
from rtfilter.engine.native.memory import Memory
from rtfilter.spec.keys import ROUNDINGS
from rtfilter.spec.limits import MAX_CHANNELS
from rtfilter.spec.preset import Quantization

DIRECT_TAPS = 256  # up to here a direct sum is fastest
# From so many taps, these lengths of partition are fastest. A still longer FFT would take too much of one audio block.
_BLOCKS = {0: (128,), 1536: (32, 512), 14_336: (128, 2048), 49_152: (32, 512, 8192)}
_EXACT_IN_FLOAT = 2.0**46  # below this accumulator value, an FFT's error is far under half of its last bit
_INTEGER_TAPS = 4096  # a longer filter could not be summed as integers in real time
_VALUE_BYTES = 8
SINC_LOBES = 24  # on each side of the sinc that reconstructs a decimated signal


def _lane(channel: int) -> int:
    """The offset of a channel's first sample on a bus, in bytes."""
    return (channel // 2 * BUFFER + channel % 2) * _VALUE_BYTES


class Assembler:
    """Each method appends operations that work in place on a `bus`: the address of a buffer per channel pair."""

    def __init__(
        self, memory: Memory, channels: Sequence[int], quantization: Quantization, overflow_counter: int
    ) -> None:
        self.operations: list[Operation] = []
        self._memory = memory
        self._channels = channels
        self._pairs = sorted({channel // 2 for channel in channels})
        self._quantization = quantization
        self._overflow_counter = overflow_counter
        self._generators = 0

    def restricted_to(self, channels: Sequence[int]) -> "Assembler":
        """An assembler that appends to the same list for some channels. It may spoil the others of their pairs."""
        part = Assembler(self._memory, channels, self._quantization, self._overflow_counter)
        part.operations = self.operations
        return part

    def take(self, bus: int, other: int) -> None:
        """Put this assembler's channels from `other` on `bus`, and leave the rest."""
        self.operations += [
            routing.take(self._memory, bus + _lane(each), other + _lane(each)) for each in self._channels
        ]

    def new_bus(self) -> int:
        return self._memory.reserve((self._pairs[-1] + 1) * BUFFER)

    def copy(self, bus: int) -> int:
        """A new bus that carries what `bus` does at this point."""
        other = self.new_bus()
        self._each_pair(lambda at: routing.copy(self._memory, other + at, bus + at))
        return other

    def scale(self, bus: int, gain: float, bound: float = np.inf) -> None:
        self._each_pair(lambda at: routing.copy(self._memory, bus + at, bus + at, gain, bound))

    def add(self, bus: int, other: int, gain: float = 1.0) -> None:
        self._each_pair(lambda at: routing.mix(self._memory, bus + at, (bus + at, 1.0), (other + at, gain)))

    def delay(self, bus: int, frames: int) -> None:
        if frames > 0:
            self._each_pair(lambda at: routing.delay(self._memory, bus + at, frames))

    def resample(self, bus: int, factor: int) -> None:
        """Keep one sample in `factor`, and fill the gaps by sinc interpolation. Whatever aliases is left to alias."""
        if factor > 1:
            times = np.arange(-SINC_LOBES * factor, SINC_LOBES * factor + 1) / factor
            self._each_pair(lambda at: routing.sample(self._memory, bus + at, factor))
            self.convolve(bus, np.sinc(times) * np.kaiser(len(times), 8) / factor)

    def sections(self, bus: int, sos: Floats) -> None:
        self._each_pair(lambda at: sections(self._memory, bus + at, sos))

    def convolve(self, bus: int, taps: Floats) -> None:
        if np.count_nonzero(taps) <= 1:
            place = int(np.abs(taps).argmax())
            self.delay(bus, place)
            self.scale(bus, taps[place])
        elif len(taps) <= DIRECT_TAPS:
            self._each_pair(lambda at: direct(self._memory, bus + at, taps))
        else:
            source = self.copy(bus)
            blocks = _BLOCKS[max(least for least in _BLOCKS if least <= len(taps))]
            self.convolve(bus, taps[: blocks[0]])
            for block, end in zip(blocks, [*blocks[1:], len(taps)], strict=True):
                self._add_partitions(bus, source, taps[:end], block)

    def convert(self, bus: int, bits: int, shift: int | None = None, dither: bool = True) -> None:
        """Store each sample in a word. With `shift`, it is first taken to the nearest 2**-shift of the last bit."""
        self._each_channel(lambda lane, word: converter(self._memory, lane, word), bus, bits, shift, dither)

    def realize(self, bus: int, realization: Realization, stable: bool) -> None:
        """Run a filter in its structure, with the quantization's arithmetic."""
        bits = self._quantization.arithmetic_bits
        shift = realization.shift if bits else None
        if realization.form == "fir":
            taps = realization.stages[0].b
            exact = bits is None or shift is None or np.abs(taps).sum() * 2.0 ** (shift + bits - 1) < _EXACT_IN_FLOAT
            if exact or len(taps) > _INTEGER_TAPS:
                self.convolve(bus, taps)
                if bits:
                    self.convert(bus, bits, shift if exact else None)
                return

        def run(on: int, b: Floats, a: Floats) -> None:
            unit = 2.0 ** (shift or 0)
            self._each_channel(
                lambda lane, word: stage(self._memory, lane, word, realization.form, b * unit, a * unit),
                on,
                bits,
                shift,
                bound=HUGE if stable else 1.0,
            )

        first, *others = realization.stages
        buses = [self.copy(bus) if realization.parallel else bus for _ in others]
        run(bus, *first)
        for other, coefficients in zip(buses, others, strict=True):
            run(other, *coefficients)
            if realization.parallel:
                self.add(bus, other)
        if realization.parallel and bits:
            self.convert(bus, bits, dither=False)

    def _add_partitions(self, bus: int, source: int, taps: Floats, block: int) -> None:
        partitions = Partitions(self._memory, taps[block:], block)
        self._each_pair(lambda at: partitions.added(source + at, bus + at))

    def _each_pair(self, operation: Callable[[int], Operation]) -> None:
        self.operations += [operation(pair * BUFFER * _VALUE_BYTES) for pair in self._pairs]

    def _each_channel(
        self,
        operation: Callable[[int, int], Operation],
        bus: int,
        bits: int | None,
        shift: int | None,
        dither: bool = True,
        bound: float = HUGE,
    ) -> None:
        """Append `operation(lane, word)` for each channel, with a word and a dither generator of its own."""
        quantization = self._quantization
        for channel in self._channels:
            seed = DITHER_SEED * (1 + channel + MAX_CHANNELS * self._generators) % 2**64
            word = self._memory.state(
                WORD,
                rounds=bits is not None,
                bound=bound,
                scale=2.0 ** ((bits or 1) - 1),
                exact=shift is not None,
                shift=shift or 0,
                rounding=ROUNDINGS.index(quantization.rounding),
                wraps=quantization.overflow == "wrap",
                dither=seed if dither and quantization.dither == "triangular" else 0,
                overflows=self._overflow_counter,
            )
            self.operations.append(operation(bus + _lane(channel), word))
        self._generators += dither and bits is not None
