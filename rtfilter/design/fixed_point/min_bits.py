"""The shortest coefficients that still meet a filter's tolerances."""

from collections.abc import Callable

import numpy as np

from rtfilter.analysis.response import taps_response
from rtfilter.analysis.roots import is_stable
from rtfilter.chain import Filter, Realization
from rtfilter.design.build import design_filter
from rtfilter.design.fixed_point.optimize import meets_at_its_size
from rtfilter.design.fixed_point.quantize import realize, realized_filter, round_coefficients
from rtfilter.errors import SpecError
from rtfilter.spec.keys import QUANTIZATION_KEYS, STRUCTURES, Rounding, Structure
from rtfilter.spec.methods import TOLERANCE_KEYS
from rtfilter.spec.preset import Quantization
from rtfilter.spec.target import Target

_LENGTHS = range(int(QUANTIZATION_KEYS["coefficient_bits"].low), int(QUANTIZATION_KEYS["coefficient_bits"].high) + 1)
_SPOT_CHECKS = 24  # frequencies in each band
_PLAIN_MISS = 0.002  # a spot check must miss by this share, well past the verdict's allowance, to settle the matter


def min_bits(filter: Filter, quantization: Quantization) -> dict[str, int | None]:
    """For each structure, the fewest bits that meet the tolerances when plainly rounded, or None if no length does.

    Every length is tried from the shortest up, because one more bit may round less luckily and miss again. Only
    `coefficient_rounding` is read from `quantization`. An FIR filter has the same answer for every structure.
    """
    return _for_each_structure(filter, quantization, _fewest)


def min_optimized_bits(filter: Filter, quantization: Quantization) -> dict[str, int | None]:
    """The same with `optimize = true`, at the usual design's order or length.

    Lengths are tried from the plain count down until one misses, since a search that fails is the slow one.
    """
    return _for_each_structure(filter, quantization, _fewest_optimized)


def _for_each_structure(
    filter: Filter, quantization: Quantization, fewest: Callable[[Filter, Structure, Rounding], int | None]
) -> dict[str, int | None]:
    ideal = design_filter(filter.spec, filter.sample_rate)  # an optimized filter's own ideal may be a larger one
    if ideal.verdict.meets is None:
        keys = [key for key in TOLERANCE_KEYS if key in ideal.target.method.accepted_keys]
        cure = f"; give it {', '.join(keys[:-1])}{' and ' * (len(keys) > 1)}{keys[-1]}" if keys else ""
        raise SpecError(
            f"the fewest bits are those that still meet the tolerances, and this filter has none{cure}",
            keys[0] if keys else None,
        )
    by_coefficients: dict[str, int | None] = {}  # the forms of a cascade, or of a direct form, share their coefficients
    found: dict[str, int | None] = {}
    for structure in STRUCTURES:
        kind = "fir" if ideal.sos is None else structure.partition("-")[0]
        if kind not in by_coefficients:
            try:
                by_coefficients[kind] = fewest(ideal, structure, quantization.coefficient_rounding)
            except SpecError:  # repeated poles have no parallel form
                by_coefficients[kind] = None
        found[structure] = by_coefficients[kind]
    return found


def _fewest_optimized(ideal: Filter, structure: Structure, rounding: Rounding) -> int | None:
    fewest = _fewest(ideal, structure, rounding)
    for bits in reversed(range(_LENGTHS.start, fewest or _LENGTHS.stop)):
        if not meets_at_its_size(ideal, structure, bits, rounding):
            break
        fewest = bits
    return fewest


def _fewest(ideal: Filter, structure: Structure, rounding: Rounding) -> int | None:
    realization = realize(ideal, structure)
    for bits in _LENGTHS:
        rounded = round_coefficients(realization, bits, rounding)
        if not _plainly_misses(rounded, ideal.target) and realized_filter(ideal, rounded).verdict.meets:
            return bits
    return None


def _plainly_misses(realization: Realization, target: Target) -> bool:
    """Whether a few spot checks already show a miss, which spares most word lengths the full measurement."""
    if not all(is_stable(stage.a) for stage in realization.stages):
        return True
    for region in target.regions:
        if region.floor is None or region.ceiling is None or (region.level and target.band == "differentiator"):
            continue
        cycles = np.linspace(region.start, region.end, _SPOT_CHECKS) / target.sample_rate
        with np.errstate(all="ignore"):
            parts = np.array([taps_response(b, cycles) / taps_response(a, cycles) for b, a in realization.stages])
            gains = np.abs(parts.sum(axis=0) if realization.parallel else parts.prod(axis=0))
        highest = region.ceiling**2 / region.floor if region.floor else region.ceiling  # a passband may float upward
        if gains.max() > highest * (1 + _PLAIN_MISS) + 1e-9 or gains.min() < region.floor * (1 - _PLAIN_MISS):
            return True
    return False
