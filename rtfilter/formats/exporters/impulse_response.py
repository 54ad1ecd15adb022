"""The chain's impulse response as a mono WAV file of 32-bit floats."""

import io

import numpy as np
import soundfile

from rtfilter.analysis.time_response import chain_impulse_response
from rtfilter.chain import Chain
from rtfilter.errors import RtfilterError
from rtfilter.formats.exporters.linear import losses
from rtfilter.formats.exporters.table import Exported
from rtfilter.spec.limits import MAX_TAPS

_NEGLIGIBLE = 1e-7  # of the sum of the response's magnitudes, which bounds the gain
_AUDIBLE = 1e-5


def write_wav(chain: Chain) -> Exported:
    if chain.sample_rate % 1:
        raise RtfilterError(f"a WAV file's sample rate is a whole number of Hz, not {chain.sample_rate:g}")
    if not chain.stable:
        raise RtfilterError("the quantized filter is unstable, so its impulse response never ends; give it more bits")
    finite = all(each.sos is None for each in chain.filters)
    response = chain_impulse_response(chain, 1 + sum(each.order for each in chain.filters) if finite else 2 * MAX_TAPS)
    if abs(response).max() > np.finfo(np.float32).max:
        raise RtfilterError("the impulse response is too large for a 32-bit float; lower the gain")
    # A slow pole leaves a tail that is faint sample by sample and still large in sum, so the sum is what is judged.
    remaining = np.cumsum(abs(response[::-1]))[::-1]
    length = len(response) if finite else max(int(np.count_nonzero(remaining > _NEGLIGIBLE * remaining[0])), 1)
    notes = losses(chain)
    if length > MAX_TAPS and remaining[MAX_TAPS] > _AUDIBLE * remaining[0]:
        notes += (f"the response is cut off after {MAX_TAPS} samples, before it has died away, which changes it",)
    file = io.BytesIO()
    soundfile.write(file, response[: min(length, MAX_TAPS)], int(chain.sample_rate), "FLOAT", format="WAV")
    return Exported(file.getvalue(), notes)
