"""From a preset to a chain of designed, measured and quantized filters."""

import threading
from collections import OrderedDict
from dataclasses import fields, replace
from importlib import import_module

import numpy as np

from rtfilter.analysis.response import DECIBEL_RANGE, decibels, dense_response, response
from rtfilter.analysis.verdict import judge
from rtfilter.chain import Chain, Design, Filter, Floats, Note
from rtfilter.design.equations import equation_steps
from rtfilter.errors import RtfilterError, SpecError, check_cancelled
from rtfilter.spec import limits
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.keys import SAMPLE_RATE
from rtfilter.spec.methods import METHODS
from rtfilter.spec.preset import Preset
from rtfilter.spec.target import Target, resolve
from rtfilter.spec.units import format_hertz

LOUD_PEAK = 12.5  # dB; a chain that boosts by more is worth a warning

_CACHED_FILTERS = 2 * limits.MAX_FILTERS
_CACHED_COEFFICIENTS = 10 * limits.MAX_RESPONSE_TAPS
_PEAK_POINTS = 2048  # for each filter of a chain

# Each filter is kept beside a copy of its coefficients: a caller may write to its array, and must not get that back.
_cache: OrderedDict[tuple[FilterSpec, float], tuple[Filter, Floats]] = OrderedDict()
_cache_lock = threading.Lock()


def build(
    preset: Preset | FilterSpec, sample_rate: float | None = None, *, cancel: threading.Event | None = None
) -> Chain:
    """Design every enabled filter of a preset, or a lone spec, and measure it.

    The sample rate defaults to the preset's own, and then to 48 kHz. Whatever cannot be designed, or misses the
    tolerances it was to be designed from, raises an RtfilterError. Setting `cancel` abandons a slow design.
    """
    if isinstance(preset, FilterSpec):
        preset = Preset([preset])
    if not isinstance(preset, Preset):
        raise RtfilterError(
            f"build takes a Preset or a FilterSpec, not a {type(preset).__name__}; load_preset reads a name or a file"
        )
    rate = (preset.sample_rate or limits.DEFAULT_SAMPLE_RATE) if sample_rate is None else SAMPLE_RATE.parse(sample_rate)
    filters = []
    for index, spec in enumerate(preset.filters):
        if spec.enabled:
            try:
                filters.append(_as_played(design_filter(spec, rate, cancel), preset, cancel))
            except SpecError as error:
                raise error.in_filter(index) from None
    chain = Chain(preset, rate, tuple(filters))
    return replace(chain, notes=_rate_notes(preset, rate) + _gain_notes(chain))


def _as_played(ideal: Filter, preset: Preset, cancel: threading.Event | None) -> Filter:
    if not preset.quantization.active:
        return ideal
    from rtfilter.design.fixed_point.quantize import quantize  # most runs need none of it, and start sooner

    return quantize(ideal, preset.quantization, cancel)


def design_filter(spec: FilterSpec, sample_rate: float, cancel: threading.Event | None = None) -> Filter:
    """One filter, unquantized and measured. Recent results are remembered, so asking again costs nothing."""
    check_cancelled(cancel)
    key = (spec, sample_rate)
    with _cache_lock:
        if key in _cache and np.array_equal(_coefficients(_cache[key][0]), _cache[key][1]):
            _cache.move_to_end(key)
            return _cache[key][0]
    target = resolve(spec, sample_rate)
    result = _measured(import_module(f"rtfilter.design.{target.method.module}").design(target, cancel), target)
    with _cache_lock:
        _cache[key] = result, _coefficients(result).copy()
        while len(_cache) > _CACHED_FILTERS or sum(each.size for _, each in _cache.values()) > _CACHED_COEFFICIENTS:
            _cache.popitem(last=False)
    return result


def _coefficients(design: Design) -> Floats:
    coefficients = design.taps if design.sos is None else design.sos
    assert coefficients is not None
    return coefficients


def _measured(design: Design, target: Target) -> Filter:
    """Whatever a method returns must be finite, stable and of a known gain before it may play."""
    key = next((key for key in ("sos", "b", "samples") if key in target.spec.given), target.method.size_key)
    if not np.all(np.abs(_coefficients(design)) < 1e100):
        raise SpecError("the coefficients are too large to compute with", key)
    verdict = judge(design, target)
    if not verdict.stable:
        raise SpecError("the filter is unstable: it has a pole on or outside the unit circle", key)
    if verdict.peak > limits.MAX_DECIBELS:
        raise SpecError(f"the filter's gain is above the limit of {limits.MAX_DECIBELS} dB; scale it down", key)
    if target.by_tolerance and not verdict.meets:
        raise SpecError(f"no design met the tolerances; loosen them. {' '.join(verdict.misses)}", key)
    parts = {field.name: getattr(design, field.name) for field in fields(Design)}
    parts["steps"] += equation_steps(design)
    return Filter(**parts, target=target, verdict=verdict)


def _rate_notes(preset: Preset, sample_rate: float) -> tuple[Note, ...]:
    raw = any(
        spec.enabled and METHODS[spec.method].given_by == "H(z)" and not spec.response_rate for spec in preset.filters
    )
    if not raw or preset.sample_rate is None or preset.sample_rate == sample_rate:
        return ()
    made, run, ratio = format_hertz(preset.sample_rate), format_hertz(sample_rate), sample_rate / preset.sample_rate
    text = f"The coefficients were made for a sample rate of {made} and run at {run}"
    return (Note("rate", f"{text}, so every frequency is multiplied by {ratio:.4g}."),)


def _gain_notes(chain: Chain) -> tuple[Note, ...]:
    preset = chain.preset
    peak = max(_peak(path) for _, path in chain.signal_paths())
    if peak > DECIBEL_RANGE:
        raise SpecError(f"the filters together boost by over {DECIBEL_RANGE:.0f} dB; turn them down", "gain")
    if peak <= LOUD_PEAK:
        return ()
    text = f"The gain peaks at {peak:+.1f} dB, so loud input will clip; gain = {preset.gain - peak:z.1f} avoids that."
    return (Note("loud", text),)


def _peak(path: Chain) -> float:
    """The highest gain of one channel's stable filters in dB, or a bound on it where that is not loud."""
    stable = [each for each in path.filters if each.verdict.stable]
    peak = path.preset.gain + sum(each.verdict.peak for each in stable)
    if peak > LOUD_PEAK and len(stable) > 1:  # the filters may peak at different frequencies
        return path.preset.gain + _joint_peak(stable)
    return peak


def _joint_peak(filters: list[Filter]) -> float:
    """The highest gain of filters in series, in dB, looked for where each of them is at its loudest."""
    grids = [np.linspace(0, 0.5, _PEAK_POINTS)]
    for each in filters:
        cycles, h = dense_response(each, 1.0)
        grids.append(cycles[np.argsort(np.abs(h))[-_PEAK_POINTS // len(filters) :]])
    grid = np.concatenate(grids)
    return float(np.sum([decibels(response(each, grid, 1.0)) for each in filters], axis=0).max())
