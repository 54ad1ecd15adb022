"""The chain's impulse response as a WAV file of 32-bit floats: mono, or with a channel for each that filters name."""

import io
import math

import numpy as np
import soundfile

from rtfilter.analysis.response import decibels
from rtfilter.analysis.ringing import ringing_time
from rtfilter.analysis.time_response import chain_impulse_response
from rtfilter.chain import Chain, Floats
from rtfilter.errors import RtfilterError
from rtfilter.formats.exporters.linear import losses
from rtfilter.formats.exporters.table import Exported
from rtfilter.spec.limits import MAX_RESPONSE_TAPS

_NEGLIGIBLE = 1e-7  # of the sum of the response's magnitudes, which bounds the gain
_AUDIBLE = 1e-5
_NEPERS = 40  # by which the slowest pole has fallen where the computed response ends


def write_wav(chain: Chain) -> Exported:
    if chain.sample_rate % 1:
        raise RtfilterError(f"a WAV file's sample rate is a whole number of Hz, not {chain.sample_rate:g}")
    if not chain.stable:
        raise RtfilterError("the quantized filter is unstable, so its impulse response never ends; give it more bits")
    notes = list(losses(chain))
    columns: dict[int, Floats] = {}
    for channels, path in chain.signal_paths(None if chain.named_channels else 1):
        columns |= dict.fromkeys(channels, _response(chain, path, notes))
    frames = np.zeros((max(map(len, columns.values())), len(columns)), np.float32)
    for channel, column in columns.items():
        frames[: len(column), channel] = column
    file = io.BytesIO()
    soundfile.write(file, frames, int(chain.sample_rate), "FLOAT", format="WAV")
    return Exported(file.getvalue(), tuple(dict.fromkeys(notes)))


def _response(chain: Chain, path: Chain, notes: list[str]) -> Floats:
    """One channel's response as the file holds it."""
    finite = all(each.sos is None for each in path.filters)
    length = 1 + sum(each.order for each in path.filters) + math.ceil(ringing_time(path.filters, _NEPERS, lags=2))
    exact = chain_impulse_response(path, min(length, 2 * MAX_RESPONSE_TAPS))
    if abs(exact).max() > np.finfo(np.float32).max:
        raise RtfilterError("the impulse response is too large for a 32-bit float; lower the gain")
    # A slow pole leaves a tail that is faint sample by sample and still large in sum, so the sum is what is judged.
    remaining = np.cumsum(abs(exact[::-1]))[::-1]
    if length > MAX_RESPONSE_TAPS and not exact[:MAX_RESPONSE_TAPS].any():
        raise RtfilterError(f"the delay is above the limit of {MAX_RESPONSE_TAPS} samples in an impulse response")
    length = len(exact) if finite else max(int(np.count_nonzero(remaining > _NEGLIGIBLE * remaining[0])), 1)
    if length > MAX_RESPONSE_TAPS and remaining[MAX_RESPONSE_TAPS] > _AUDIBLE * remaining[0]:
        notes.append(
            f"the response is cut off after {MAX_RESPONSE_TAPS} samples, before it has died away, which changes it"
        )
    written = exact[: min(length, MAX_RESPONSE_TAPS)].astype(np.float32).astype(np.float64)
    notes += _stopband_notes(chain, path, exact, written)
    return written


def _stopband_notes(chain: Chain, path: Chain, exact: Floats, written: Floats) -> list[str]:
    """Rounding and the cut leave a floor, which shows only in a very deep stopband."""
    stopbands = [
        (number, region, region.ceiling)
        for number, each in chain.numbered(strict=False)
        for region in each.target.regions
        if each in path.filters and not region.level and region.ceiling
    ]
    if not stopbands:
        return []
    size = 1 << max(min(4 * len(exact), MAX_RESPONSE_TAPS), len(exact), 4096).bit_length()
    hertz = np.fft.rfftfreq(size, 1 / chain.sample_rate)
    before, after = (decibels(np.fft.rfft(each, size)) for each in (exact, written))
    notes = []
    for number, region, ceiling in stopbands:
        inside = (hertz >= region.start) & (hertz <= region.end)
        allowed = max(before[inside].max(initial=-math.inf), before.max() + 20 * math.log10(ceiling))
        if (reached := after[inside].max(initial=-math.inf)) > allowed + 0.1:
            depths = f"{before.max() - reached:.1f} dB down, not {before.max() - allowed:.1f} dB"
            notes.append(f"filter {number} in 32-bit floats: the stopband is only {depths}")
    return notes
