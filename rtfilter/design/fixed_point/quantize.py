"""Realizing a filter in a structure, rounding its coefficients, and measuring the filter that results."""

import math
from dataclasses import dataclass, field, replace
from decimal import localcontext
from functools import lru_cache, reduce
from threading import Event

import numpy as np

from rtfilter.analysis.roots import degree, is_stable
from rtfilter.analysis.verdict import judge
from rtfilter.chain import Design, Filter, Floats, Form, Realization, Stage
from rtfilter.design.fixed_point.parallel import parallel_stages
from rtfilter.design.iir import polynomials
from rtfilter.design.iir.sections import factor, to_sections
from rtfilter.spec.keys import Rounding, Structure
from rtfilter.spec.limits import MAX_FILTERS
from rtfilter.spec.preset import Quantization

_FORMS: dict[str, Form] = {"df1": "df1", "df2": "df2", "df2t": "df2t", "parallel": "df1"}


def quantize(ideal: Filter, quantization: Quantization, cancel: Event | None = None) -> Filter:
    """The filter that plays under `quantization`: `ideal` itself, unless coefficients or arithmetic are quantized."""
    if not (quantization.coefficient_bits or quantization.arithmetic_bits):
        return ideal
    structure, bits, rounding = quantization.structure, quantization.coefficient_bits, quantization.coefficient_rounding
    if quantization.optimize and bits:
        return _optimized(ideal, structure, bits, rounding, _Unkeyed(cancel))
    return _quantized(ideal, structure, bits, rounding)


@dataclass(frozen=True)
class _Unkeyed:
    """Carries the cancelling event past a cache, to which all of them are equal."""

    cancel: Event | None = field(compare=False)


@lru_cache(maxsize=2 * MAX_FILTERS)
def _optimized(ideal: Filter, structure: Structure, bits: int, rounding: Rounding, extra: _Unkeyed) -> Filter:
    from rtfilter.design.fixed_point.optimize import optimized

    return optimized(ideal, structure, bits, rounding, extra.cancel)


@lru_cache(maxsize=2 * MAX_FILTERS)  # so that editing one filter of a chain measures no other again
def _quantized(ideal: Filter, structure: Structure, bits: int | None, rounding: Rounding) -> Filter:
    realization = realize(ideal, structure)
    return realized_filter(ideal, realization if bits is None else round_coefficients(realization, bits, rounding))


def realize(design: Design, structure: Structure) -> Realization:
    """The design's difference equations in `structure`, with its coefficients still in float64."""
    if design.sos is None:
        assert design.taps is not None
        return Realization("fir", (Stage(design.taps, np.ones(1)),))
    form = _FORMS[structure.rpartition("-")[2]]
    if structure == "parallel":
        return Realization(form, parallel_stages(design.sos), parallel=True)
    if structure.startswith("cascade"):
        return Realization(form, tuple(Stage(row[:3], row[3:]) for row in design.sos))
    b, a = (reduce(np.convolve, side)[: design.order + 1] for side in (design.sos[:, :3], design.sos[:, 3:]))
    return Realization(form, (Stage(b, a),))


def _to_integers(values: Floats, fraction_bits: int, rounding: Rounding) -> Floats:
    scaled = np.ldexp(values, fraction_bits)
    if rounding == "floor":
        return np.floor(scaled)
    whole = np.trunc(scaled)
    return whole + np.trunc(2 * (scaled - whole)) if rounding == "nearest" else whole


def round_coefficients(realization: Realization, bits: int, rounding: Rounding) -> Realization:
    """Round to `bits` bits, with one binary point: the fewest integer bits that hold every stored coefficient."""
    stored = np.concatenate([part for stage in realization.stages for part in (stage.b, stage.a[1:])])
    bounds, limit = np.array([stored.min(), stored.max()]), 2 ** (bits - 1)
    fraction_bits = bits - 1 - max(0, math.frexp(np.abs(bounds).max())[1] - 1)
    while not all(-limit <= bound < limit for bound in _to_integers(bounds, fraction_bits, rounding)):
        fraction_bits -= 1

    def rounded(values: Floats) -> Floats:
        return np.ldexp(_to_integers(values, fraction_bits, rounding), -fraction_bits) + 0.0  # never -0.0

    stages = tuple(Stage(rounded(stage.b), np.append(1.0, rounded(stage.a[1:]))) for stage in realization.stages)
    return replace(realization, stages=stages, fraction_bits=fraction_bits)


def realized_filter(ideal: Filter, realization: Realization) -> Filter:
    """The filter that `realization` is, measured against the tolerances of `ideal`."""
    if realization.form == "fir":
        design = Design(taps=realization.stages[0].b, order=ideal.order)
    else:
        design = Design(sos=_equivalent_sections(realization), order=ideal.order)
    stable = all(is_stable(stage.a) for stage in realization.stages)
    verdict = judge(design, ideal.target, quantized=True, stable=stable)
    return replace(ideal, sos=design.sos, taps=design.taps, verdict=verdict, realization=realization, ideal=ideal)


def _equivalent_sections(realization: Realization) -> Floats:
    stages = realization.stages
    if not realization.parallel and all(len(stage.b) <= 3 for stage in stages):
        return np.array([np.concatenate([np.pad(side, (0, 3 - len(side))) for side in stage]) for stage in stages])
    with localcontext(prec=60 * (len(stages) + 1)), polynomials.blaming("structure"):
        numerator = polynomials.common_numerator(
            (polynomials.precise(stage.b), polynomials.precise(stage.a[: degree(stage.a) + 1])) for stage in stages
        )
        poles = np.concatenate([polynomials.roots(stage.a.tolist()) for stage in stages])
        return to_sections(factor(numerator, poles))
