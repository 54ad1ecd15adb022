"""``design --format json``: a chain as plain data that any strict JSON parser reads."""

import json
import math
import re
from typing import Any

import numpy as np

from rtfilter.analysis.achieved import achieved, has_response
from rtfilter.analysis.effects import quantization_effects
from rtfilter.analysis.figures import chain_delay, figures
from rtfilter.analysis.noise import predicted_snr
from rtfilter.chain import Chain, Filter, Floats, Realization
from rtfilter.spec.filter import channels_of
from rtfilter.spec.preset import lowest_format

Bits = dict[str, int | None]  # by structure
MinBits = dict[int, tuple[Bits, Bits]]  # by the filter's number: plainly rounded, and optimized

_MOST_TAPS_LISTED = 8192  # a line to each; more go on one line


def filter_numbers(chain: Chain, path: Chain) -> list[int]:
    """The numbers of the filters that one of the chain's signal paths runs."""
    return [number for number, each in chain.numbered() if each in path.filters]


def summary_text(summary: dict[str, Any]) -> str:
    """A summary as indented JSON, but with a very long list of taps on a single line."""
    long_lists: list[str] = []

    def shortened(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: shortened(item) for key, item in value.items()}
        if isinstance(value, list) and len(value) > _MOST_TAPS_LISTED:
            long_lists.append(json.dumps(value, allow_nan=False))
            return []
        return value

    text = json.dumps(summary | {"filters": list(map(shortened, summary["filters"]))}, indent=2, allow_nan=False)
    # No filter has an empty list of taps, and inside a string the quotes would be escaped.
    return re.sub(r'(?<="taps": )\[\]', lambda _: long_lists.pop(0), text) + "\n"


def chain_summary(chain: Chain, explain: bool = False, min_bits: MinBits | None = None) -> dict[str, Any]:
    """The chain as JSON data. A figure that does not apply, or is not finite, is None."""
    filters = []
    for number, each in chain.numbered():
        summary = {"number": number, **_filter_summary(each)}
        summary["effects"] = [effect._asdict() for effect in quantization_effects(each, chain.quantization)]
        if explain:
            summary["steps"] = [{"title": step.title, "lines": list(step.lines)} for step in each.steps]
        if min_bits is not None:
            summary["min_bits"], summary["min_bits_optimized"] = min_bits.get(number, (None, None))
        filters.append(summary)
    paths = [
        {
            "channels": [channel + 1 for channel in channels],
            "filters": filter_numbers(chain, path),
            "delay_samples": _finite(chain_delay(path)) if all(map(has_response, path.filters)) else None,
            "predicted_snr": _finite(predicted_snr(path)),
        }
        for channels, path in chain.signal_paths()
    ]
    snrs: list[Any] = [path["predicted_snr"] for path in paths if path["predicted_snr"] is not None]
    return {
        "format": lowest_format(chain.preset),
        "name": chain.preset.name,
        "sample_rate": chain.sample_rate,
        "gain": chain.preset.gain,
        "predicted_snr": min(snrs, default=None),
        "notes": list(chain.notes),
        "paths": paths if chain.named_channels else None,
        "filters": filters,
    }


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _filter_summary(each: Filter) -> dict[str, Any]:
    verdict, found, levels, channels = each.verdict, figures(each), achieved(each), channels_of(each.spec)
    largest, responds = found.largest_delay, has_response(each)
    summary: dict[str, Any] = {
        "method": each.spec.method,
        "band": each.target.band,
        "channels": channels and sorted(channel + 1 for channel in channels),
        "order": int(each.order),
        "meets": verdict.meets,
        "misses": list(verdict.misses),
        "stable": bool(verdict.stable),
        "ripple": _finite(levels.ripple),
        "attenuation": _finite(levels.attenuation),
        "peak": _finite(levels.peak),
        "half_power_points": list(found.half_power_points),
        "multiplies": int(found.multiplies),
        "folded_multiplies": found.folded_multiplies,
        "delay_samples": _finite(found.delay_samples) if responds else None,
        "delay_ms": _finite(found.delay_ms) if responds else None,
        "max_delay_samples": _finite(largest.samples) if largest else None,
        "max_delay_ms": _finite(largest.ms) if largest else None,
        "linear_phase_type": found.linear_phase_type,
        "alternations": found.alternations,
        "notes": list(each.notes),
    }
    summary.update({name: array.tolist() for name in ("sos", "taps") if (array := getattr(each, name)) is not None})
    if each.realization is not None and each.realization.fraction_bits is not None:
        summary["fixed"] = fixed_coefficients(each.realization)
    return summary


def fixed_coefficients(realization: Realization) -> dict[str, Any]:
    """Rounded coefficients as integers: `taps`, `sos`, or for a structure that is no cascade, its `stages`."""
    bits = realization.fraction_bits
    assert bits is not None

    def integers(values: Floats, size: int = 0) -> list[float]:
        scaled = np.ldexp(np.pad(values, (0, max(size - len(values), 0))), bits).tolist()
        return [int(value) if value.is_integer() else value for value in scaled]  # only a0 can be a fraction

    stages = realization.stages
    if realization.form == "fir":
        return {"fraction_bits": bits, "taps": integers(stages[0].b)}
    if not realization.parallel and all(max(len(b), len(a)) <= 3 for b, a in stages):
        return {"fraction_bits": bits, "sos": [integers(b, 3) + integers(a, 3) for b, a in stages]}
    return {"fraction_bits": bits, "stages": [{"b": integers(b), "a": integers(a)} for b, a in stages]}
