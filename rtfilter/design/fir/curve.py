"""An FIR filter that follows a curve of levels."""

from threading import Event

import numpy as np

from rtfilter.analysis.target_curve import allowed_ripple, curve_error, curve_level
from rtfilter.chain import Design, Floats, Step
from rtfilter.errors import check_cancelled
from rtfilter.spec.target import Target


def design(target: Target, cancel: Event | None = None) -> Design:
    ripple = allowed_ripple(target) or 0.0
    for length in [target.spec.taps] if target.spec.taps else [2**power - 1 for power in range(4, 18)]:
        check_cancelled(cancel)
        taps = _taps(target, length)
        error = curve_error(Design(taps=taps, order=length - 1), target)
        if error.worst <= ripple / 2:
            break
    return Design(taps=taps, order=length - 1, steps=(Step("Result", (f"The filter is {error}.",)),))


def _taps(target: Target, length: int) -> Floats:
    assert target.spec.points
    size = max(1 << (4 * length).bit_length(), 1 << 14)
    cycles = np.fft.rfftfreq(size)
    nepers = curve_level(target.spec.points, cycles * target.sample_rate) * np.log(10) / 20
    if target.spec.phase == "linear":
        taps = np.fft.irfft(np.exp(nepers - 1j * np.pi * (length - 1) * cycles))[:length]
        return (taps + taps[::-1]) / 2
    phase = 2 * np.fft.rfft(np.fft.irfft(nepers)[: size // 2], size).imag
    return np.fft.irfft(np.exp(nepers + 1j * phase))[:length]
