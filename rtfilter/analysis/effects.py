"""Naming what quantization does to a filter."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rtfilter.analysis.noise import converter_noise, round_off_noise
from rtfilter.analysis.response import DECIBEL_RANGE, decibels
from rtfilter.analysis.roots import ON_THE_CIRCLE, degree, section_roots
from rtfilter.analysis.rounding_nodes import integration_grid, magnitude, rounding_nodes
from rtfilter.chain import UNSTABLE_GAIN, Filter, Stage
from rtfilter.spec.limits import MAX_FILTERS
from rtfilter.spec.preset import Quantization

_NOTABLE_RISE = 1.0  # dB, in a stopband that was asked for
_DEPTHS = (20.0, 40.0, 60.0, 80.0, 100.0)  # dB below the peak, where no stopband was asked for
_NOTABLE_FILL = 6.0  # dB
_NOTABLE_CHANGE = 0.1  # dB, in the passband
_NULL = 200.0  # dB down: no sound at all, but for the rounding of float64
_NOTABLE_GAIN = 1.0  # dB, inside the structure


class Effect(NamedTuple):
    name: str  # a few words, for a status line
    message: str


@lru_cache(maxsize=2 * MAX_FILTERS)
def quantization_effects(filter: Filter, quantization: Quantization) -> tuple[Effect, ...]:
    """The effects on a filter that was built with `quantization`, the gravest first."""
    effects: list[Effect] = []
    if filter.ideal is not None:
        effects += _breakdowns(filter)
        # An optimized filter leaves the usual design on purpose, and its tolerances are all that it answers to.
        if not effects and not (quantization.optimize and filter.verdict.meets and filter.target.by_tolerance):
            effects += _changed_response(filter, filter.ideal)
        if quantization.arithmetic_bits and filter.verdict.stable:
            effects += _arithmetic(filter, quantization)
    if quantization.signal_bits:
        level = converter_noise(quantization)
        message = f"Each {quantization.signal_bits}-bit converter adds noise at {level:.1f} dBFS."
        effects.append(Effect("quantization noise", message))
    return tuple(effects)


def concerns(filter: Filter) -> list[str]:
    """What to tell someone who runs the filter without seeing its report."""
    return [*filter.notes, *filter.verdict.misses, *(effect.message for effect in _breakdowns(filter))]


def _breakdowns(filter: Filter) -> list[Effect]:
    return [] if filter.ideal is None else [*_instability(filter), *_lost_numerator(filter, filter.ideal)]


def _stages(filter: Filter) -> tuple[Stage, ...]:
    assert filter.realization is not None
    return filter.realization.stages


def _instability(filter: Filter) -> Iterator[Effect]:
    if filter.verdict.stable or filter.sos is None:
        return
    radius = float(np.abs(section_roots(filter.sos[:, 3:])).max())
    outside = radius > 1 + ON_THE_CIRCLE
    where = f"outside the unit circle, to a radius of 1 + {radius - 1:.3g}" if outside else "onto the unit circle"
    cure = "more coefficient bits" + (", or a cascade" if len(_stages(filter)[0].a) > 3 else "")
    yield Effect(
        "poles outside the circle" if outside else "poles on the circle",
        f"Rounding moved a pole {where}, so the filter is unstable. It plays held to full scale and turned down by "
        f"{-decibels(UNSTABLE_GAIN):.0f} dB. Use {cure}.",
    )


def _lost_numerator(filter: Filter, ideal: Filter) -> Iterator[Effect]:
    stages = _stages(filter)
    lost = [number for number, stage in enumerate(stages, 1) if not stage.b.any()]
    assert filter.realization is not None
    silent = len(lost) == len(stages) if filter.realization.parallel else bool(lost)
    if silent and ideal.verdict.peak > filter.verdict.peak:
        which = f"The numerator of section {lost[0]}" if len(stages) > 1 else "The numerator"
        message = f"{which} is smaller than one step and rounded to zero, so nothing passes. Use more coefficient bits."
        yield Effect("numerator rounded to zero", message)


def _changed_response(filter: Filter, ideal: Filter) -> Iterator[Effect]:
    cycles = integration_grid([filter, ideal])
    got, wanted = (decibels(magnitude(each, cycles)) for each in (filter, ideal))
    peak = ideal.verdict.peak

    before, after = ideal.verdict.attenuation, filter.verdict.attenuation
    if before is not None and after is not None:
        missed = filter.verdict.meets is False and after < (filter.target.attenuation or 0.0) <= before
        if missed or before - after >= _NOTABLE_RISE:
            was = f" from {-before:.2f} dB" if before < DECIBEL_RANGE else ""
            yield Effect("risen stopband", f"The stopband rose{was} to {-after:.2f} dB.")
    else:
        for depth in _DEPTHS:
            highest = got[wanted <= peak - depth].max(initial=-np.inf)
            if highest >= peak - depth + _NOTABLE_FILL:
                message = f"Where the gain should be under {peak - depth:.0f} dB, it rose to {highest:.1f} dB."
                yield Effect("risen stopband", message)
                break

    change = np.abs(got - wanted)[wanted >= peak - 3].max(initial=0.0)
    if change >= _NOTABLE_CHANGE:
        moved = f"moved by up to {change:.2f} dB" if change < _NULL else "has a null in it"
        yield Effect("passband changed", f"The passband {moved}.")


def _arithmetic(filter: Filter, quantization: Quantization) -> Iterator[Effect]:
    wraps = quantization.overflow == "wrap"
    recursive = [stage.a for stage in _stages(filter) if degree(stage.a)]
    signal_gain = max(node.signal_gain.max() for node in rounding_nodes(filter, integration_grid([filter])))
    loudest = max(float(decibels(signal_gain)), filter.verdict.peak)
    if loudest >= _NOTABLE_GAIN:
        yield Effect(
            "overflow possible",
            f"A stored value has a gain of up to {loudest:+.1f} dB, so a tone above {-loudest:.1f} dBFS can make it "
            f"{'wrap around' if wraps else 'saturate'}. Lower the preset's gain.",
        )
    # With Σ|a| under 1 the feedback alone can never overflow, and under 1/2 it cannot round back up to a step.
    feedback = max((float(np.abs(a[1:]).sum()) for a in recursive), default=0.0)
    if wraps and feedback > 1:
        message = 'After one overflow the filter may swing at full scale with no input. Try overflow = "saturate".'
        yield Effect("overflow oscillation possible", message)
    least_feedback = {"nearest": 0.5, "floor": 0.0, "toward-zero": 1.0}[quantization.rounding]
    if recursive and feedback >= least_feedback and quantization.dither == "none":
        message = "Rounding in the feedback may keep a tone or an offset going after the input stops. Dither breaks it."
        yield Effect("limit cycles possible", message)
    if (level := round_off_noise(filter, quantization)) is not None:
        message = f"The {quantization.arithmetic_bits}-bit arithmetic adds noise at about {level:.1f} dBFS."
        yield Effect("round-off noise", message)
