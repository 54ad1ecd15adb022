"""``design --format json``: a chain as plain data that any strict JSON parser reads."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from rtfilter.analysis.effects import quantization_effects
from rtfilter.analysis.figures import figures
from rtfilter.analysis.noise import predicted_snr
from rtfilter.chain import Chain, Filter, Floats, Realization
from rtfilter.spec.preset import lowest_format

MinBits = dict[int, dict[str, int | None]]  # by the filter's number, then by structure


def numbered_filters(chain: Chain) -> Iterator[tuple[int, Filter]]:
    """Each filter with its place in the preset, counted from 1 as messages count it: disabled ones too."""
    numbers = (number for number, spec in enumerate(chain.preset.filters, 1) if spec.enabled)
    return zip(numbers, chain.filters, strict=True)


def chain_summary(chain: Chain, explain: bool = False, min_bits: MinBits | None = None) -> dict[str, Any]:
    """The chain as JSON data. A figure that does not apply, or is not finite, is None."""
    filters = []
    for number, each in numbered_filters(chain):
        summary = _filter_summary(each)
        summary["effects"] = [effect._asdict() for effect in quantization_effects(each, chain.quantization)]
        if explain:
            summary["steps"] = [{"title": step.title, "lines": list(step.lines)} for step in each.steps]
        if min_bits is not None:
            summary["min_bits"] = min_bits.get(number)
        filters.append(summary)
    return {
        "format": lowest_format(chain.preset),
        "name": chain.preset.name,
        "sample_rate": chain.sample_rate,
        "gain": chain.preset.gain,
        "predicted_snr": _finite(predicted_snr(chain)),
        "notes": list(chain.notes),
        "filters": filters,
    }


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _filter_summary(each: Filter) -> dict[str, Any]:
    verdict, found = each.verdict, figures(each)
    summary: dict[str, Any] = {
        "method": each.spec.method,
        "band": each.target.band,
        "order": int(each.order),
        "meets": verdict.meets,
        "misses": list(verdict.misses),
        "stable": bool(verdict.stable),
        "ripple": _finite(verdict.ripple),
        "attenuation": _finite(verdict.attenuation),
        "peak": _finite(verdict.peak),
        "half_power_points": list(found.half_power_points),
        "multiplies": int(found.multiplies),
        "delay_samples": _finite(found.delay_samples),
        "delay_ms": _finite(found.delay_ms),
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
