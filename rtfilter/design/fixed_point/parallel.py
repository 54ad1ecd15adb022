"""Partial fractions: a cascade of sections rewritten as sections that run side by side."""

from decimal import Decimal, localcontext
from functools import reduce

import numpy as np

from rtfilter.analysis.roots import degree
from rtfilter.chain import Floats, Stage
from rtfilter.design.iir.polynomials import Precise, divide, multiply, precise
from rtfilter.errors import SpecError

_NEGLIGIBLE = 1e-10  # a pole this near the origin is on it, as at a quarter of the sample rate, but for rounding
_LARGEST_COEFFICIENT = 2.0**31  # stages that must cancel by more than this do not fit the longest word


def parallel_stages(sos: Floats) -> tuple[Stage, ...]:
    """A stage (c0 + c1/z) / (1 + a1/z + a2/z²) for each section's poles, then the direct polynomial term if any."""
    denominators = [a[: order + 1] for a in sos[:, 3:] if (order := degree(np.abs(a) > _NEGLIGIBLE))]
    stages = []
    with localcontext(prec=60 + 40 * len(sos)):
        top = reduce(multiply, (precise(row[: 1 + degree(row[:3])]) for row in sos))
        bottom = reduce(multiply, map(precise, denominators), [Decimal(1)])
        for denominator in denominators:
            own = precise(denominator)
            others = divide(bottom, own)[0]
            numerator = _ratio_modulo(divide(top, own)[1], divide(others, own)[1], own)
            stages.append(Stage(np.array(numerator, dtype=np.float64), denominator))
        direct = divide(top, bottom)[0]
    if direct:
        stages.append(Stage(np.array(direct, dtype=np.float64), np.ones(1)))
    if not all(np.all(np.abs(stage.b) < _LARGEST_COEFFICIENT) for stage in stages):
        raise _no_parallel_form()
    return tuple(stages)


def _no_parallel_form() -> SpecError:
    return SpecError(
        "the poles are repeated, or crowded too closely, to be split into parallel sections; use a cascade",
        "structure",
    )


def _ratio_modulo(top: Precise, bottom: Precise, modulus: Precise) -> Precise:
    """The c of lower degree than `modulus` for which c × bottom and top leave the same remainder."""
    if len(modulus) == 2:
        scaled, determinant = top, bottom[0]
    else:
        shifted = divide([Decimal(0), *bottom], modulus)[1]
        scaled = [top[0] * shifted[1] - top[1] * shifted[0], top[1] * bottom[0] - top[0] * bottom[1]]
        determinant = bottom[0] * shifted[1] - bottom[1] * shifted[0]
    if not determinant:
        raise _no_parallel_form()
    return [value / determinant for value in scaled]
