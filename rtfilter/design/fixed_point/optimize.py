"""Designing for a word length: what to aim for, when to make the filter larger, and what to tell the user."""

import math
from collections.abc import Iterator
from dataclasses import fields, replace
from importlib import import_module
from threading import Event

import numpy as np

from rtfilter.analysis.response import DECIBEL_RANGE
from rtfilter.analysis.target_curve import allowed_ripple
from rtfilter.analysis.verdict import judge
from rtfilter.chain import Design, Filter, Note, Step
from rtfilter.design.fixed_point import scaling
from rtfilter.design.fixed_point.word_length import FULL_EFFORT, WordLength
from rtfilter.errors import SpecError
from rtfilter.spec.keys import Rounding, Structure
from rtfilter.spec.limits import MAX_TAPS
from rtfilter.spec.target import Target, resolve

_MOST_SIZES, _MOST_LONG_SIZES = 5, 2  # larger designs that are tried
_SLOW_ORDER = 256
_NULL = 200.0  # dB; a ripple as large as this is a null in the passband
_LEAST_TIGHTENING, _MOST_TIGHTENING = 0.25, 60.0  # dB
# Past this excess no larger design has room enough. More taps bring more rounding errors too, but more poles do not.
_HOPELESS_FIR, _HOPELESS_IIR = 1.5, 30.0


def optimized(ideal: Filter, structure: Structure, bits: int, rounding: Rounding, cancel: Event | None) -> Filter:
    """The filter with coefficients chosen for `bits` bits: to meet its tolerances, or else to be most like `ideal`."""
    usual = WordLength(ideal, structure, bits, rounding, cancel)
    if not usual.needs_search:
        text = f"More than {MAX_TAPS} taps are too many to optimize, so they are rounded plainly."
        return _noted(usual.plain, Note("ignored", text)) if ideal.order >= MAX_TAPS else usual.plain
    with np.errstate(all="ignore"):  # a trial may have a pole on the circle
        result = _for_tolerances(usual) if ideal.verdict.meets else _for_likeness(usual)
    realization = result.realization
    assert realization
    if scaling.is_cascade(realization) and result.verdict.stable:
        over = scaling.overload(realization)
        if over > max(scaling.overload(usual.exact), 0.0) + scaling.HARMLESS_OVERLOAD:
            text = f"To suit {bits} bits, one section's output peaks {over:.1f} dB above the filter's"
            result = _noted(result, Note("adjusted", f"{text}; in fixed point, leave that much headroom."))
    return replace(result, steps=(*result.steps, _step(result, usual)))


def meets_at_its_size(ideal: Filter, structure: Structure, bits: int, rounding: Rounding) -> bool:
    """Whether `optimized` meets the tolerances with no larger order or length."""
    usual = WordLength(ideal, structure, bits, rounding, None)
    with np.errstate(all="ignore"):
        searched = ideal.verdict.meets and usual.needs_search
        return bool((usual.within_tolerances().filter if searched else usual.plain).verdict.meets)


def _for_likeness(usual: WordLength) -> Filter:
    result = usual.nearest_to_ideal()
    if not usual.is_broken(result):
        return result
    text = f"No {usual.bits}-bit coefficients were found that come near this response; these are the nearest."
    return _noted(result, Note("poor", f"{text} {_cure(usual)}"))


def _for_tolerances(usual: WordLength) -> Filter:
    ideal, bits = usual.ideal, usual.bits
    # A filter given by size was asked for as it is, so it keeps its shape if that will do.
    if not ideal.target.by_tolerance and (alike := usual.nearest_to_ideal()).verdict.meets:
        return alike
    first = usual.within_tolerances()
    if first.filter.verdict.meets:
        return first.filter
    largest, excesses = ideal, [first.excess]
    for largest in _larger_designs(usual, excesses):
        attempt = replace(usual, ideal=largest).within_tolerances(0.4 * FULL_EFFORT)
        if attempt.filter.verdict.meets:
            text = f"No {bits}-bit coefficients were found that meet the tolerances with {_size(ideal)}"
            return _noted(attempt.filter, Note("adjusted", f"{text}, so it is raised to {_size(largest)}."))
        excesses.append(attempt.excess)
    result = usual.nearest_to_tolerances(first)
    if result.verdict.meets:
        return result
    sizes = _size(ideal) + ("" if largest is ideal else f", or up to {_size(largest)}")
    text = f"No {bits}-bit coefficients were found that meet the tolerances with {sizes}; these are the nearest."
    return _noted(result, Note("poor", f"{text} {_cure(usual)}"))


def _larger_designs(usual: WordLength, excesses: list[float]) -> Iterator[Filter]:
    """Designs for ever tighter tolerances, each larger than the last, for as long as the `excesses` give hope."""
    ideal, target = usual.ideal, usual.ideal.target
    if not (target.by_tolerance or (target.spec.points and target.spec.taps is None)):
        return
    fir, order, decibels = ideal.sos is None, ideal.order, _LEAST_TIGHTENING / 1.5
    while len(excesses) <= (_MOST_LONG_SIZES if ideal.order > _SLOW_ORDER else _MOST_SIZES):
        if excesses[-1] > (_HOPELESS_FIR if fir else _HOPELESS_IIR) or min(excesses[-2:]) > min(excesses):
            return
        decibels *= 1.5
        if fir:  # by what the last one missed; without a search to spend the margin well, by more
            missed = 20 * math.log10(1 + max(excesses[-1], 0.0))
            decibels = max(decibels, decibels / 1.5 + missed * (2.5 if usual.is_long else 0.7))
        try:
            design = _tightened(target, decibels, usual.cancel) if decibels < _MOST_TIGHTENING else None
        except SpecError:
            design = None
        if design is None:
            return
        if design.order > order:
            order = design.order
            parts = {field.name: getattr(design, field.name) for field in fields(Design)}
            yield Filter(**parts, target=target, verdict=judge(design, target))


def _tightened(target: Target, decibels: float, cancel: Event | None) -> Design:
    ripple, attenuation = allowed_ripple(target), target.attenuation
    spec = target.spec.replace(
        ripple=ripple and ripple * 10 ** (-decibels / 20), attenuation=attenuation and attenuation + decibels
    )
    method = import_module(f"rtfilter.design.{target.method.module}")
    design: Design = method.design(resolve(spec, target.sample_rate), cancel)
    return design


def _size(design: Design) -> str:
    return f"{design.order + 1} taps" if design.sos is None else f"order {design.order}"


def _cure(usual: WordLength) -> str:
    other = usual.ideal.order > 2 and usual.ideal.sos is not None and not scaling.is_cascade(usual.exact)
    return "Use more coefficient bits" + (", or a cascade." if other else ".")


def _noted(filter: Filter, note: Note) -> Filter:
    return replace(filter, notes=(*filter.notes, note))


def _step(result: Filter, usual: WordLength) -> Step:
    def figures(filter: Filter) -> str:
        verdict = filter.verdict
        if not verdict.stable:
            return "unstable"
        if verdict.peak <= -DECIBEL_RANGE:
            return "silent"
        if verdict.meets is None:
            return f"at most {usual.largest_error(filter):.3g} from the ideal |H|"
        reached = {"ripple": verdict.ripple, "attenuation": verdict.attenuation}
        parts = [f"{name} {level:.4g} dB" for name, level in reached.items() if level and level < _NULL]
        return ", ".join([*parts, "met" if verdict.meets else "missed"])

    aim = "to meet the tolerances" if usual.ideal.verdict.meets else "to follow the ideal response"
    lines = (
        f"Whole numbers near the coefficients were searched, {aim}",
        f"Plain rounding: {figures(usual.plain)}",
        f"Optimized: {figures(result)}",
    )
    return Step(f"Coefficients for {usual.bits} bits", lines)
