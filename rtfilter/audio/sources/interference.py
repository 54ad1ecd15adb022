"""Something to remove: hum, a whistle, hiss or rumble, to be mixed into a source before the filter.

A level is in dBFS as AES17 defines it: the sound has the power of a sine whose peak is that far below full scale.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from rtfilter.errors import SpecError
from rtfilter.spec.units import Quantity, format_hertz, parse_decibels, parse_frequency, to_hertz
from rtfilter.spec.words import quoted

if TYPE_CHECKING:
    from rtfilter.chain import Floats


class Kind(NamedTuple):
    """`harmonics` are the amplitudes of a tone's partials. A noise has none, and lies above or below its frequency."""

    summary: str
    frequency: float
    level: float
    harmonics: tuple[float, ...] = ()
    lies_above: bool = False


KINDS = {
    "hum": Kind("mains hum with its harmonics", 50.0, -24.0, harmonics=(1, 0.7, 0.7, 0.35, 0.45, 0.2, 0.25, 0.1)),
    "whistle": Kind("one steady tone", 2500.0, -26.0, harmonics=(1,)),
    "hiss": Kind("noise above a frequency", 4000.0, -32.0, lies_above=True),
    "rumble": Kind("noise below a frequency", 80.0, -20.0),
}
LOUDEST = -6.0  # dBFS
MAX_ADDITIONS = 16
_QUIETEST = -140.0
_LOUDEST_TOGETHER = -2.9  # two at the loudest
_LOWEST = 1.0  # Hz
_SHORTEST_SECONDS, _LONGEST_SECONDS = 4, 10
_NOISE_ORDER = 4


@dataclass(frozen=True)
class Addition:
    """`frequency` and `level` are None where the kind's usual ones are meant. `str` gives text that parses back."""

    kind: str
    frequency: Quantity | None = None
    level: float | None = None

    def __str__(self) -> str:
        frequency = f"{self.frequency:.15g}" if isinstance(self.frequency, float) else self.frequency
        return self.kind + (f":{frequency}" if frequency else "") + ("" if self.level is None else f"@{self.level:g}")

    @property
    def amplitude(self) -> float:
        """The peak of a sine with the same power."""
        return float(10 ** ((KINDS[self.kind].level if self.level is None else self.level) / 20))

    def hertz(self, sample_rate: float) -> float:
        if self.frequency is None:
            usual = KINDS[self.kind].frequency
            return usual if usual < 0.45 * sample_rate else sample_rate / 4
        frequency, nyquist = to_hertz(self.frequency, sample_rate), sample_rate / 2
        if not _LOWEST <= frequency < nyquist:
            limits = f"from 1 Hz to below half the sample rate ({format_hertz(nyquist)})"
            raise SpecError(f"{self.kind} goes {limits}, and this is {format_hertz(frequency)}", "add")
        return frequency

    def tones(self, sample_rate: float) -> list[tuple[float, float]]:
        """The frequency and amplitude of each partial below half the sample rate; none for a noise."""
        fundamental, shares = self.hertz(sample_rate), KINDS[self.kind].harmonics
        partials = [(n * fundamental, share) for n, share in enumerate(shares, 1) if n * fundamental < sample_rate / 2]
        total = math.hypot(*(share for _, share in partials))
        return [(frequency, self.amplitude * share / total) for frequency, share in partials]


def parse_addition(text: str) -> Addition:
    """Reads ``KIND[:HZ][@DBFS]``, such as ``hum:60`` or ``whistle:2.5k@-30``."""
    rest, has_level, level = text.partition("@") if isinstance(text, str) else ("", "", "")
    name, has_frequency, frequency = rest.partition(":")
    kind = name.strip().lower()
    if kind not in KINDS:
        example = "with a frequency and a level if you like, as in whistle:2500@-30"
        raise SpecError(f"expected hum, whistle, hiss or rumble, {example}; not {quoted(text)}", "add")
    try:
        hertz = parse_frequency(frequency) if has_frequency else None
        decibels = parse_decibels(level.strip().lower().removesuffix("fs")) if has_level else None
    except SpecError as error:
        raise SpecError(f"in {quoted(text)}, {error.reason}", "add") from None
    if isinstance(hertz, float) and hertz < _LOWEST:
        raise SpecError(f"{kind} needs a frequency of 1 Hz or more, not {quoted(frequency)}", "add")
    if decibels is not None and not _QUIETEST <= decibels <= LOUDEST:
        limits = f"from {_QUIETEST:g} to {LOUDEST:g} dBFS, where 0 would be full scale"
        raise SpecError(f"the level of {kind} goes {limits}; not {quoted(level)}", "add")
    return Addition(kind, hertz, decibels)


def check_additions(additions: Sequence[Addition]) -> None:
    """Refuses additions that are too many, or too loud together."""
    if len(additions) > MAX_ADDITIONS:
        raise SpecError(f"at most {MAX_ADDITIONS} sounds can be added, and these are {len(additions)}", "add")
    # Those of one kind and frequency are in phase, and so their amplitudes add.
    alike: dict[tuple[str, Quantity], float] = {}
    for each in additions:
        key = (each.kind, each.frequency or KINDS[each.kind].frequency)
        alike[key] = alike.get(key, 0) + each.amplitude
    if alike and (level := 20 * math.log10(math.hypot(*alike.values()))) > _LOUDEST_TOGETHER:
        raise SpecError(f"together these come to {level:+.1f} dBFS: turn them down to -3 dBFS or less", "add")


def _loop_length(frequencies: Sequence[float], sample_rate: float) -> int:
    """The number of samples that comes nearest to holding a whole number of cycles of every frequency."""
    import numpy as np

    for seconds in (_SHORTEST_SECONDS, _LONGEST_SECONDS):
        length = max(2, round(seconds * sample_rate))
        if all(abs(math.remainder(each * length / sample_rate, 1)) < 1e-7 for each in frequencies):
            return length
    lengths = np.arange(max(2, length // 2, length - 250_000), length + 1)
    worst = np.zeros(len(lengths))
    for frequency in frequencies:
        cycles = lengths * (frequency / sample_rate)
        worst = np.maximum(worst, np.abs(cycles - np.round(cycles)))
    return int(lengths[np.argmin(worst)])


def interference(additions: Sequence[Addition], sample_rate: float) -> "Floats":
    """The sum of `additions`, as one period of a seamless mono loop."""
    import numpy as np

    check_additions(additions)
    if not additions:
        return np.zeros(1)
    length = _loop_length([each.hertz(sample_rate) for each in additions if KINDS[each.kind].harmonics], sample_rate)
    spectrum = np.zeros(length // 2 + 1, complex)
    random = np.random.default_rng(5)
    for each in additions:
        kind, hertz = KINDS[each.kind], each.hertz(sample_rate)
        cycles = max(1, round(hertz * length / sample_rate))
        for number, (_, amplitude) in enumerate(each.tones(sample_rate), 1):
            spectrum[min(number * cycles, (length - 1) // 2)] += -1j * amplitude
        if not kind.harmonics:
            ratios = np.arange(1, len(spectrum)) / cycles
            shape = 1 / np.hypot(1, ratios ** (-_NOISE_ORDER if kind.lies_above else _NOISE_ORDER))
            shape *= ratios / np.hypot(ratios, 0.2)  # what is far too low to hear would only move the loudspeaker
            noise = shape * (random.standard_normal(len(shape)) + 1j * random.standard_normal(len(shape)))
            spectrum[1:] += noise * (each.amplitude / np.linalg.norm(noise))
    return np.fft.irfft(spectrum * (length / 2), length)
