"""A spec at one sample rate: every edge in Hz and in order, every tolerance as a number."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from rtfilter.errors import SpecError
from rtfilter.spec import rules
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.methods import METHODS, BandName, Method
from rtfilter.spec.units import Quantity, deviation, format_hertz, to_hertz

_TITLES = {"cutoff": "Cutoff", "passband": "Passband edge", "stopband": "Stopband edge", "bands": "Band edge"}
_SKIPPABLE = ("peak", "highshelf")  # above half the rate these change nothing, so they get no cutoff and are skipped
_EDGE_ORDER = {
    "lowpass": ("passband", "stopband"),
    "differentiator": ("passband", "stopband"),
    "highpass": ("stopband", "passband"),
    "bandpass": ("stopband", "passband", "passband", "stopband"),
    "bandstop": ("passband", "stopband", "stopband", "passband"),
}


class Region(NamedTuple):
    """A stretch of the frequency axis with its wanted linear `level`, which is 0 in a stopband.

    The gain must stay from `floor` to `ceiling`; both are None where no tolerance was given. In a differentiator's
    passband all three are relative to the ideal gain, ω in radians per sample.
    """

    start: float
    end: float
    level: float
    weight: float
    floor: float | None
    ceiling: float | None


@dataclass(frozen=True)
class Target:
    """A spec at one sample rate. Edges that were not given are empty tuples, and tolerances not given are None."""

    spec: FilterSpec
    sample_rate: float
    band: BandName | None
    by_tolerance: bool
    cutoff: tuple[float, ...]
    passband: tuple[float, ...]
    stopband: tuple[float, ...]
    ripple: float | None  # dB, peak to peak
    attenuation: float | None  # dB below a gain of 1
    pass_deviation: float | None  # FIR: 1 ± this. Others: 1 - this to 1
    stop_deviation: float | None
    regions: tuple[Region, ...]  # in rising order

    @property
    def method(self) -> Method:
        return METHODS[self.spec.method]

    @property
    def nyquist(self) -> float:
        return self.sample_rate / 2


def resolve(spec: FilterSpec, sample_rate: float) -> Target:
    band = rules.band_of(spec.given)
    edge_band: BandName | None = "bandstop" if band == "notch" else band
    edges = {key: _edges(spec, key, edge_band, sample_rate) for key in ("cutoff", "passband", "stopband")}
    _check_order(edge_band, edges)
    centred = METHODS[spec.method].family == "fir" or (spec.b is not None and len(spec.a or ()) <= 1)
    ripple, pass_deviation = _ripple(spec.ripple, centred)
    attenuation, stop_deviation = _attenuation(spec.attenuation)
    if pass_deviation and stop_deviation and spec.bands is None and stop_deviation >= 1 - pass_deviation:
        raise SpecError(f"{attenuation:.4g} dB is no deeper than the passband's ripple; ask for more", "attenuation")

    def region(start: float, end: float, level: float, weight: float = 1.0) -> Region:
        if level == 0:
            return Region(start, end, 0.0, weight, None if stop_deviation is None else 0.0, stop_deviation)
        if pass_deviation is None:
            return Region(start, end, level, weight, None, None)
        return Region(start, end, level, weight, level * (1 - pass_deviation), level * (1 + centred * pass_deviation))

    if spec.bands is not None:
        regions = [region(*each) for each in _multiband(spec, sample_rate)]
    else:
        passing, stopping = _spans(edge_band, edges["passband"], edges["stopband"], sample_rate / 2)
        regions = [region(*span, 1.0) for span in passing] + [region(*span, 0.0) for span in stopping]
    return Target(
        spec=spec,
        sample_rate=sample_rate,
        band=band,
        by_tolerance=rules.by_tolerance(spec.given),
        ripple=ripple,
        attenuation=attenuation,
        pass_deviation=pass_deviation,
        stop_deviation=stop_deviation,
        regions=tuple(sorted(regions, key=lambda each: each.start)),
        **edges,
    )


def quality(target: Target) -> float:
    """The Q of a biquad with one cutoff. A `bandwidth` is between the digital edges, as in the Audio EQ Cookbook."""
    if target.spec.bandwidth is None or not target.cutoff:
        return target.spec.q
    centre = math.tau * target.cutoff[0] / target.sample_rate
    return 0.5 / math.sinh(min(math.log(2) / 2 * target.spec.bandwidth * centre / math.sin(centre), 20))


def _edge_counts(spec: FilterSpec, key: str, band: BandName | None) -> tuple[int, ...]:
    paired = band in ("bandpass", "bandstop")
    given_by = METHODS[spec.method].given_by
    if key == "cutoff" and given_by in ("centre", "H(s)"):
        return (1, 2) if given_by == "centre" and (paired or band == "peak") else (1,)
    if band == "hilbert" or (band == "differentiator" and key == "passband"):
        return (1, 2)
    return (2,) if paired else (1,)


def _edges(spec: FilterSpec, key: str, band: BandName | None, sample_rate: float) -> tuple[float, ...]:
    given = getattr(spec, key)
    if given is None:
        return ()
    edges = tuple(to_hertz(edge, sample_rate) for edge in (given if isinstance(given, tuple) else (given,)))
    if len(edges) not in _edge_counts(spec, key, band):
        wanted = "two frequencies, as in [300, 3400]" if len(edges) == 1 else "one frequency, not two"
        raise SpecError(f"a {spec.band or spec.method} filter takes {wanted}", key)
    if band in _SKIPPABLE and edges[0] >= sample_rate / 2:
        return ()
    for edge in edges:
        _check_below_nyquist(edge, key, sample_rate, inclusive=band in ("hilbert", "differentiator"))
    if edges[-1] == 0 or (edges[0] == 0 and band != "differentiator"):
        raise SpecError(f"{_TITLES[key]} must be above 0 Hz", key)
    if len(edges) == 2 and edges[0] >= edges[1]:
        raise SpecError(
            f"the lower edge comes first: {format_hertz(edges[0])} is not below {format_hertz(edges[1])}", key
        )
    return edges


def _check_below_nyquist(edge: float, key: str, sample_rate: float, inclusive: bool) -> None:
    nyquist = sample_rate / 2
    if edge > nyquist or (edge == nyquist and not inclusive):
        where = "above" if edge > nyquist else "at"
        raise SpecError(
            f"{_TITLES[key]} {format_hertz(edge)} is {where} half the sample rate ({format_hertz(nyquist)}); "
            "lower it or raise the sample rate",
            key,
        )


def _check_order(band: BandName | None, edges: dict[str, tuple[float, ...]]) -> None:
    if band not in _EDGE_ORDER or not edges["passband"] or not edges["stopband"]:
        return
    keys = _EDGE_ORDER[band]
    remaining = {key: list(edges[key][-keys.count(key) :]) for key in set(keys)}
    for (low_key, low), (high_key, high) in pairwise([(key, remaining[key].pop(0)) for key in keys]):
        if low >= high:
            raise SpecError(
                f"in a {band} the {low_key} edge ({format_hertz(low)}) must be below "
                f"the {high_key} edge ({format_hertz(high)})",
                "stopband",
            )


def _ripple(ripple: Quantity | None, centred: bool) -> tuple[float | None, float | None]:
    if ripple is None:
        return None, None
    linear = deviation(ripple)
    if linear is not None:
        return 20 * (math.log1p(centred * linear) - math.log1p(-linear)) / math.log(10), linear
    nepers = float(ripple) * math.log(10) / 20
    return float(ripple), math.tanh(nepers / 2) if centred else -math.expm1(-nepers)


def _attenuation(attenuation: Quantity | None) -> tuple[float | None, float | None]:
    if attenuation is None:
        return None, None
    linear = deviation(attenuation)
    if linear is not None:
        return -20 * math.log10(linear), linear
    return float(attenuation), 10 ** (-float(attenuation) / 20)


Spans = list[tuple[float, float]]


def _spans(
    band: BandName | None, passband: tuple[float, ...], stopband: tuple[float, ...], top: float
) -> tuple[Spans, Spans]:
    """The passbands and the stopbands that the edges mark out."""

    def inside(edges: tuple[float, ...]) -> Spans:
        return [(edges[0] if len(edges) == 2 else 0.0, edges[-1])] if edges else []

    def outside(edges: tuple[float, ...]) -> Spans:
        return [(0.0, edge) for edge in edges[:-1]] + [(edge, top) for edge in edges[-1:]]

    if band == "hilbert" and len(passband) == 1:
        if passband[0] >= top / 2:
            raise SpecError("one edge is mirrored at the top, so it must be below a quarter of the rate", "passband")
        passband = (passband[0], top - passband[0])
    if band in ("highpass", "bandstop"):
        return outside(passband), inside(stopband)
    return inside(passband), outside(stopband)


def _multiband(spec: FilterSpec, sample_rate: float) -> list[tuple[float, float, float, float]]:
    bands: list[tuple[float, float, float, float]] = []
    for number, band in enumerate(spec.bands or (), 1):
        start, end = to_hertz(band.start, sample_rate), to_hertz(band.end, sample_rate)
        _check_below_nyquist(end, "bands", sample_rate, inclusive=True)
        if start >= end:
            raise SpecError(f"band {number} must run upward, not {format_hertz(start)} to {format_hertz(end)}", "bands")
        if bands and start < bands[-1][1]:
            raise SpecError(f"band {number} starts at {format_hertz(start)}, before band {number - 1} ends", "bands")
        bands.append((start, end, band.level, band.weight))
    return bands
