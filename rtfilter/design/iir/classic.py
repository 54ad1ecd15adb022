"""Butterworth, Chebyshev, elliptic and Bessel filters: an analog prototype, moved to its band and then digitized."""

import math
import threading
from typing import NamedTuple

import numpy as np

from rtfilter.analysis.extremes import extremes
from rtfilter.analysis.response import decibels
from rtfilter.chain import Design, Note, Prototype
from rtfilter.design.iir.classic_steps import prototype_steps
from rtfilter.design.iir.placement import Layout, Placement
from rtfilter.design.iir.prototypes import Shape, epsilon
from rtfilter.design.iir.transforms import TITLES, Digital, Transform, aliasing_notes, digitize, transform_steps
from rtfilter.errors import SpecError, check_cancelled
from rtfilter.spec.target import Target

# A design aims this far inside its tolerances, as a share of ε, so that nobody else's rounding puts it outside.
_MARGIN = 1e-7
_CORRECTIONS = (1.01, 2, 4, 8, 16)  # how much of a miss is made up for, attempt by attempt
_MAX_FRUITLESS_TRIALS = 6  # orders tried in a row without coming closer
_PROGRESS = 0.97
_MOST_WORK = 70_000  # in the units of `_work`: a few seconds, counted so that every machine gives the same answer


class _Attempt(NamedTuple):
    shape: Shape
    placement: Placement
    lowpass: Prototype
    analog: Prototype
    transform: Transform
    digital: Digital


class _Outcome(NamedTuple):
    """An attempt's losses in dB, once its gain is changed by `trim` dB to peak at 1."""

    trim: float
    ripple: float
    attenuation: float


def design(target: Target, cancel: threading.Event | None = None) -> Design:
    if target.spec.transform == "impulse" and target.band in ("highpass", "bandstop"):
        raise SpecError(
            f"impulse invariance cannot make a {target.band}: its gain never dies away at high frequencies, so all of "
            'it would alias; use "bilinear"',
            "transform",
        )
    layout = Layout(target)
    if target.by_tolerance:
        attempt, notes = _search(layout, cancel)
    else:
        assert target.spec.order is not None
        attempt = _attempt(layout, layout.shape(target.spec.order // layout.poles_per_order))
        notes = aliasing_notes(attempt.analog, attempt.digital.sos, attempt.transform)
    steps = prototype_steps(layout, attempt.shape, attempt.placement, attempt.lowpass, attempt.analog)
    return Design(
        sos=attempt.digital.sos,
        order=len(attempt.analog.poles),
        prototype=attempt.analog,
        steps=steps + transform_steps(attempt.digital, attempt.transform),
        notes=attempt.digital.notes + notes,
    )


def _attempt(layout: Layout, shape: Shape) -> _Attempt:
    target = layout.target
    placement = layout.place(shape)
    with np.errstate(all="ignore"):  # `digitize` refuses whatever has overflowed
        lowpass = layout.family.lowpass(shape)
        analog = placement.band_map.apply(lowpass)
    anchor = 0.0
    if target.spec.transform == "matched":
        centre = placement.band_map.centre / math.tau
        anchor = {"highpass": target.nyquist, "bandpass": centre}.get(str(target.band), 0.0)
    transform = Transform(target.spec.transform, target.sample_rate, anchor)
    return _Attempt(shape, placement, lowpass, analog, transform, digitize(analog, transform, "order"))


def _outcome(attempt: _Attempt, target: Target) -> _Outcome:
    found = extremes(Design(sos=attempt.digital.sos, order=len(attempt.analog.poles)), target)
    bands = list(zip(target.regions, found.lowest, found.highest, strict=True))
    lowest = float(decibels(min(low for region, low, _ in bands if region.level)))
    highest = float(decibels(max(high for region, _, high in bands if not region.level)))
    peak = float(decibels(found.peak))
    assert target.ripple is not None
    trim = -peak if peak > 0 or lowest < -target.ripple else 0.0
    return _Outcome(trim, -(lowest + trim), -(highest + trim))


def _search(layout: Layout, cancel: threading.Event | None) -> tuple[_Attempt, tuple[Note, ...]]:
    """The least order that is measured to meet the tolerances.

    The prewarped bilinear transform does so at once. With any other, the prototype's tolerances are tightened by what
    the digital filter missed them by, and the order rises when they no longer fit.
    """
    target = layout.target
    least = layout.least_order()
    closest, shortfall, max_fruitless_trials, work = _Outcome(0.0, math.inf, 0.0), math.inf, _MAX_FRUITLESS_TRIALS, 0
    for order in range(least, layout.highest_order + 1):
        wanted = layout.shape(order)
        shape = Shape(order, wanted.passing * (1 - _MARGIN), wanted.stopping * (1 + _MARGIN))
        max_fruitless_trials -= 1
        for correction in _CORRECTIONS:
            check_cancelled(cancel)
            attempt = _attempt(layout, shape)
            outcome = _outcome(attempt, target)
            work += _work(attempt)
            over = max(epsilon(max(outcome.ripple, 0.0)) / wanted.passing, 1.0)
            under = max(wanted.stopping / epsilon(max(outcome.attenuation, 1e-12)), 1.0)
            if over * under <= 1 + 1e-11:
                return _trimmed(attempt, outcome.trim), _search_notes(layout, order - least, outcome.trim)
            if math.log(over * under) < _PROGRESS * shortfall:
                closest, shortfall, max_fruitless_trials = outcome, math.log(over * under), _MAX_FRUITLESS_TRIALS
            tighter = [min(math.log(miss) * correction + _MARGIN, 20.0) for miss in (over, under)]
            shape = Shape(order, shape.passing / math.exp(tighter[0]), shape.stopping * math.exp(tighter[1]))
            if not layout.fits(shape):
                break
        if not max_fruitless_trials or work > _MOST_WORK:
            break
    raise _unreachable(layout, closest, order)


def _work(attempt: _Attempt) -> int:
    order = len(attempt.analog.poles)
    return order * (12 + order * (attempt.transform.name in ("impulse", "step")))


def _trimmed(attempt: _Attempt, trim: float) -> _Attempt:
    sos = attempt.digital.sos.copy()
    sos[0, :3] *= 10 ** (trim / 20)
    return attempt._replace(digital=attempt.digital._replace(sos=sos))


def _cause(layout: Layout) -> tuple[str, str, str]:
    """What keeps the digital filter from being its prototype, the key to change, and how."""
    transform = layout.target.spec.transform
    if transform != "bilinear":
        return f"aliasing ({TITLES[transform].lower()})", "transform", 'use "bilinear" or a higher sample rate'
    if not layout.prewarped:
        return "the bilinear warping", "prewarp", "set it to true, or give order and cutoff to hear the warping"
    return "64-bit rounding", "order", "loosen them, or keep further from 0 Hz and half the sample rate"


def _search_notes(layout: Layout, extra_orders: int, trim: float) -> tuple[Note, ...]:
    cause = _cause(layout)[0]
    notes = []
    if extra_orders:
        extra = extra_orders * layout.poles_per_order
        notes.append(Note("adjusted", f"Because of {cause}, the order is {extra} higher than the analog filter needs."))
    if abs(trim) >= 0.005:
        notes.append(
            Note(
                "adjusted",
                f"Because of {cause}, the gain was changed by {trim:+.2f} dB to keep the passband's top at 0 dB.",
            )
        )
    return tuple(notes)


def _unreachable(layout: Layout, closest: _Outcome, last_order: int) -> SpecError:
    cause, key, cure = _cause(layout)
    return SpecError(
        f"{cause} spoils the tolerances at every order up to {last_order * layout.poles_per_order}, at best leaving "
        f"{closest.ripple:.3g} dB of ripple and {closest.attenuation:.3g} dB of attenuation; {cure}",
        key,
    )
