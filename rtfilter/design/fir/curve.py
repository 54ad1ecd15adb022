"""An FIR filter that follows a curve of levels: of a given length, or about the shortest that is within the ripple."""

from threading import Event

import numpy as np

from rtfilter.analysis.target_curve import CurveError, allowed_ripple, curve_error, curve_range
from rtfilter.chain import Design, Floats, Note, Step
from rtfilter.design.fir.curve_fitting import nearest_taps, taps_within
from rtfilter.errors import SpecError
from rtfilter.spec.target import Target

_POOR = 1.0  # dB from the curve, beyond which a filter that has no ripple to meet gets a note
_BISECTIONS = 4  # which leaves the length within about a tenth of the shortest
_GROWTH = 4


def design(target: Target, cancel: Event | None = None) -> Design:
    spec, ripple = target.spec, allowed_ripple(target)
    notes = []
    # Symmetric taps of even length have a zero at half the sample rate, where this curve may have to be followed.
    length = spec.taps or target.method.max_taps - 1
    padded = spec.phase == "linear" and length % 2 == 0 and curve_range(target.sample_rate)[1] == target.nyquist
    taps = None
    if ripple:
        taps = (
            _meeting(target, length - padded, ripple / 2, cancel)
            if spec.taps
            else _shortest(target, ripple / 2, cancel)
        )
    if taps is None:
        taps = nearest_taps(target, length - padded, cancel)
    if padded:
        taps = np.append(taps, 0.0)
        text = "An even number of symmetric taps would be silent at half the sample rate, so the last tap is 0."
        notes.append(Note("adjusted", text))
    error = _error(taps, target)
    if error.worst > (ripple / 2 if ripple else _POOR):
        reason = f"{len(taps)} taps, the most there may be, are only {error}"
        if spec.taps:
            notes.append(_too_few(target, error, ripple or 2 * _POOR, cancel))
        elif target.ripple:
            raise SpecError(f"{reason}; allow more ripple, or smooth the curve", "ripple")
        else:
            notes.append(Note("poor", f"The curve is too sharp to follow: {reason}. Smooth it."))
    phase = "Minimum phase, from the cepstrum of the curve"
    if spec.phase == "linear":
        phase = "Linear phase: the taps are symmetric, so every frequency is delayed alike"
    lines = (
        phase,
        "The taps leave the least squared error in dB, with every octave counted alike",
        *(["Wherever the error was past the ripple, its weight was raised"] if ripple else []),
        f"N = {len(taps)}, " + ("as given" if spec.taps else f"found by measuring for a ripple of {ripple:.4g} dB"),
    )
    steps = (Step("Fit to the curve", lines), Step("Result", (f"The filter is {error}.",)))
    return Design(taps=taps, order=len(taps) - 1, steps=steps, notes=tuple(notes))


def _shortest(target: Target, allowed: float, cancel: Event | None) -> Floats | None:
    """Taps of an odd length that are within `allowed` dB of the curve, if any length is."""
    longest = target.method.max_taps - 1
    missed, length = 1, 1
    while (best := _meeting(target, length, allowed, cancel)) is None:
        if length == longest:
            return None
        missed, length = length, min(_GROWTH * (length + 1) - 1, longest)
    for _ in range(_BISECTIONS):
        middle = round((missed * len(best)) ** 0.5) | 1
        if not missed < middle < len(best):
            break
        found = _meeting(target, middle, allowed, cancel)
        missed, best = (middle, best) if found is None else (missed, found)
    return best


def _meeting(target: Target, length: int, allowed: float, cancel: Event | None) -> Floats | None:
    taps = taps_within(target, length, allowed, cancel)
    return taps if taps is not None and _error(taps, target).worst <= allowed else None


def _error(taps: Floats, target: Target) -> CurveError:
    return curve_error(Design(taps=taps, order=len(taps) - 1), target)


def _too_few(target: Target, error: CurveError, ripple: float, cancel: Event | None) -> Note:
    """Says about how many taps would do, to within a factor of two."""
    length, cure = target.spec.taps or 1, "No length is enough; smooth the curve."
    while (length := 2 ** (length + length // 4).bit_length()) <= target.method.max_taps:
        if taps_within(target, length - 1, ripple / 2, cancel) is not None:
            cure = f"About {length} taps would be within ±{ripple / 2:.3g} dB."
            break
    return Note("poor", f"The taps are too few for this curve: the filter is only {error}. {cure}")
