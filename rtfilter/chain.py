"""Designed filters: the immutable data that passes from the design core to the engine, the screen and the exports."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from rtfilter.errors import RtfilterError
from rtfilter.spec.filter import FilterSpec, channel_name, channels_of
from rtfilter.spec.preset import Preset, Quantization
from rtfilter.spec.target import Region, Target

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]

DITHER_SEED = 0x9E3779B97F4A7C15  # times (1 + channel + 32 n), for the nth word along the path
UNSTABLE_GAIN = 0.1  # an unstable quantized filter is held to full scale, then turned down by 20 dB

Form = Literal["df1", "df2", "df2t", "fir"]  # direct form I, II, II transposed, or a tapped delay line
NoteKind = Literal["loud", "rate", "ignored", "skipped", "adjusted", "inexact", "poor"]


class Note(str):
    """A sentence that the user should read about a design. Code tells notes apart by `kind`, never by their words."""

    kind: NoteKind

    def __new__(cls, kind: NoteKind, text: str) -> Self:
        note = super().__new__(cls, text)
        note.kind = kind
        return note

    def __getnewargs__(self) -> tuple[NoteKind, str]:  # type: ignore[override]  # so that pickle keeps the kind
        return self.kind, str(self)


class Step(NamedTuple):
    """One worked step of a design, with this spec's numbers."""

    title: str
    lines: tuple[str, ...]


class Prototype(NamedTuple):
    """The analog filter behind a digital one, in rad/s. Its gain is sign × exp(log_gain), which cannot overflow."""

    zeros: Complexes
    poles: Complexes
    log_gain: float
    sign: float = 1.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Design:
    """What a design method returns: `sos` (rows of b0 b1 b2 1 a1 a2, with the whole gain) or `taps`, never both."""

    sos: Floats | None = None
    taps: Floats | None = None
    order: int  # the pole count; for an FIR filter, one less than its length
    prototype: Prototype | None = None
    window: Floats | None = None  # the taper of a design by the window method
    bands: tuple[Region, ...] = ()  # those over which an equiripple design levelled its error, with their weights
    steps: tuple[Step, ...] = ()
    notes: tuple[Note, ...] = ()  # what the user should know about the result


@dataclass(frozen=True)
class Verdict:
    """What a filter achieves. `meets` is None when there were no tolerances to measure it against."""

    meets: bool | None
    ripple: float | None  # dB, peak to peak, in the worst passband
    attenuation: float | None  # dB, at the highest point of any stopband
    peak: float  # dB, the highest gain at any frequency
    stable: bool = True
    misses: tuple[str, ...] = ()  # a sentence for each tolerance that is missed


class Stage(NamedTuple):
    """One difference equation, with a[0] = 1. In an FIR stage that is all of `a`."""

    b: Floats
    a: Floats


@dataclass(frozen=True, eq=False)
class Realization:
    """A filter in one structure. Its stages run in series, or side by side and summed if `parallel`.

    With `fraction_bits`, every coefficient is a whole multiple of 2**-fraction_bits.
    """

    form: Form
    stages: tuple[Stage, ...]
    parallel: bool = False
    fraction_bits: int | None = None

    @property
    def shift(self) -> int | None:
        """An integer accumulator's fraction bits; None if the coefficients are not integers that fit 32 bits."""
        if self.fraction_bits is None:
            return None
        shift = max(self.fraction_bits, 0)
        largest = max(np.abs(coefficients).max() for stage in self.stages for coefficients in stage)
        return shift if largest * 2.0**shift <= 2.0**31 else None


@dataclass(frozen=True, eq=False, kw_only=True)
class Filter(Design):
    """A measured design. `sos` or `taps`, and the verdict, are those of what plays: quantized, if that was asked.

    `realization` and `ideal` (the same filter before quantizing) are set when coefficients or arithmetic are quantized.
    """

    target: Target
    verdict: Verdict
    realization: Realization | None = None
    ideal: "Filter | None" = None

    def __post_init__(self) -> None:
        # SciPy's sosfilt refuses a read-only array, so each filter owns a private copy instead.
        for name in ("sos", "taps"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, np.array(getattr(self, name), dtype=np.float64, order="C"))

    @property
    def spec(self) -> FilterSpec:
        return self.target.spec

    @property
    def sample_rate(self) -> float:
        return self.target.sample_rate

    def runs_on(self, channel: int) -> bool:
        channels = channels_of(self.spec)
        return channels is None or channel in channels

    def for_every_channel(self) -> "Filter":
        if self.spec.channel is None:
            return self
        target = replace(self.target, spec=self.spec.replace(channel=None))
        return replace(self, target=target, ideal=self.ideal and self.ideal.for_every_channel())

    @property
    def is_pure_delay(self) -> bool:
        factors = [self.taps] if self.sos is None else [*self.sos[:, :3], *self.sos[:, 3:]]
        return all(factor is not None and np.count_nonzero(factor) == 1 and factor.sum() == 1 for factor in factors)


@dataclass(frozen=True)
class Monitor:
    """What is listened to: the output, what the chain removes, or the quantization error alone."""

    listen: Literal["output", "removed", "error"] = "output"
    # Frames by which the input is held back before the output is taken from it, for "removed"; or each channel's.
    input_delay: int | tuple[int, ...] = 0
    gain: float = 0.0  # dB, last of all: make-up gain, or loudness matching
    delay: int = 0  # frames, last of all: delay alignment
    decimation: int = 1  # the output is sampled at the rate over this, with no filter before, and reconstructed


@dataclass(frozen=True, eq=False)
class Chain:
    """A preset designed at one sample rate. `filters` holds the enabled filters in order, and may be empty.

    A sample passes the preset's gain, the input converter, the filters and the output converter, in that order.
    """

    preset: Preset
    sample_rate: float
    filters: tuple[Filter, ...]
    notes: tuple[Note, ...] = ()  # about the whole chain; each filter has its own too
    monitor: Monitor = field(default_factory=Monitor)

    @property
    def gain(self) -> float:
        """The preset's gain as a factor."""
        return float(10 ** (self.preset.gain / 20))

    @property
    def stable(self) -> bool:
        return all(each.verdict.stable for each in self.filters)

    @property
    def ideal(self) -> "Chain":
        """The same chain with each filter as it was before quantizing."""
        return replace(self, filters=tuple(each.ideal or each for each in self.filters))

    @property
    def named_channels(self) -> int:
        """The number, from 1, of the highest channel that a filter names; 0 if all filters are for every channel."""
        return max((max(channels_of(each.spec) or [-1]) + 1 for each in self.filters), default=0)

    def on_channel(self, channel: int) -> "Chain":
        """The chain of the filters that one channel (from 0) runs. Responses and exports are of such a chain."""
        filters = tuple(each for each in self.filters if each.runs_on(channel))
        if len(filters) == len(self.filters):
            return self
        return self._parts.setdefault(filters, replace(self, filters=filters))

    @cached_property
    def _parts(self) -> "dict[tuple[Filter, ...], Chain]":
        """Each part is made once, since analysis is cached by a chain's identity."""
        return {}

    def signal_paths(self, channels: int | None = None) -> list[tuple[tuple[int, ...], "Chain"]]:
        """The channels (from 0) in groups that run the same filters, each with the chain of those filters.

        By default there are two channels, or as many as the filters name.
        """
        groups: dict[Chain, tuple[int, ...]] = {}
        for channel in range(channels or max(2, self.named_channels)):
            part = self.on_channel(channel)
            groups[part] = (*groups.get(part, ()), channel)
        return [(group, part) for part, group in groups.items()]

    def numbered(self, strict: bool = True) -> list[tuple[int, Filter]]:
        """Each filter of a whole chain with its place in the preset, from 1 as messages count: disabled ones too.

        Without `strict` the chain may lack its filters, as one that plays unfiltered does.
        """
        numbers = (number for number, spec in enumerate(self.preset.filters, 1) if spec.enabled)
        return list(zip(numbers, self.filters, strict=strict))

    def skipped_on(self, channels: int) -> tuple[Note, ...]:
        """A note for each filter that is skipped, because a signal of so many channels has none of its own."""
        signal = "is mono, which counts as left" if channels == 1 else f"has {channels} channels"
        notes = []
        for number, each in self.numbered(strict=False):
            if (named := channels_of(each.spec)) and min(named) >= channels:
                names = " and ".join(map(channel_name, sorted(named)))
                notes.append(Note("skipped", f"Filter {number} is skipped: it is for {names}, and the sound {signal}."))
        return tuple(notes)

    @property
    def quantization(self) -> Quantization:
        return self.preset.quantization

    @property
    def input_words(self) -> tuple[int, ...]:
        """The word lengths that the input is stored in, in order.

        Here and at the output, a word that could change nothing is left out, or it would add dither.
        """
        signal, arithmetic = self.quantization.signal_bits, self.quantization.arithmetic_bits
        if signal and arithmetic and signal <= arithmetic:
            return (signal,)
        return tuple(bits for bits in (signal, arithmetic) if bits)

    @property
    def output_word(self) -> int | None:
        signal, arithmetic = self.quantization.signal_bits, self.quantization.arithmetic_bits
        if (signal and arithmetic and arithmetic <= signal) or all(each.is_pure_delay for each in self.filters):
            return None
        return signal


def checked_chain(chain: object) -> Chain:
    if not isinstance(chain, Chain):
        raise RtfilterError(f"expected a chain, not a {type(chain).__name__}; make one with build(preset, sample_rate)")
    return chain
