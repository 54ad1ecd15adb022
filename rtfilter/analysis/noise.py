"""Rounding noise by the usual model: every rounding adds white noise of its own, which the rest of the path filters.

The model holds while the signal at each rounding spans many steps and nothing overflows. It is rough for rounding
toward zero, whose error follows the signal's sign.
"""

import math
from typing import NamedTuple

import numpy as np

from rtfilter.analysis.response import response
from rtfilter.analysis.rounding_nodes import integration_grid, magnitude, rounding_nodes
from rtfilter.chain import Chain, Filter, Floats
from rtfilter.spec.limits import PROBE_LEVEL
from rtfilter.spec.preset import Quantization

_VARIANCE = {"nearest": 1 / 12, "floor": 1 / 12, "toward-zero": 1 / 3}  # in steps squared
_DITHER_VARIANCE = 1 / 6


class _Noise(NamedTuple):
    spectrum: Floats | float
    offset: float = 0.0  # rounding down is half a step low on average

    def plus(self, other: "_Noise") -> "_Noise":
        return _Noise(self.spectrum + other.spectrum, self.offset + other.offset)

    def through(self, gain: Floats, gain_at_zero: float) -> "_Noise":
        return _Noise(self.spectrum * gain**2, self.offset * gain_at_zero)

    def power(self, cycles: Floats) -> float:
        return 2 * float(np.trapezoid(np.broadcast_to(self.spectrum, cycles.shape), cycles)) + self.offset**2


def _rounding(bits: int, quantization: Quantization) -> _Noise:
    step = 2.0 ** (1 - bits)
    variance = _VARIANCE[quantization.rounding] + _DITHER_VARIANCE * (quantization.dither != "none")
    return _Noise(variance * step**2, -step / 2 * (quantization.rounding == "floor"))


def _round_off(filter: Filter, quantization: Quantization, cycles: Floats) -> _Noise:
    total = _Noise(0.0)
    if quantization.arithmetic_bits:
        each = _rounding(quantization.arithmetic_bits, quantization)
        for node in rounding_nodes(filter, cycles):
            if not node.exact or quantization.dither != "none":
                total = total.plus(each.through(node.noise_gain, node.noise_gain[0]))
    return total


def _level(power: float) -> float:
    return 10 * math.log10(max(power, 1e-300))


def converter_noise(quantization: Quantization) -> float:
    """The noise of one converter, in dB RMS below full scale."""
    assert quantization.signal_bits
    return _level(_rounding(quantization.signal_bits, quantization).power(np.array([0.0, 0.5])))


def round_off_noise(filter: Filter, quantization: Quantization) -> float | None:
    """The noise that a stable filter's own arithmetic adds, in dB RMS below full scale; None if it is exact."""
    cycles = integration_grid([filter])
    power = _round_off(filter, quantization, cycles).power(cycles)
    return _level(power) if power else None


def predicted_snr(chain: Chain) -> float | None:
    """The signal-to-noise ratio at the output of one channel's chain in dB, for white noise at PROBE_LEVEL.

    The noise is that of the converters and the arithmetic. Rounded coefficients make another filter, not noise. The
    result is None where nothing is rounded, where nothing passes, or where a filter is unstable.
    """
    quantization = chain.quantization
    if not chain.input_words or not chain.stable:
        return None
    cycles = integration_grid(chain.filters)
    signal, noise = _Noise(10 ** (PROBE_LEVEL / 10) * chain.gain**2), _Noise(0.0)
    for bits in chain.input_words:
        noise = noise.plus(_rounding(bits, quantization))
    for each in chain.filters:
        gain, gain_at_zero = magnitude(each, cycles), float(response(each, 0.0, 1.0).real)
        signal = signal.through(gain, gain_at_zero)
        noise = noise.through(gain, gain_at_zero).plus(_round_off(each, quantization, cycles))
    if chain.output_word:
        noise = noise.plus(_rounding(chain.output_word, quantization))
    return _level(signal.power(cycles)) - _level(noise.power(cycles)) if signal.power(cycles) else None
