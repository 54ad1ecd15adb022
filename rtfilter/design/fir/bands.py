"""From a target to a desired response: the bands in radians, with whatever edges the spec left open filled in."""

import math
from itertools import pairwise

from rtfilter.design.fir.desired_response import Band, DesiredResponse, ideal_of, optimal_width
from rtfilter.errors import SpecError
from rtfilter.spec.target import Target
from rtfilter.spec.units import format_hertz

USUAL_ATTENUATION = 60.0  # dB: what a design by size aims at when it is told nothing

_LEVELS = {
    "lowpass": (1.0, 0.0),
    "highpass": (0.0, 1.0),
    "bandpass": (0.0, 1.0, 0.0),
    "bandstop": (1.0, 0.0, 1.0),
    "differentiator": (1.0, 0.0),
    "hilbert": (0.0, 1.0, 0.0),
}
_SHARE = 0.4  # of a band's width, the most that a chosen transition takes from each end


def radians(target: Target, hertz: float) -> float:
    return math.pi * (hertz / target.nyquist)


def hertz_text(target: Target, omega: float) -> str:
    return format_hertz(omega / math.pi * target.nyquist)


def is_antisymmetric(target: Target) -> bool:
    return target.band in ("hilbert", "differentiator")


def has_all_edges(target: Target) -> bool:
    """Whether the spec's own edges mark out every band."""
    if target.band == "hilbert" or (target.band == "differentiator" and not target.cutoff):
        return bool(target.passband)
    return target.band == "multiband" or bool(target.passband and target.stopband)


def has_all_tolerances(target: Target) -> bool:
    """Whether the spec's own edges mark out every band, and each has a tolerance."""
    return has_all_edges(target) and all(region.ceiling for region in target.regions)


def _mean_depth(target: Target) -> float:
    deviations = [each for each in (target.pass_deviation, target.stop_deviation) if each]
    return -20 * sum(map(math.log10, deviations)) / len(deviations) if deviations else USUAL_ATTENUATION


def optimal_span(target: Target) -> float:
    """About an equiripple filter's transition times its order, in radians, for the spec's tolerances."""
    return optimal_width(_mean_depth(target), 2)


def desired_response(target: Target, width: float | None = None, weight_power: float = 1.0) -> DesiredResponse:
    """The target's desired response, refused if a linear-phase filter of the asked length cannot have it.

    `width` is the transition to use where the spec gives none; by default it is what an optimal filter needs.
    A band's weight multiplies its error to the power `weight_power`.
    """
    length = target.spec.taps or 0
    if width is None:
        width = optimal_width(_mean_depth(target), length)
    if has_all_edges(target):
        bands = [Band(radians(target, r.start), radians(target, r.end), r.level) for r in target.regions]
        bands = _parted(target, bands, width)
    elif target.cutoff or target.passband or target.stopband:
        bands = _around_edges(target, width)
    else:
        margin = min(width / 2, _SHARE * math.pi / 2)
        bands = [Band(margin if target.band == "hilbert" else 0.0, math.pi - margin * (length % 2), 1.0)]
    if not any(band.level for band in bands):
        raise SpecError("every level is 0, so nothing would pass; give one band a level above 0", "bands")
    weighted = _with_tolerances(target, bands, weight_power)
    ideal = _between(target, _cutoffs(target)) if target.cutoff else ideal_of(weighted)
    desired = DesiredResponse(weighted, ideal, is_antisymmetric(target), target.band == "differentiator")
    if length:
        _check_length(target, desired, length)
    return desired


def check_has_taps(target: Target, length: int) -> None:
    if is_antisymmetric(target) and length < 2:
        raise SpecError(f"a {target.band} filter needs at least 2 taps", "taps")


def _check_length(target: Target, desired: DesiredResponse, length: int) -> None:
    check_has_taps(target, length)
    if not desired.allows(length):
        kind = "an odd-length antisymmetric" if desired.antisymmetric else "an even-length symmetric"
        others = " or ".join(str(each) for each in (length - 1, length + 1) if each <= target.method.max_taps)
        raise SpecError(
            f"{kind} filter has no gain at half the sample rate, which this {target.band} filter must pass; "
            f"use {others} taps, not {length}",
            "taps",
        )


def _with_tolerances(target: Target, bands: list[Band], weight_power: float) -> tuple[Band, ...]:
    """The bands with their tolerances: the spec's own or, in a design by size, those that its weights imply."""
    weights = [region.weight for region in target.regions] if target.band == "multiband" else [1.0] * len(bands)
    tolerances = [b.level * (target.pass_deviation or 0) if b.level else target.stop_deviation or 0 for b in bands]
    if not target.by_tolerance and (len(set(weights)) > 1 or not all(tolerances)):
        tolerances = [weight ** (-1 / weight_power) for weight in weights]
    return tuple(band._replace(tolerance=tolerance) for band, tolerance in zip(bands, tolerances, strict=True))


def _parted(target: Target, bands: list[Band], width: float) -> list[Band]:
    """The bands, with a transition opened wherever two different levels touch."""
    parted = list(bands)
    for index, (low, high) in enumerate(pairwise(bands)):
        if low.end < high.start or low.level == high.level:
            continue
        if target.by_tolerance:
            raise SpecError(
                f"bands {index + 1} and {index + 2} touch at {hertz_text(target, low.end)}, and no filter can jump "
                "from one level to another; leave a gap between them",
                "bands",
            )
        half = min(width / 2, _SHARE * (low.end - low.start), _SHARE * (high.end - high.start))
        parted[index] = parted[index]._replace(end=low.end - half)
        parted[index + 1] = high._replace(start=high.start + half)
    return parted


def _cutoffs(target: Target) -> list[float]:
    cutoffs = [radians(target, edge) for edge in target.cutoff]
    if target.band == "hilbert" and len(cutoffs) == 1:
        if cutoffs[0] >= math.pi / 2:
            raise SpecError("one edge is mirrored at the top, so it must be below a quarter of the rate", "cutoff")
        cutoffs.append(math.pi - cutoffs[0])
    return cutoffs


def _between(target: Target, edges: list[float]) -> tuple[Band, ...]:
    spans = zip(pairwise([0.0, *edges, math.pi]), _LEVELS[str(target.band)], strict=True)
    return tuple(Band(start, end, level) for (start, end), level in spans if start < end)


def _around_edges(target: Target, width: float) -> list[Band]:
    """Bands from one kind of edge. A transition straddles a cutoff, and lies outside a passband or a stopband."""
    known = target.passband or target.stopband
    cutoffs = _cutoffs(target)
    count = len(_LEVELS[str(target.band)]) - 1
    edges = [radians(target, edge) for edge in known[-count:]] or cutoffs
    if known and cutoffs:
        width = 2 * min(abs(cutoff - edge) for cutoff, edge in zip(cutoffs, edges, strict=True)) or width
    pieces = _between(target, edges)

    def yields(piece: Band) -> bool:
        return not known or (piece.level == 0) == bool(target.passband)

    rooms = [(p.end - p.start) * _SHARE * (2 if p.start == 0 or p.end == math.pi else 1) for p in pieces if yields(p)]
    taken = min([width if known else width / 2, *rooms])
    return [
        piece._replace(start=piece.start + taken * (piece.start > 0), end=piece.end - taken * (piece.end < math.pi))
        if yields(piece)
        else piece
        for piece in pieces
    ]
