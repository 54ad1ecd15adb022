"""The window method: the Fourier series of the ideal response, cut to length and tapered."""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from threading import Event
from typing import NamedTuple

import numpy as np

from rtfilter.chain import Design, Floats, Note, Step
from rtfilter.design.fir import procedure
from rtfilter.design.fir.amplitude import Amplitude, offsets
from rtfilter.design.fir.bands import USUAL_ATTENUATION, desired_response, has_all_edges, hertz_text
from rtfilter.design.fir.desired_response import DesiredResponse, Solution
from rtfilter.design.fir.fourier import fourier_series, widest_beta
from rtfilter.design.fir.search import Search
from rtfilter.errors import SpecError
from rtfilter.spec.keys import WindowName
from rtfilter.spec.rules import window_of
from rtfilter.spec.target import Target

_MAX_FRUITLESS_TRIALS = 16
_EXHAUSTIVE = 512  # taps
_CORNER_WIDTH = 12.0  # times the tolerance: a transition this wide rounds a differentiator's corner by about that
_CHEBYSHEV_GAIN = 12.0  # dB by which a filter's ripples lie below its Chebyshev window's sidelobes, roughly
_EXTRA_DECIBELS = (0, 1, 2, 3, 4.5, 6, 8, 10, 13, 16, 20)
_FORMULA_SLACK = {"kaiser": 1.15, "chebyshev": 1.25}  # past this much over its estimate, a deeper window is shorter


class Window(NamedTuple):
    name: WindowName
    taper: Callable[[int], Floats]
    attenuation: float  # dB: how far down a lowpass filter's first ripple is
    span: float  # the transition's width times the length, in radians
    working: tuple[str, ...]


def _triangular(length: int) -> Floats:
    """Unlike Bartlett's window, this one reaches 0 only beyond its ends."""
    return 1 - np.abs(2 * offsets(length)) / (length + length % 2)


_TRIANGULAR = "w[n] = 1 - |2n - (N - 1)| / L, with L = N + 1 for an odd N and L = N for an even one"
_ANGLE = "2πn/(N - 1)"
_FIXED = {
    window.name: window
    for window in (
        Window("rectangular", np.ones, 21, 1.8 * math.pi, ("w[n] = 1",)),
        Window("bartlett", np.bartlett, 25, 6.1 * math.pi, ("w[n] = 1 - |2n/(N - 1) - 1|",)),
        Window("triangular", _triangular, 25, 6.1 * math.pi, (_TRIANGULAR,)),
        Window("hann", np.hanning, 44, 6.2 * math.pi, (f"w[n] = 0.5 - 0.5 cos({_ANGLE})",)),
        Window("hamming", np.hamming, 53, 6.6 * math.pi, (f"w[n] = 0.54 - 0.46 cos({_ANGLE})",)),
        Window("blackman", np.blackman, 74, 11 * math.pi, (f"w[n] = 0.42 - 0.5 cos({_ANGLE}) + 0.08 cos(2·{_ANGLE})",)),
    )
}


def design(target: Target, cancel: Event | None = None) -> Design:
    if target.by_tolerance:
        return _by_tolerance(target, cancel)
    length = target.spec.taps or 1
    window = _window(target, _depth_by_size(target, length))
    desired = desired_response(target, window.span / length)
    return procedure.by_size(target, desired, partial(_solve, target, window), window.span)


def kaiser_beta(attenuation: float) -> tuple[float, str]:
    """Kaiser's formula (1974) for β, and the branch of it that applies."""
    if attenuation > 50:
        return 0.1102 * (attenuation - 8.7), "0.1102 (A - 8.7)"
    if attenuation > 21:
        excess = attenuation - 21
        return 0.5842 * excess**0.4 + 0.07886 * excess, "0.5842 (A - 21)^0.4 + 0.07886 (A - 21)"
    return 0.0, "0 (for A up to 21 dB)"


def _kaiser_span(attenuation: float) -> float:
    return (max(attenuation, 21) - 8) / 2.285


def _kaiser_attenuation(beta: float) -> float:
    """About the attenuation that β gives."""
    return max(beta / 0.1102 + 8.7, 21 + 6.4 * beta)


def _chebyshev(length: int, sidelobe: float) -> Floats:
    from scipy.signal.windows import chebwin

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # below 45 dB it warns about spectral analysis, which this is not
        taper = np.asarray(chebwin(length, sidelobe))
    return np.asarray(
        taper / taper[length // 2]
    )  # a long one is highest at its ends, but the middle sets the passband's gain


def _window(target: Target, depth: float) -> Window:
    """The spec's window. One whose shape the spec leaves open is shaped for ripples `depth` dB down."""
    spec, name = target.spec, window_of(target.spec.given)
    if name == "kaiser":
        if spec.beta is None:
            beta, formula = kaiser_beta(depth)
            working = f"For A = {depth:.4g} dB, β = {formula} = {beta:.4f}"
        else:
            beta, depth, working = spec.beta, _kaiser_attenuation(spec.beta), f"β = {spec.beta:g}, as given"
        shape = "w[n] = I0(β √(1 - (2n/(N - 1) - 1)²)) / I0(β)"
        return Window(name, partial(np.kaiser, beta=beta), depth, _kaiser_span(depth), (working, shape))
    if name == "chebyshev":
        sidelobe = spec.sidelobe or max(depth - _CHEBYSHEV_GAIN, 20)
        depth = sidelobe + _CHEBYSHEV_GAIN
        working = f"Dolph-Chebyshev, with every sidelobe of the window {sidelobe:.4g} dB down"
        return Window(name, partial(_chebyshev, sidelobe=sidelobe), depth, _kaiser_span(depth), (working,))
    return _FIXED[name]


def _depth(desired: DesiredResponse) -> float:
    """The dB that the ripples must be down. They are equal on both sides of a step, so the tightest band decides."""
    return -20 * math.log10(desired.tightest / (2 if desired.antisymmetric else 1))


def _depth_by_size(target: Target, length: int) -> float:
    deviations = [each for each in (target.pass_deviation, target.stop_deviation) if each]
    if deviations:
        return -20 * math.log10(min(deviations))
    if has_all_edges(target) and (desired := desired_response(target)).transitions(length):
        return _kaiser_attenuation(widest_beta(desired.narrowest(length), length))
    return USUAL_ATTENUATION


def _solve(target: Target, window: Window, desired: DesiredResponse, length: int) -> Solution:
    taper = window.taper(length)
    taper = np.where(np.abs(taper) < 1e-16, 0.0, taper)  # Blackman's ends round to -1e-17
    taps = fourier_series(desired, length) * taper
    lines = [*window.working, f"h[n] = hd[n] w[n], for n = 0 to {length - 1}"]
    if target.spec.normalize and taps.any():
        omega, gain = _passband_gain(desired, taps)
        taps = taps / gain
        lines.append(f"Divided by {gain:.6g}, so that the gain at {hertz_text(target, omega)} is exact")
    steps = _ideal_step(target, desired), Step(f"{window.name.capitalize()} window", tuple(lines))
    return Solution(taps, steps, window=taper, bands=desired.ideal if target.cutoff else ())


def _passband_gain(desired: DesiredResponse, taps: Floats) -> tuple[float, float]:
    """Where the first of the highest passbands is made exact, and the gain there over the wanted one."""
    band = max(desired.ideal, key=lambda band: band.level)
    omega = (band.start + band.end) / 2
    if not desired.antisymmetric and band.start == 0:
        omega = 0.0
    elif not desired.antisymmetric and band.end == math.pi and len(taps) % 2:
        omega = math.pi
    gain = Amplitude(taps, desired.antisymmetric)(np.array([omega]))[0]
    return omega, float(gain) / (band.level * (omega if desired.sloped else 1))


def _ideal_step(target: Target, desired: DesiredResponse) -> Step:
    cutoffs = [low.end for low, high in pairwise(desired.ideal) if low.level != high.level]
    lines = [f"Cutoff {hertz_text(target, cutoff)}: ωc = {cutoff / math.pi:.5g}π" for cutoff in cutoffs]
    formula = {
        "lowpass": "sin(ωc m) / (πm)",
        "highpass": "δ[m] - sin(ωc m) / (πm)",
        "bandpass": "(sin(ωc2 m) - sin(ωc1 m)) / (πm)",
        "bandstop": "δ[m] - (sin(ωc2 m) - sin(ωc1 m)) / (πm)",
        "multiband": "Σ level (sin(ω2 m) - sin(ω1 m)) / (πm) over the bands",
        "hilbert": "(1/π) ∫ sin(ωm) dω over the band",
        "differentiator": "-(1/π) ∫ ω sin(ωm) dω over the band",
    }[str(target.band)]
    return Step("Ideal impulse response", (*lines, f"hd[n] = {formula}, with m = n - (N - 1)/2"))


def _by_tolerance(target: Target, cancel: Event | None) -> Design:
    desired, limit = desired_response(target), target.method.max_taps
    depth, width = _depth(desired), desired.narrowest(0 if desired.antisymmetric else 1)

    if desired.ends_in_corner:
        width = max(2 * (math.pi - desired.bands[-1].end), _CORNER_WIDTH * desired.tightest)

    def estimate(window: Window) -> float:
        return window.span / width + 1

    def shortest(window: Window, longest: float) -> Design | None:
        formula = "(A - 8) / (2.285 Δω)" if window.name in _FORMULA_SLACK else f"{window.span / math.pi:.3g}π / Δω"
        working = procedure.estimate_text(formula, estimate(window), width)
        search = Search(desired, partial(_solve, target, window), cancel, _MAX_FRUITLESS_TRIALS, _EXHAUSTIVE)
        return procedure.shortest_design(target, search, estimate(window), working, int(min(longest, limit)))

    window = _window(target, depth)
    adjustable = window.name in _FORMULA_SLACK and target.spec.beta is None and target.spec.sidelobe is None
    if adjustable:
        if estimate(window) > 1.2 * limit:
            raise procedure.too_long(target, estimate(window))
        for extra in _EXTRA_DECIBELS:
            deeper = _window(target, max(depth, 21) + extra) if extra else window
            if found := shortest(deeper, _FORMULA_SLACK[window.name] * estimate(deeper) + 6):
                return _explain_deepening(found, window, extra) if extra else found
            if estimate(deeper) > limit:
                raise procedure.too_long(target, estimate(deeper))
    found = shortest(window, limit)
    kaiser_length = _kaiser_span(depth) / width + 1
    if adjustable or depth <= window.attenuation or kaiser_length > limit:
        if found is None:
            raise procedure.too_long(target, max(estimate(window), kaiser_length))
        return found
    return _beyond_its_depth(target, window, found, depth, kaiser_length)


def _explain_deepening(found: Design, first: Window, extra: float) -> Design:
    lines = (first.working[0], f"That misses at every length near the estimate, so A is raised by {extra:g} dB")
    return replace(found, steps=(found.steps[0], Step("First try", lines), *found.steps[1:]))


def _beyond_its_depth(target: Target, window: Window, found: Design | None, depth: float, enough: float) -> Design:
    """Refuses, or notes the length of, a design whose window's sidelobes are too high for its tolerances."""
    shaped = window.name in _FORMULA_SLACK
    key = {"kaiser": "beta", "chebyshev": "sidelobe"}.get(window.name, "window")
    fixed = [each.name for each in _FIXED.values() if each.attenuation >= depth][:1]
    others = " or ".join(f'"{name}"' for name in ("kaiser", *fixed))
    cure = f"remove {key} to have it chosen for this {window.name} window" if shaped else f"use window = {others}"
    if found is None:
        raise SpecError(f"{_shortfall(target, window)}; {cure}", key)
    if found.order < 2 * enough:
        return found
    ripples = f"the {window.name} window's ripples are about {window.attenuation:.0f} dB down"
    note = Note("poor", f"This is long because {ripples}, not {depth:.0f} dB. For about {enough:.0f} taps, {cure}.")
    return replace(found, notes=(*found.notes, note))


def _shortfall(target: Target, window: Window) -> str:
    """Why no length will do: more taps deepen a stopband, but never lower the overshoot beside the edge."""
    overshoot = 10 ** (-window.attenuation / 20) * (2 if target.band == "hilbert" else 1)  # its step is -1 to 1
    allowed, deep_enough = target.pass_deviation or 0, (target.attenuation or 0) <= window.attenuation
    if deep_enough and allowed < overshoot and window.name not in ("bartlett", "triangular"):  # which droop instead
        return (
            f"the {window.name} window overshoots by about {100 * overshoot:.2g}% beside the edge at any length "
            f"(Gibbs), and the ripple allows {100 * allowed:.2g}%"
        )
    return (
        f"the {window.name} window gives about {window.attenuation:.0f} dB, and no length up to "
        f"{target.method.max_taps} taps meets this attenuation and ripple"
    )
