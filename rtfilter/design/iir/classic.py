"""Butterworth, Chebyshev, elliptic and Bessel filters: an analog prototype, moved to its band and then digitized."""

import math
import threading
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rtfilter.analysis.extremes import extremes
from rtfilter.analysis.response import decibels
from rtfilter.chain import Design, Note, Prototype
from rtfilter.design.iir.placement import AnalogSpec, Placement
from rtfilter.design.iir.prototypes import Parameters, epsilon, loss
from rtfilter.design.iir.steps import prototype_steps
from rtfilter.design.iir.transforms import TITLES, Digital, Transform, aliasing_notes, digitize, transform_steps
from rtfilter.errors import SpecError, check_cancelled
from rtfilter.spec.target import Target

# A design aims this far inside its tolerances, as a share of ε, so that nobody else's rounding puts it outside.
_MARGIN = 1e-7
_CORRECTIONS = (1.01, 2, 4, 8, 16)  # how much of a miss is made up for, trial by trial
_MAX_FRUITLESS_TRIALS = 6  # orders tried in a row without coming closer
_PROGRESS = 0.97
_MOST_WORK = 70_000  # in the units of `_work`: a few seconds, counted so that every machine gives the same answer


class _Trial(NamedTuple):
    parameters: Parameters
    placement: Placement
    lowpass: Prototype
    analog: Prototype
    transform: Transform
    digital: Digital
    trim: float = 0.0  # dB, added to the digital filter's gain


class _Losses(NamedTuple):
    """A trial's losses in dB, once its gain is changed by `trim` dB to peak at 1."""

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
    analog_spec = AnalogSpec(target)
    if target.by_tolerance:
        analog_spec, trial, notes = _smallest(analog_spec, cancel)
    else:
        assert target.spec.order is not None
        trial = _trial(analog_spec, analog_spec.parameters(target.spec.order // analog_spec.poles_per_order))
        notes = aliasing_notes(trial.analog, trial.digital.sos, trial.transform)
        notes += _limit_notes(analog_spec, trial.parameters)
    steps = prototype_steps(analog_spec, trial.parameters, trial.placement, trial.lowpass, trial.analog)
    return Design(
        sos=trial.digital.sos,
        order=len(trial.analog.poles),
        prototype=trial.analog,
        steps=steps + transform_steps(trial.analog, trial.digital, trial.transform, trial.trim),
        notes=trial.digital.notes + notes,
    )


def _trial(analog_spec: AnalogSpec, parameters: Parameters) -> _Trial:
    target = analog_spec.target
    placement = analog_spec.place(parameters)
    with np.errstate(all="ignore"):  # `digitize` refuses whatever has overflowed
        lowpass = analog_spec.family.lowpass(parameters)
        analog = placement.band_map.apply(lowpass)
    anchor = 0.0
    if target.spec.transform == "matched":
        centre = placement.band_map.centre / math.tau
        anchor = {"highpass": target.nyquist, "bandpass": centre}.get(str(target.band), 0.0)
    transform = Transform(target.spec.transform, target.sample_rate, anchor)
    return _Trial(parameters, placement, lowpass, analog, transform, digitize(analog, transform, "order"))


def _losses(trial: _Trial, target: Target) -> _Losses:
    found = extremes(Design(sos=trial.digital.sos, order=len(trial.analog.poles)), target)
    bands = list(zip(target.regions, found.lowest, found.highest, strict=True))
    lowest = float(decibels(min(low for region, low, _ in bands if region.level)))
    highest = float(decibels(max(high for region, _, high in bands if not region.level)))
    peak = float(decibels(found.peak))
    assert target.ripple is not None
    trim = -peak if peak > 0 or lowest < -target.ripple else 0.0
    return _Losses(trim, -(lowest + trim), -(highest + trim))


def _limit_notes(analog_spec: AnalogSpec, parameters: Parameters) -> tuple[Note, ...]:
    """A note if a derived tolerance has run into its limit."""
    key = analog_spec.derived
    if key is None or parameters.epsilon_s / parameters.epsilon_p > 0.999 * analog_spec.discrimination(
        parameters.order
    ):
        return ()
    level = loss(parameters.epsilon_p if key == "ripple" else parameters.epsilon_s)
    return (Note("adjusted", f"This order is more than the edges can use, so the {key} is held to {level:.3g} dB."),)


def _smallest(analog_spec: AnalogSpec, cancel: threading.Event | None) -> tuple[AnalogSpec, _Trial, tuple[Note, ...]]:
    """The least order that meets the tolerances, with the analog edges that it was designed from.

    No bilinear design has a lower order than the prewarped one. So if the edges as they stand miss at that order, they
    are prewarped after all.
    """
    if analog_spec.prewarped or analog_spec.target.spec.transform != "bilinear":
        return analog_spec, *_search(analog_spec, analog_spec.highest_order, cancel)
    prewarped = replace(analog_spec, must_prewarp=True)
    least = prewarped.least_order()
    with suppress(SpecError):
        if analog_spec.least_order() <= least:
            return analog_spec, *_search(analog_spec, least, cancel)
    trial, notes = _search(prewarped, prewarped.highest_order, cancel)
    text = (
        f"At order {len(trial.analog.poles)} the bilinear warping would spoil the tolerances, so the analog edges were "
        "moved to allow for it, as prewarping does. To hear the warping, give order and cutoff."
    )
    return prewarped, trial, (Note("adjusted", text), *notes)


def _search(analog_spec: AnalogSpec, highest: int, cancel: threading.Event | None) -> tuple[_Trial, tuple[Note, ...]]:
    """The least order of prototype, up to `highest`, that is measured to meet the tolerances.

    The prewarped bilinear transform does so at once. With any other, the prototype's tolerances are tightened by what
    the digital filter missed them by, and the order rises when they no longer fit.
    """
    target = analog_spec.target
    least = analog_spec.least_order()
    closest, shortfall, trials_left, work = _Losses(0.0, math.inf, 0.0), math.inf, _MAX_FRUITLESS_TRIALS, 0
    for order in range(least, highest + 1):
        wanted = analog_spec.parameters(order)
        parameters = Parameters(order, wanted.epsilon_p * (1 - _MARGIN), wanted.epsilon_s * (1 + _MARGIN))
        trials_left -= 1
        for correction in _CORRECTIONS:
            check_cancelled(cancel)
            trial = _trial(analog_spec, parameters)
            losses = _losses(trial, target)
            work += _work(trial)
            over = max(epsilon(max(losses.ripple, 0.0)) / wanted.epsilon_p, 1.0)
            under = max(wanted.epsilon_s / epsilon(max(losses.attenuation, 1e-12)), 1.0)
            if over * under <= 1 + 1e-11:
                return _trimmed(trial, losses.trim), _search_notes(analog_spec, order - least, losses.trim)
            if math.log(over * under) < _PROGRESS * shortfall:
                closest, shortfall, trials_left = losses, math.log(over * under), _MAX_FRUITLESS_TRIALS
            tighter = [min(math.log(miss) * correction + _MARGIN, 20.0) for miss in (over, under)]
            parameters = Parameters(
                order, parameters.epsilon_p / math.exp(tighter[0]), parameters.epsilon_s * math.exp(tighter[1])
            )
            if not analog_spec.fits(parameters):
                break
        if not trials_left or work > _MOST_WORK:
            break
    raise _unreachable(analog_spec, closest, order)


def _work(trial: _Trial) -> int:
    order = len(trial.analog.poles)
    return order * (12 + order * (trial.transform.name in ("impulse", "step")))


def _trimmed(trial: _Trial, trim: float) -> _Trial:
    sos = trial.digital.sos.copy()
    sos[0, :3] *= 10 ** (trim / 20)
    return trial._replace(digital=trial.digital._replace(sos=sos), trim=trim)


def _cause(analog_spec: AnalogSpec) -> tuple[str, str, str]:
    """What keeps the digital filter from being its prototype, the key to change, and how."""
    transform = analog_spec.target.spec.transform
    if transform != "bilinear":
        return f"aliasing ({TITLES[transform].lower()})", "transform", 'use "bilinear" or a higher sample rate'
    if not analog_spec.prewarped:
        return "the bilinear warping", "prewarp", "set it to true, or give order and cutoff to hear the warping"
    return "64-bit rounding", "order", "loosen them, or keep further from 0 Hz and half the sample rate"


def _search_notes(analog_spec: AnalogSpec, extra_orders: int, trim: float) -> tuple[Note, ...]:
    cause = _cause(analog_spec)[0]
    notes = []
    if extra_orders:
        extra = extra_orders * analog_spec.poles_per_order
        notes.append(Note("adjusted", f"Because of {cause}, the order is {extra} higher than the analog filter needs."))
    if abs(trim) >= 0.005:
        text = f"Because of {cause}, the gain was changed by {trim:+.2f} dB to keep the passband's top at 0 dB."
        notes.append(Note("adjusted", text))
    return tuple(notes)


def _unreachable(analog_spec: AnalogSpec, closest: _Losses, last_order: int) -> SpecError:
    cause, key, cure = _cause(analog_spec)
    poles = last_order * analog_spec.poles_per_order
    return SpecError(
        f"{cause} spoils the tolerances at every order up to {poles}, at best leaving "
        f"{closest.ripple:.3g} dB of ripple and {closest.attenuation:.3g} dB of attenuation; {cure}",
        key,
    )
