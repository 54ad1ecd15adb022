"""Equalizer APO's configuration text."""

import re
from itertools import count

import numpy as np

from rtfilter.chain import Chain, Filter, Floats
from rtfilter.errors import RtfilterError
from rtfilter.formats.exporters.linear import as_bytes, is_skipped, losses, numbers, plain_tap, title
from rtfilter.formats.exporters.table import EXPORT_FORMAT, Exported
from rtfilter.spec.filter import FilterSpec, channels_of
from rtfilter.spec.methods import GAIN_BANDS
from rtfilter.spec.target import Target, quality, resolve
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
_FILTER = "Filter: ON"


def write_apo(chain: Chain) -> Exported:
    commands, selected = [f"Preamp: {_decimal(chain.preset.gain)} dB"], "all"
    for each in chain.filters:
        if not is_skipped(each) and (channels := _channels(each.spec)) != selected:
            commands.append(f"Channel: {channels}")
            selected = channels
        commands += _commands(each)
    if selected != "all":
        commands.append("Channel: all")  # for the lines that the user adds
    # A backtick would start one of its inline expressions.
    name = title(chain).replace("`", "'")
    lines = [f"# name: {name}", f"# rtfilter format: {EXPORT_FORMAT}"]
    notes = losses(chain)
    if any(map(_needs_the_rate, chain.filters)) and any(text.startswith(f"{_FILTER} IIR") for text in commands):
        lines.append(f"# sample_rate: {chain.sample_rate}")
        notes += (f"the IIR lines are right only while the device runs at {format_hertz(chain.sample_rate)}",)
    if any(text.startswith("GraphicEQ") for text in commands):
        notes += ("a curve is exported as its points, from which Equalizer APO makes its own FIR filter",)
    place = count(1)
    lines += [re.sub("^Filter", lambda _: f"Filter {next(place)}", text) for text in commands]
    return Exported(as_bytes(lines), notes)


def _channels(spec: FilterSpec) -> str:
    channels = channels_of(spec)
    return "all" if channels is None else " ".join("LR"[at] if at < 2 else str(at + 1) for at in sorted(channels))


def _needs_the_rate(each: Filter) -> bool:
    return plain_tap(each) is None


def _decimal(value: float) -> str:
    return np.format_float_positional(value + 0.0, trim="-")


def _commands(each: Filter) -> list[str]:
    """The lines of one filter: in the parameters of its spec where that is the same filter, or else coefficients."""
    spec, given_by = each.spec, each.target.method.given_by
    as_designed = each.realization is None or each.realization.fraction_bits is None
    if is_skipped(each):
        return [f"# A {spec.band} is left out, since it is not below half of {format_hertz(each.sample_rate)}."]
    if tap := plain_tap(each):
        lines = [f"Delay: {_decimal(float(spec.delay.split()[0]))} {spec.delay.split()[1]}"] if spec.delay else []
        if not as_designed and abs(tap.gain) != 1:
            return [*lines, _taps_line(np.array([tap.gain]))]
        lines += [f"Preamp: {_decimal(spec.gain)} dB"] if abs(tap.gain) != 1 else []
        return lines + ([_taps_line(-np.ones(1))] if tap.gain < 0 else [])
    if as_designed and given_by == "centre" and len(each.target.cutoff) == 1 and each.order == 2:
        return [_parametric(each.target)]
    if as_designed and spec.points and each.sos is not None:
        from rtfilter.design.iir.fitted_eq import fitted_bands

        bands, gain = fitted_bands(each.target)
        return [f"Preamp: {_decimal(gain)} dB", *(_parametric(resolve(band, each.sample_rate)) for band in bands)]
    if as_designed and spec.points and spec.phase == "minimum" and not spec.taps:
        return [f"GraphicEQ: {'; '.join(f'{_decimal(hertz)} {_decimal(level)}' for hertz, level in spec.points)}"]
    if each.taps is None:
        return [f"{_FILTER} IIR Order 2 Coefficients {numbers(row, ' ')}" for row in np.asarray(each.sos)]
    return [_taps_line(each.taps)]


def _parametric(target: Target) -> str:
    # Equalizer APO takes a point before exactly three digits for a thousands separator.
    hertz = re.sub(r"\.\d{3}$", r"\g<0>0", _decimal(target.cutoff[0]))
    gain = f" Gain {_decimal(target.spec.gain)} dB" if target.band in GAIN_BANDS else ""
    return f"{_FILTER} {_TYPES[str(target.band)]} Fc {hertz} Hz{gain} Q {_decimal(quality(target))}"


def _taps_line(taps: Floats) -> str:
    if len(taps) > _MOST_TAPS:
        raise RtfilterError(
            f"{len(taps)} taps are too many for Equalizer APO's text; export the wav format, "
            "and name that file in a Convolution: line"
        )
    order = max(len(taps) - 1, 1)
    b = numbers(np.pad(taps, (0, order + 1 - len(taps))), " ")
    return f"{_FILTER} IIR Order {order} Coefficients {b} 1{' 0' * order}"
