"""A parametric equalizer whose peaks and shelves are fitted to a curve."""

import math
from threading import Event
from typing import NamedTuple

import numpy as np

from rtfilter.analysis.response import Sections, decibels
from rtfilter.analysis.target_curve import Points, curve_error, curve_level, curve_range
from rtfilter.chain import Design, Floats, Note, Step
from rtfilter.design.iir import biquad
from rtfilter.design.iir.band_fitting import HIGH_SHELF, LOW_SHELF, PEAK, PLACE, Problem
from rtfilter.design.iir.band_search import search
from rtfilter.design.iir.steps import sections_step
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.target import Target, resolve
from rtfilter.spec.units import format_hertz

POOR_RMS, POOR_WORST = 1.0, 3.0  # dB from the curve, beyond which the user is told

_BANDS = {PEAK: "peak", LOW_SHELF: "lowshelf", HIGH_SHELF: "highshelf"}
_PER_OCTAVE = 32
_TREBLE = 10_000.0  # Hz; above this a measured curve is mostly the microphone's position, and counts for less
_TREBLE_WEIGHT = 0.25
_OUTSIDE_WEIGHT = 0.03  # enough to keep a band from doing harm where nobody listens
_MOST_GAIN = 40.0
_REMEMBERED = 64


class FittedBands(NamedTuple):
    """Ordinary biquads in rising order, and the gain in dB that goes with them."""

    bands: tuple[FilterSpec, ...]
    gain: float


_fits: dict[tuple[Points, int, float], FittedBands] = {}


def design(target: Target, cancel: Event | None = None) -> Design:
    bands, gain = fitted_bands(target, cancel)
    sos = _sections(bands, target.sample_rate)
    sos[0, :3] *= 10 ** (gain / 20)
    error = curve_error(Design(sos=sos, order=2 * len(sos)), target)
    notes = []
    if error.rms > POOR_RMS or error.worst > POOR_WORST:
        notes.append(Note("poor", f'The fit is only {error}; give more sections, or use method = "curve".'))
    lines = [
        f"{band.band} at {format_hertz(float(band.given['cutoff']))}, {band.gain:+.2f} dB, Q = {band.q:g}"
        for band in bands
    ]
    steps = (
        Step("Fitted bands", (*lines, f"Overall gain {gain:+.2f} dB, in the first section")),
        Step("Result", (f"The filter is {error}.",)),
        sections_step(sos),
    )
    return Design(sos=sos, order=2 * len(sos), steps=steps, notes=tuple(notes))


def fitted_bands(target: Target, cancel: Event | None = None) -> FittedBands:
    """The biquads that a fitted equalizer is made of, on its channels. This is quick once it has been designed."""
    spec = target.spec
    assert spec.points
    key = (spec.points, spec.sections, target.sample_rate)
    fit = _fits.get(key) or _fit(*key, cancel)
    if len(_fits) >= _REMEMBERED:
        _fits.clear()
    _fits[key] = fit
    shared = {name: value for name, value in spec.given.items() if name in ("channel", "enabled")}
    return FittedBands(tuple(band.replace(**shared) for band in fit.bands), fit.gain)


def _fit(points: Points, count: int, rate: float, cancel: Event | None) -> FittedBands:
    def place(hertz: Floats | float) -> Floats:
        return np.asarray(np.log(np.tan(np.pi * hertz / rate)))

    start, end = curve_range(rate)
    frequencies, levels, weights = _grid(points, rate)
    span = float(place(start)), float(place(min(end, 0.47 * rate)))
    most_gain = min(float(np.ptp(levels)) + 1, _MOST_GAIN)
    problem = Problem(place(frequencies), levels, weights, span, most_gain, cancel)
    found = search(problem, count, float(place(math.sqrt(start * end))))
    bands = tuple(
        FilterSpec(
            method="biquad",
            band=_BANDS[kind],
            cutoff=float(f"{math.atan(math.exp(where)) / math.pi * rate:.5g}"),
            q=float(f"{math.exp(log_q):.4g}"),
            gain=round(gain, 3) + 0.0,
        )
        for where, log_q, gain, kind in found[np.argsort(found[:, PLACE], kind="stable")].tolist()
    )
    reached = decibels(Sections(_sections(bands, rate)).responses(frequencies / rate)).sum(axis=0)
    return FittedBands(bands, round(float((levels - reached) @ weights**2), 3) + 0.0)


def _grid(points: Points, rate: float) -> tuple[Floats, Floats, Floats]:
    """Frequencies, the curve's mean level around each, and their weights."""
    start, end = curve_range(rate)
    edges = np.geomspace(start, end, round(_PER_OCTAVE * math.log2(end / start)) + 1)
    inside = np.sqrt(edges[:-1] * edges[1:])
    spread = (edges[1] / edges[0]) ** np.linspace(-15 / 32, 15 / 32, 16)
    below, above = start * np.geomspace(0.1, 0.9, 8), np.geomspace(end, rate / 2, 10)[1:-1]
    above = above[above > 1.001 * end]
    frequencies = np.concatenate([below, inside, above])
    weights = np.where(frequencies > _TREBLE, _TREBLE_WEIGHT, 1.0)
    weights[(frequencies < start) | (frequencies > end)] = _OUTSIDE_WEIGHT
    return frequencies, curve_level(points, np.outer(frequencies, spread)).mean(axis=1), weights / math.hypot(*weights)


def _sections(bands: tuple[FilterSpec, ...], rate: float) -> Floats:
    return np.vstack([np.asarray(biquad.design(resolve(band, rate)).sos) for band in bands])
