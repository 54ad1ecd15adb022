"""Least squares: the linear-phase filter with the least weighted error energy in its bands."""

import math
from functools import partial
from threading import Event

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtfilter.chain import Design, Floats, Note, Step
from rtfilter.design import worker
from rtfilter.design.fir import procedure
from rtfilter.design.fir.amplitude import coefficients_of, harmonics, taps_from
from rtfilter.design.fir.bands import desired_response, optimal_span
from rtfilter.design.fir.desired_response import SPARE_WIDTH, DesiredResponse, Solution, peak_notes
from rtfilter.design.fir.fourier import band_integral, deepest_kaiser
from rtfilter.design.fir.search import Search
from rtfilter.spec.target import Target

_SECONDS = 90.0
_MAX_FRUITLESS_TRIALS = 4
_EXHAUSTIVE = 64  # taps
_OVER_EQUIRIPPLE = 1.3  # the error is largest at the band edges, which takes more taps to bring down
_ROUNDING = 4e-15  # of the normal equations, for each √term
_AS_GOOD_AS_SOLVED = 1e-11
_VISIBLE_RISE = 1e-4  # of the highest level
_SLIGHT_RIPPLE = 0.01


def design(target: Target, cancel: Event | None = None) -> Design:
    desired, solve = desired_response(target, weight_power=2), partial(_solve, cancel=cancel)
    if not target.by_tolerance:
        return procedure.by_size(target, desired, solve, _OVER_EQUIRIPPLE * optimal_span(target))
    search = Search(desired, solve, cancel, _MAX_FRUITLESS_TRIALS, _EXHAUSTIVE)
    return procedure.by_tolerance(target, search, *procedure.optimal_estimate(desired, _OVER_EQUIRIPPLE))


def _solve(desired: DesiredResponse, length: int, cancel: Event | None) -> Solution:
    return worker.run(least_squares, desired, length, seconds=_SECONDS, cancel=cancel)


def least_squares(desired: DesiredResponse, length: int) -> Solution:
    """The taps with the least weighted squared error over the bands, reined in if they would peak between them."""
    kaiser = deepest_kaiser(desired, length)
    if desired.deviation(kaiser) < _AS_GOOD_AS_SOLVED:
        note = (
            f"{length} taps are so many more than these bands need that the least-squares equations are lost in "
            "rounding. This is a Kaiser window design instead, whose error is smaller than they can resolve."
        )
        return Solution(kaiser, (Step("Least squares", (note,)),), (Note("inexact", note),))
    tightest = desired.narrowed(length, 1.0)
    attempts = [] if desired.is_roomy(length) else [(desired, 0.0)]
    attempts.append((desired.narrowed(length, SPARE_WIDTH), 0.0))
    attempts += [(tightest, regularization) for regularization in (0.0, 1e-9, 1e-5, 1e-2)]
    results = []
    for aim, regularization in dict.fromkeys(attempts):
        taps = _solved(aim, kaiser, regularization)
        results.append((_rise(desired, taps), taps, aim, regularization))
        if results[-1][0] <= _VISIBLE_RISE:
            return _explained(desired, *results[-1])
    return _explained(desired, *min(results, key=lambda result: result[0]))


def _solved(desired: DesiredResponse, start: Floats, regularization: float) -> Floats:
    """Minimise the squared error plus a little of the squared distance from the taps `start`.

    What the bands leave undecided then follows `start`, where the plain equations would fill it with rounding noise.
    """
    length = len(start)
    terms = harmonics(length, desired.antisymmetric)
    count = len(terms)
    weights = [(desired.tightest * desired.top.level / band.tolerance) ** 2 for band in desired.bands]
    bands = list(zip(weights, desired.bands, strict=True))

    def cosines(first: float) -> Floats:
        multiples = np.arange(first, first + 2 * count - 1, dtype=np.float64)
        return sliding_window_view(np.sum([w * band_integral(band, multiples) for w, band in bands], axis=0), count)

    # 2 cos a cos b = cos(a - b) + cos(a + b), and likewise for sines: a Toeplitz matrix plus or minus a Hankel one.
    differences, sums = cosines(1.0 - count)[::-1], cosines(2 * terms[0])
    gram = (differences - sums if desired.antisymmetric else differences + sums) / 2
    wanted = sum(
        w * band.level * band_integral(band, terms, desired.antisymmetric, desired.sloped) for w, band in bands
    )
    coefficients = coefficients_of(start, desired.antisymmetric)
    residual = wanted - gram @ coefficients
    gram[np.diag_indices(count)] += regularization + _ROUNDING * math.sqrt(count)
    return taps_from(coefficients + np.linalg.solve(gram, residual), length, desired.antisymmetric)


def _rise(desired: DesiredResponse, taps: Floats) -> float:
    """How far the gain in a gap goes past the level beside it, beyond what the passbands' own ripple explains."""
    errors = desired.errors(taps)
    deviations = errors.size * errors.tolerance
    overshoot = deviations[(errors.level > 0) & (errors.sign > 0)].max(initial=0.0)
    ripple = min(deviations[errors.level > 0].max(), _SLIGHT_RIPPLE * desired.top.level)
    return float(deviations[errors.slack > 0].max(initial=0.0) - max(overshoot, ripple)) / desired.top.level


def _explained(
    desired: DesiredResponse, rise: float, taps: Floats, aim: DesiredResponse, regularization: float
) -> Solution:
    loosest = max(band.tolerance for band in desired.bands)
    weights = ", ".join(f"{(loosest / band.tolerance) ** 2:.4g}" for band in desired.bands)
    lines = (
        f"Minimise Σ W ∫ (A(ω) - D(ω))² dω over the bands, with W = {weights}",
        f"Setting the gradient to 0 gives {len(harmonics(len(taps), desired.antisymmetric))} linear equations",
    )
    notes = peak_notes(
        aim != desired, "the taps were drawn towards a Kaiser window design" if regularization > 0 else None
    )
    if rise > _VISIBLE_RISE:
        text = "Between the bands the gain rises a little above the passband; more taps would cure that."
        notes += (Note("poor", text),)
    return Solution(taps, (Step("Least squares", lines),), notes, bands=aim.bands)
