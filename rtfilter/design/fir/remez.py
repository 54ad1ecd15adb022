"""The Remez exchange (Parks and McClellan, 1972), with a ceiling on the gain between the bands.

The classical algorithm leaves the gaps free, and its optimum can peak there by tens of dB. Here a point of the
reference may also lie in a gap, where it pins the gain to the highest band nearby. Where no such point is needed, the
result is the Parks-McClellan filter itself.

Neither SciPy's `remez` nor pm-remez can set such a ceiling, and on narrow bands or small ripples they crash, give up
or never return. The tests check this exchange against pm-remez where that succeeds.
"""

import math
from typing import NamedTuple

import numpy as np

from rtfilter.chain import Floats, Note, Step
from rtfilter.design.fir.amplitude import (
    Amplitude,
    basis,
    harmonics,
    sample_frequencies,
    symmetry_factor,
    taps_from,
    taps_through,
)
from rtfilter.design.fir.desired_response import SPARE_WIDTH, DesiredResponse, ErrorExtrema, Solution, peak_notes
from rtfilter.design.fir.fourier import deepest_kaiser

_INTERPOLATED_TAPS = 250  # taps: from here on, interpolating is quicker than decomposing
_MOST_REFINEMENTS = 8
_LEVEL = 1e-7  # of the ripple
_ROUNDING = 1e-14
_ROWS_AT_ONCE = 64  # so that the work stays in the cache
_MOST_STEPS = 60
_FLAT = 1e-5  # the ripples are equal to within this fraction: done
_FLAT_ENOUGH = 0.02  # for an exchange that rounding has brought to a halt
_NEARLY_FLAT = 0.1
_SETTLED = 0.02  # of the bound, gained in one step
_GRID_DENSITY = 8
_ROUNDING_LEVEL = 1e-12  # an error this small cannot be told from rounding well enough to level it
_ROUNDING_LEVEL_LONG = 1e-10
_LONG = 2048  # taps: past this, the last few dB above rounding take the exchange many seconds
_SHRINK = 0.85
_AMPLE = 130.0  # dB
_SHALLOW = 80.0  # dB: ripples higher than this are nowhere near rounding


def _levelled(desired: DesiredResponse, length: int, reference: ErrorExtrema) -> tuple[Floats, float]:
    """The taps whose error has one size and alternating signs on the reference, and that size; or LinAlgError."""
    ripples = reference.sign * reference.tolerance * reference.scale
    wanted = (reference.level + reference.sign * reference.slack) * reference.scale
    unit = np.abs(ripples).max()
    problem = (reference.omega, wanted, ripples / unit, length, desired.antisymmetric)
    with np.errstate(all="ignore"):
        taps, ripple = (length > _INTERPOLATED_TAPS and _interpolated(*problem)) or _decomposed(*problem)
    return taps, float(ripple / unit)


def _decomposed(
    omegas: Floats, wanted: Floats, ripples: Floats, length: int, antisymmetric: bool
) -> tuple[Floats, float]:
    """Solves for taps and ripple by LU decomposition, which fits the reference however ill-conditioned it is."""
    solution = np.linalg.solve(np.column_stack([basis(omegas, length, antisymmetric), -ripples]), wanted)
    return taps_from(solution[:-1].astype(np.float64), length, antisymmetric), solution[-1]


def _interpolated(
    omegas: Floats, wanted: Floats, ripples: Floats, length: int, antisymmetric: bool
) -> tuple[Floats, float] | None:
    """Solves for taps and ripple by barycentric interpolation in cos ω, refined iteratively; None if that fails."""
    x = np.sin(omegas / 2) ** 2
    weights = _barycentric_weights(x)
    grid = sample_frequencies(length)
    kernel = np.subtract.outer(np.sin(grid / 2) ** 2, x)
    kernel[kernel == 0] = 1e-200  # a grid point on the reference then takes that point's value
    np.divide(weights, kernel, out=kernel)
    to_amplitude = symmetry_factor(grid, length, antisymmetric) / kernel.sum(axis=1)
    factor = symmetry_factor(omegas, length, antisymmetric)
    taps, ripple, residual = np.zeros(length), 0.0, wanted
    for _ in range(_MOST_REFINEMENTS):
        change = -float(weights @ (residual / factor) / (weights @ (ripples / factor)))
        taps += taps_through(kernel @ ((residual + change * ripples) / factor) * to_amplitude, length, antisymmetric)
        ripple += change
        residual = wanted + ripple * ripples - Amplitude(taps, antisymmetric)(omegas)
        if np.all(np.abs(residual) <= _LEVEL * np.abs(ripple * ripples) + _ROUNDING * np.abs(wanted).max()):
            return taps, ripple
    return None


def _barycentric_weights(x: Floats) -> Floats:
    """1 / Π (x[i] - x[j]) over j ≠ i, for rising x, up to a common factor."""
    logs = np.empty(len(x))
    for rows in np.array_split(np.arange(len(x)), math.ceil(len(x) / _ROWS_AT_ONCE)):
        distances = np.abs(np.subtract.outer(x[rows], x))
        distances[np.arange(len(rows)), rows] = 1.0
        logs[rows] = np.log(4 * distances).sum(axis=1)  # the 4 keeps the sums near 0, where they round least
    return np.asarray((-1.0) ** np.arange(len(x)) * np.exp(logs.min() - logs))


class _ExchangeResult(NamedTuple):
    taps: Floats
    error: float  # in tolerances
    converged: bool
    steps: int
    held: bool = False  # whether the ceiling between the bands shaped the result
    bound: float = 0.0  # no taps have a smaller error


def _exchange(desired: DesiredResponse, length: int, useless_above: float, flat: float = _FLAT) -> _ExchangeResult:
    """The best taps found, converged or not. It gives up if `bound` settles above `useless_above`."""
    reference = _first_reference(desired, length)
    best = _ExchangeResult(np.zeros(length), math.inf, False, 0)
    bound, stalls = 0.0, 0
    for step in range(1, _MOST_STEPS + 1):
        try:
            taps, ripple = _levelled(desired, length, reference)
        except np.linalg.LinAlgError:
            break
        if not np.isfinite(taps).all():
            break
        if ripple < 0 and step == 1:
            reference, ripple = reference._replace(sign=-reference.sign), -ripple
        errors = desired.errors(taps)
        if errors.size.max() < best.error:
            best = _ExchangeResult(taps, float(errors.size.max()), False, step, bool(reference.slack.any()))
        # The levelled ripple is a lower bound on the optimum, and only rounding can keep it from rising.
        settled = ripple < bound * (1 + _SETTLED) or best.error < ripple * (1 + _NEARLY_FLAT)
        bound, stalls = max(bound, ripple), stalls + (ripple <= bound)
        if best.error <= bound * (1 + flat) or stalls > 3 or (settled and bound > useless_above):
            break
        reference = _next_reference(reference._replace(size=np.full(len(reference.size), ripple)), errors)
    return best._replace(converged=best.error <= bound * (1 + _FLAT_ENOUGH), bound=bound)


def _first_reference(desired: DesiredResponse, length: int) -> ErrorExtrema:
    """Points spread as the optimum's will be: each is put where the weighted product of distances to the rest peaks.

    These are Leja points. Evenly spaced ones level the error at far below rounding once a filter is long or a band
    narrow, and the exchange never recovers.
    """
    count = len(harmonics(length, desired.antisymmetric)) + 1
    covered = sum(band.end - band.start for band in desired.bands)
    columns = []
    for band in desired.bands:
        width = band.end - band.start
        spread = np.sin(np.linspace(0, math.pi / 2, 32 + int(_GRID_DENSITY * count * width / covered))) ** 2
        relative = desired.sloped and band.level > 0
        omegas = np.maximum(band.start + width * spread, relative * min(width, 1 / length) / 100)
        ones = np.ones(len(omegas))
        scale = omegas if relative else ones
        columns.append(np.array([omegas, ones, 0 * ones, band.level * ones, 0 * ones, band.tolerance * ones, scale]))
    table = np.concatenate(columns, axis=1)
    grid = ErrorExtrema(*table)
    product = np.abs(symmetry_factor(grid.omega, length, desired.antisymmetric)) / (grid.tolerance * grid.scale)
    x = np.sin(grid.omega / 2) ** 2
    chosen = np.empty(count, dtype=np.intp)
    for place in range(count):
        chosen[place] = best = product.argmax()
        product *= np.abs(x - x[best]) / (product[best] or 1.0)
    return ErrorExtrema(*table[:, np.sort(chosen)])._replace(sign=np.resize([1.0, -1.0], count))


def _next_reference(reference: ErrorExtrema, errors: ErrorExtrema) -> ErrorExtrema:
    """As many points again, alternating in sign, each with an error at least as large as the reference's."""
    count = len(reference.omega)
    larger = np.array(errors)[:, errors.size > max(reference.size[0], 0.0)]
    table = np.concatenate([np.array(reference), larger], axis=1)
    table = table[:, np.argsort(ErrorExtrema(*table).omega, kind="stable")]
    candidates = ErrorExtrema(*table)
    runs = np.concatenate([[0], np.cumsum(candidates.sign[1:] != candidates.sign[:-1])])
    by_size = np.lexsort((-candidates.size, runs))
    kept = by_size[np.concatenate([[True], np.diff(runs[by_size]) > 0])]
    while len(kept) > count:
        sizes = candidates.size[kept]
        smallest = int(sizes.argmin())
        if len(kept) == count + 1 or smallest in (0, len(kept) - 1):
            kept = kept[1:] if sizes[0] < sizes[-1] else kept[:-1]
        else:  # its neighbours have the same sign, so the smaller of them goes too
            neighbour = smallest - 1 if sizes[smallest - 1] < sizes[smallest + 1] else smallest + 1
            kept = np.delete(kept, [smallest, neighbour])
    return ErrorExtrema(*table[:, kept])


def remez(desired: DesiredResponse, length: int, useless_above: float) -> Solution:
    """The optimum with no peak between the bands or, if that is lost in rounding, a filter as good as can be had.

    An optimum that is sure to have an error over `useless_above` is left unfinished.
    """
    kaiser = deepest_kaiser(desired, length)
    if not desired.transitions(length) and not desired.sloped and length % 2 and not desired.antisymmetric:
        return Solution(kaiser)  # one level everywhere: a delay and a gain, exactly
    if desired.deviation(kaiser) < (_ROUNDING_LEVEL if length <= _LONG else _ROUNDING_LEVEL_LONG):
        return _fallback(desired, kaiser, "a Kaiser window design")
    useless_above = max(useless_above, _ROUNDING_LEVEL / desired.tightest)  # a bound lost in rounding proves nothing
    solution, converged = _without_peak(desired, length, useless_above)
    if converged:
        return solution
    options = [(kaiser, "a Kaiser window design"), (solution.taps, "the exchange's best attempt")]
    shorter = length
    while not converged and shorter > 3 and min(desired.deviation(taps) for taps, _ in options) > _ROUNDING_LEVEL:
        shorter -= 2 * math.ceil(shorter * (1 - _SHRINK) / 2)
        solution, converged = _without_peak(desired, shorter, math.inf)
        options.append((np.pad(solution.taps, (length - shorter) // 2), f"a {shorter}-tap design padded with zeros"))
    return _fallback(desired, *min(options, key=lambda option: desired.error(option[0])))


def remez_within_tolerances(desired: DesiredResponse, length: int, useless_above: float) -> Solution:
    """Likewise, for bands whose tolerances are to be met. If narrowing the gaps costs that, they are left open."""
    solution = remez(desired, length, useless_above)
    if desired.sloped or desired.narrowed(length, SPARE_WIDTH) == desired:
        return solution
    if solution.proven_error is None and desired.error(solution.taps) <= 1:
        return solution
    opened = desired.with_open_gaps(length)
    # Beside a passband the ceiling is all but reached, so the error lies within that band's tolerance of 1.
    result = _exchange(opened, length, 1.0, min(_FLAT, desired.top.tolerance / desired.top.level / 10))
    if result.error == math.inf or desired.error(result.taps) > 1:
        return solution
    lines = (*_step(desired, result).lines, "Between the bands the gain is only held under the passband's ceiling")
    note = Note(
        "adjusted",
        "To save taps, the gain may swing up to the passband's level in the wider transition band. "
        "For a steady fall, narrow that band or give more taps.",
    )
    return Solution(result.taps, (Step("Parks-McClellan exchange", lines),), (note,), levelled=opened.bands)


def _without_peak(desired: DesiredResponse, length: int, useless_above: float) -> tuple[Solution, bool]:
    """A solution with no peak between the bands, and whether it converged or proved this length too short."""
    narrowed = desired.narrowed(length, SPARE_WIDTH)
    if narrowed != desired and not desired.is_roomy(length):
        textbook = _exchange(desired, length, useless_above)
        if textbook.bound > useless_above:
            return Solution(textbook.taps, proven_error=textbook.bound), True
        if textbook.converged and not textbook.held:
            return Solution(textbook.taps, (_step(desired, textbook),), levelled=desired.bands), True
    result = _exchange(narrowed, length, useless_above)
    if result.bound > useless_above:
        return Solution(result.taps, proven_error=result.bound), True
    notes = peak_notes(narrowed != desired, "the gain there was held to the passband's" if result.held else None)
    steps = (_step(desired, result),)
    return Solution(result.taps, steps, notes, bands=narrowed.bands, levelled=narrowed.bands), result.converged


def _step(desired: DesiredResponse, result: _ExchangeResult) -> Step:
    loosest = max(band.tolerance for band in desired.bands)
    weights = ", ".join(f"{loosest / band.tolerance:.4g}" for band in desired.bands)
    ripples = ", ".join(f"{result.error * band.tolerance:.4g}" for band in desired.bands)
    terms = (len(result.taps) + (not desired.antisymmetric)) // 2
    lines = (
        f"Weights, band by band: {weights}",
        f"A(ω) has {terms} free terms, so the optimum's weighted error alternates at least {terms + 1} times",
        f"After {result.steps} exchanges the deviations are {ripples}",
    )
    return Step("Parks-McClellan exchange", lines)


def _fallback(desired: DesiredResponse, taps: Floats, what: str) -> Solution:
    depth = -20 * math.log10(max(desired.error(taps) * desired.tightest, 1e-16))
    why = "which is more than these bands need" if depth > _AMPLE else "with bands so narrow or weights so unequal"
    why += ": its ripples are lost in rounding" if depth > _SHALLOW else ""
    note = (
        f"The exchange cannot converge at {len(taps)} taps, {why}. "
        f"This is {what} instead, with its error {depth:z.0f} dB down where that counts most."
    )
    return Solution(taps, (Step("Parks-McClellan exchange", (note,)),), (Note("inexact", note),))
