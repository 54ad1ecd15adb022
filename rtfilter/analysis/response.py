"""Complex frequency responses. Frequencies are in Hz, and a result has the shape of its frequencies."""

import math

import numpy as np
from numpy.typing import ArrayLike

from rtfilter.analysis.roots import section_roots
from rtfilter.chain import Chain, Complexes, Design, Floats, Prototype
from rtfilter.spec.limits import MAX_TAPS

DECIBEL_RANGE = 400.0  # `decibels` stays within ± this, so that a null or a pole on the circle is still a number

_NULL = 5e-16  # just past the deepest attenuation that may be asked for
_SMALLEST_DENOMINATOR = 1e-30
_BLOCK = 1 << 19  # table entries held at once while evaluating taps
_LONG, _MANY_FREQUENCIES = 1 << 15, 1000  # past both, an FFT is quicker than summing the taps
_GRID_REACH = 14  # bins
_POLE_WIDTHS = np.array([0.0, 0.5, -0.5, 1.2, -1.2, 3.0, -3.0, 10.0, -10.0, 40.0, -40.0])
_TOWARD_AN_END = np.geomspace(1e-8, 0.05, 24)
_BACKBONE = np.concatenate([np.linspace(0, 0.5, 65), _TOWARD_AN_END, 0.5 - _TOWARD_AN_END])


def decibels(h: ArrayLike) -> Floats:
    """20 log10 |h|, always finite."""
    limit = 10 ** (DECIBEL_RANGE / 20)
    return 20 * np.log10(np.fmax(np.fmin(np.abs(h), limit), 1 / limit))


def is_null(gain: float) -> bool:
    """Whether a linear gain is 0 but for rounding, so that its figure in dB means nothing."""
    return abs(gain) < _NULL


def gain_text(gain: float, decimals: int = 1) -> str:
    """A linear gain in dB, for a message."""
    return "zero" if is_null(gain) else f"{decibels(gain):z.{decimals}f} dB"


class Sections:
    """Evaluates second-order sections with no cancellation near 0 Hz or half the sample rate.

    z (c0 + c1/z + c2/z²) = (c0 + c1 + c2) cos²(ω/2) - (c0 - c1 + c2) sin²(ω/2) + 2j (c0 - c2) sin(ω/2) cos(ω/2),
    and the sums, which are tiny for a root near z = ±1, are taken exactly.
    """

    def __init__(self, sos: Floats) -> None:
        rows = sos.reshape(-1, 3).tolist()
        self._terms = np.array(
            [(math.fsum((c0, c1, c2)), -math.fsum((c0, -c1, c2)), 2j * (c0 - c2)) for c0, c1, c2 in rows]
        )

    def responses(self, cycles: Floats) -> Complexes:
        """Each section's response (rows) at frequencies in cycles per sample (columns)."""
        sine, cosine = np.sin(np.pi * cycles), np.sin(np.pi * (0.5 - cycles))
        values = self._terms @ np.array([cosine * cosine, sine * sine, sine * cosine])
        denominators = values[1::2]
        denominators[denominators == 0] = _SMALLEST_DENOMINATOR
        return np.asarray(values[::2] / denominators)

    def response(self, cycles: Floats) -> Complexes:
        """The whole cascade's response."""
        with np.errstate(over="ignore", invalid="ignore"):
            return np.asarray(self.responses(cycles).prod(axis=0))


def taps_response(taps: Floats, cycles: Floats) -> Complexes:
    """Σ taps[n] z⁻ⁿ at frequencies in cycles per sample.

    The taps are folded into a square, so each frequency needs only 2 √N powers of z and the rest is a matrix product.
    """
    if len(taps) > _LONG and (delay := int(np.argmax(taps != 0))):
        return np.asarray(taps_response(taps[delay:], cycles) * np.exp(-2j * np.pi * (cycles * delay % 1)))
    if len(taps) > _LONG and len(cycles) > _MANY_FREQUENCIES:
        return _gridded_response(taps, cycles)
    width = math.isqrt(len(taps) - 1) + 1
    square = np.zeros((width, width))
    square.flat[: len(taps)] = taps
    result = np.empty(len(cycles), dtype=np.complex128)
    for start in range(0, len(cycles), _BLOCK // width):
        block = slice(start, start + _BLOCK // width)
        turn = -2j * np.pi * cycles[block]
        within = np.ascontiguousarray(np.vander(np.exp(turn), width, increasing=True).T)
        rows = (square @ within.view(np.float64)).view(np.complex128)
        result[block] = np.einsum("rf,fr->f", rows, np.vander(np.exp(turn * width), width, increasing=True))
    return result


def _gridded_response(taps: Floats, cycles: Floats) -> Complexes:
    """The same to 12 digits, from one FFT and Gaussian interpolation (Greengard and Lee, SIAM Review 46(3), 2004)."""
    size, middle = 1 << (2 * len(taps) - 1).bit_length(), len(taps) // 2
    tau = math.pi * _GRID_REACH / (size * (size - len(taps) / 2))
    lifted = taps * np.exp(tau * np.arange(-middle, len(taps) - middle) ** 2.0)
    spectrum = np.fft.rfft(np.concatenate([lifted[middle:], np.zeros(size - len(taps)), lifted[:middle]]))
    places = cycles[:, None] * size
    bins = np.round(places).astype(np.intp) + np.arange(-_GRID_REACH, _GRID_REACH + 1)
    weights = np.exp(-((math.tau / size * (places - bins)) ** 2) / (4 * tau)) * math.sqrt(math.pi / tau) / size
    bins %= size
    values = spectrum[np.minimum(bins, size - bins)]
    centred = (weights * np.where(bins > size // 2, values.conj(), values)).sum(axis=1)
    return np.asarray(centred * np.exp(-2j * np.pi * (cycles * middle % 1)))


def response(design: Design, frequencies: ArrayLike, sample_rate: float) -> Complexes:
    cycles = np.asarray(frequencies, dtype=np.float64) / sample_rate
    if design.sos is not None:
        return Sections(design.sos).response(cycles.ravel()).reshape(cycles.shape)
    assert design.taps is not None
    return taps_response(design.taps, cycles.ravel()).reshape(cycles.shape)


def chain_response(chain: Chain, frequencies: ArrayLike) -> Complexes:
    """The response of all the filters together, with the preset's gain."""
    total = np.full(np.shape(frequencies), chain.gain, dtype=np.complex128)
    with np.errstate(over="ignore", invalid="ignore"):
        for each in chain.filters:
            total *= response(each, frequencies, chain.sample_rate)
    return total


def section_grid(sos: Floats) -> Floats:
    """Rising frequencies from 0 to 0.5 cycles per sample, with several on every lobe however narrow it is."""
    poles, zeros = section_roots(sos[:, 3:]), section_roots(sos[:, :3])
    poles, zeros = poles[poles.imag >= 0], zeros[zeros.imag >= 0]
    around_poles = np.angle(poles)[:, None] + np.abs(1 - np.abs(poles))[:, None] * _POLE_WIDTHS
    angles = np.abs(np.concatenate([around_poles.ravel(), np.angle(zeros)]))
    marks = _distinct(np.concatenate([_BACKBONE, angles[angles < np.pi] / math.tau]))
    return _distinct(np.interp(np.arange(3 * len(marks) - 2) / 3, np.arange(len(marks)), marks))


def _distinct(values: Floats) -> Floats:
    """Sorted, with no repeats. `np.unique` would import `numpy.ma`, which takes longer than most designs."""
    ordered = np.sort(values)
    return np.asarray(ordered[np.append(True, ordered[1:] != ordered[:-1])])


def dense_response(design: Design, sample_rate: float) -> tuple[Floats, Complexes]:
    """Rising frequencies from 0 Hz to half the sample rate that resolve every lobe, and the response at them.

    They are evenly spaced for an FIR filter, and crowd around the poles and zeros of an IIR one.
    """
    if design.sos is not None:
        cycles = section_grid(design.sos)
        return cycles * sample_rate, Sections(design.sos).response(cycles)
    assert design.taps is not None
    if np.count_nonzero(design.taps) == 1:  # a delay has no lobes, however long it is
        cycles, place = np.linspace(0, 0.5, 1025), np.abs(design.taps).argmax()
        return cycles * sample_rate, design.taps[place] * np.exp(-2j * np.pi * place * cycles)
    per_lobe = 32 if len(design.taps) <= 8192 else 16 if len(design.taps) <= MAX_TAPS else 4
    size = max(2048, 1 << (per_lobe * len(design.taps) - 1).bit_length())
    return np.linspace(0, sample_rate / 2, size // 2 + 1), np.fft.rfft(design.taps, size)


def prototype_response(prototype: Prototype, frequencies: ArrayLike) -> Complexes:
    """H(s) at s = 2πj × frequency. The factors are summed as logarithms, since their product may overflow."""
    s = 2j * np.pi * np.asarray(frequencies, dtype=np.float64)[..., None]
    with np.errstate(divide="ignore"):
        logarithm = np.log(s - prototype.zeros).sum(axis=-1) - np.log(s - prototype.poles).sum(axis=-1)
    return np.asarray(prototype.sign * np.exp(logarithm + prototype.log_gain))
