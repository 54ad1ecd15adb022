"""Equalizer APO's configuration text."""

import re

import numpy as np

from rtfilter.chain import Chain, Filter
from rtfilter.errors import RtfilterError
from rtfilter.formats.exporters.linear import as_bytes, losses, numbers, title
from rtfilter.formats.exporters.table import EXPORT_FORMAT, Exported
from rtfilter.spec.methods import GAIN_BANDS
from rtfilter.spec.target import quality
from rtfilter.spec.units import format_hertz

_TYPES = {
    "peak": "PK",
    "lowpass": "LPQ",
    "highpass": "HPQ",
    "bandpass": "BP",
    "lowshelf": "LSC",
    "highshelf": "HSC",
    "notch": "NO",
    "bandstop": "NO",
    "allpass": "AP",
}
_MOST_TAPS = 1024  # its IIR filter sums them one by one, for every sample


def write_apo(chain: Chain) -> Exported:
    filters = [text for each in chain.filters for text in _filters(each)]
    # A backtick would start one of its inline expressions.
    name = title(chain).replace("`", "'")
    lines = [f"# name: {name}", f"# rtfilter format: {EXPORT_FORMAT}"]
    notes = losses(chain)
    if any(text.startswith("IIR") for text in filters):
        lines.append(f"# sample_rate: {chain.sample_rate}")
        notes += (f"the IIR lines are right only while the device runs at {format_hertz(chain.sample_rate)}",)
    lines.append(f"Preamp: {_decimal(chain.preset.gain)} dB")
    lines += [f"Filter {number}: ON {text}" for number, text in enumerate(filters, 1)]
    return Exported(as_bytes(lines), notes)


def _decimal(value: float) -> str:
    return np.format_float_positional(value + 0.0, trim="-")


def _filters(each: Filter) -> list[str]:
    spec, cutoff = each.spec, each.target.cutoff
    rounded = each.realization is not None and each.realization.fraction_bits is not None
    if each.target.method.given_by == "centre" and spec.band and len(cutoff) == 1 and each.order == 2 and not rounded:
        # Equalizer APO takes a point before exactly three digits for a thousands separator.
        hertz = re.sub(r"\.\d{3}$", r"\g<0>0", _decimal(cutoff[0]))
        gain = f" Gain {_decimal(spec.gain)} dB" if spec.band in GAIN_BANDS else ""
        return [f"{_TYPES[spec.band]} Fc {hertz} Hz{gain} Q {_decimal(quality(each.target))}"]
    if each.taps is None:
        return [f"IIR Order 2 Coefficients {numbers(row, ' ')}" for row in np.asarray(each.sos)]
    if len(each.taps) > _MOST_TAPS:
        raise RtfilterError(
            f"{len(each.taps)} taps are too many for Equalizer APO's text; export the wav format, "
            "and name that file in a Convolution: line"
        )
    order = max(len(each.taps) - 1, 1)
    taps = np.pad(each.taps, (0, order + 1 - len(each.taps)))
    return [f"IIR Order {order} Coefficients {numbers(taps, ' ')} 1{' 0' * order}"]
