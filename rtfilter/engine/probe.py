"""Finding out what a quantized chain really does, by running test signals through its arithmetic."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rtfilter.chain import Chain, Floats, Monitor
from rtfilter.engine.processor import Processor
from rtfilter.spec.limits import PROBE_LEVEL
from rtfilter.spec.preset import Quantization

_FRAMES = 1 << 14
_CHANNELS = 4  # each is a separate trial
_BURST = 1 << 10
_LONGEST_SILENCE = 32  # blocks of _FRAMES
_LOUD = 0.25  # of full scale: far above any limit cycle that is due to rounding alone


@dataclass(frozen=True)
class Measurement:
    """`snr` is in dB, for white noise at PROBE_LEVEL, against the same coefficients run with no rounding at all.

    It is None where `analysis.noise.predicted_snr` is. `overflows` counts those during that noise. `limit_cycle` is the
    peak, as a share of full scale, that is left at the output for good once a burst has stopped: 0 if there is none,
    or if dither hides it.
    """

    snr: float | None = None
    overflows: int = 0
    limit_cycle: float = 0.0
    overflow_oscillation: bool = False


def measure_quantization(chain: Chain) -> Measurement:
    """Measure the round-off noise of one channel's chain, and look for limit cycles, with seeded test signals."""
    quantization = chain.quantization
    if not chain.input_words or not chain.stable:
        return Measurement()
    chain = replace(chain, monitor=Monitor(), filters=tuple(each.for_every_channel() for each in chain.filters))
    unrounded = replace(
        chain,
        preset=chain.preset.replace(quantization=Quantization()),
        filters=tuple(replace(each, realization=None, ideal=None) for each in chain.filters),
    )
    generator = np.random.default_rng(0)
    # An FIR filter must fill before its output is steady.
    filling = sum(each.order for each in chain.filters)
    noise = generator.uniform(-1, 1, (filling + _FRAMES, _CHANNELS)) * math.sqrt(3) * 10 ** (PROBE_LEVEL / 20)
    processor = Processor(chain, _CHANNELS)
    signal = Processor(unrounded, _CHANNELS).process(noise)[filling:]
    signal_power, noise_power = (np.mean(each**2) for each in (signal, processor.process(noise)[filling:] - signal))
    snr = 10 * math.log10(signal_power / noise_power) if signal_power and noise_power else None
    if not quantization.arithmetic_bits or all(each.sos is None for each in chain.filters):
        return Measurement(snr, processor.overflows)

    residue, overflowed = _residue_after(noise[:_BURST], chain, unrounded)
    limit_cycle = residue if quantization.dither == "none" and not (overflowed and residue >= _LOUD) else 0.0
    oscillation = False
    if quantization.overflow == "wrap":
        after_overload, overflowed = _residue_after(_overload(generator), chain, unrounded)
        oscillation = overflowed and after_overload >= _LOUD
    return Measurement(snr, processor.overflows, limit_cycle, oscillation)


def _overload(generator: np.random.Generator) -> Floats:
    """Full-scale square waves with random half periods, from fast in the first channel to slow in the last."""
    flips = generator.random((_BURST, _CHANNELS)) < np.geomspace(0.5, 0.01, _CHANNELS)
    return 0.99 * (-1.0) ** np.cumsum(flips, axis=0)


def _residue_after(burst: Floats, chain: Chain, unrounded: Chain) -> tuple[float, bool]:
    """The peak output once the unrounded filter has died away, and whether values are still overflowing by then."""
    assert chain.quantization.arithmetic_bits
    processor, reference = Processor(chain, _CHANNELS), Processor(unrounded, _CHANNELS)
    processor.process(burst)
    reference.process(burst)
    silence = np.zeros((_FRAMES, _CHANNELS))
    filling = sum(each.order for each in chain.filters) // _FRAMES
    for block in range(filling + _LONGEST_SILENCE):
        overflows = processor.overflows
        output, expected = processor.process(silence), reference.process(silence)
        if block > filling and np.abs(expected).max() < 2.0 ** -(chain.quantization.arithmetic_bits + 4):
            return float(np.abs(output).max()), processor.overflows > overflows
    return 0.0, False  # it is still ringing in its own right, so nothing can be told
