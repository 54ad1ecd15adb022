"""The steps that every FIR method takes, by size or by tolerance, and the worked steps that describe them."""

import math

import numpy as np

from rtfilter.analysis.verdict import judge
from rtfilter.chain import Design, Step
from rtfilter.design.fir.amplitude import TYPE_NAMES
from rtfilter.design.fir.bands import has_all_edges, hertz_text, is_antisymmetric
from rtfilter.design.fir.desired_response import Band, DesiredResponse, Solution
from rtfilter.design.fir.minimum_phase import minimum_phase
from rtfilter.design.fir.search import Search, Solver
from rtfilter.design.fir.too_few_taps import enough_taps, shortfall_note
from rtfilter.errors import SpecError
from rtfilter.spec.target import Region, Target

_FINEST_TOLERANCE = 1e-14
_MODEL_ABOVE = 1200  # taps
_MODEL_ACCURACY = 1.05
_FORMULA_ACCURACY = 10  # a very narrow band can need several times fewer taps than the formula says
_MARGINS = (1.0, 0.999, 0.98, 0.8)  # tried in turn, should the finished filter measure a hair worse than its trial


def finish(target: Target, solution: Solution, before: tuple[Step, ...] = ()) -> Design:
    """The design with the textbook's sign and the asked phase."""
    # An antisymmetric solution has the response -jA(ω), which suits a Hilbert transformer. A differentiator's is +jω.
    taps = -solution.taps if target.band == "differentiator" else solution.taps
    length, antisymmetric = len(taps), is_antisymmetric(target)
    if not taps.any():
        raise SpecError(f"with only {length} taps, every tap of this design is 0; use more", "taps")
    sign = "-" if antisymmetric else ""
    lines = [
        f"Type {TYPE_NAMES[2 * antisymmetric + 1 - length % 2]}: h[n] = {sign}h[{length - 1} - n], "
        f"so every frequency is delayed by (N - 1)/2 = {(length - 1) / 2:g} samples"
    ]
    if target.spec.phase == "minimum":
        if target.band == "hilbert":
            raise SpecError("a Hilbert transformer is its 90° phase shift, which minimum phase would undo", "phase")
        taps = minimum_phase(taps)
        lines.append("Minimum phase: each zero z outside the unit circle then moves to 1/z*, which keeps the magnitude")
    steps = (*before, *solution.steps, Step("Phase", tuple(lines)))
    return Design(
        taps=taps + 0.0,  # which turns -0 into 0
        order=length - 1,
        window=solution.window,
        bands=_regions(target, solution.levelled),
        steps=steps,
        notes=solution.notes,
    )


def _regions(target: Target, bands: tuple[Band, ...]) -> tuple[Region, ...]:
    loosest, scale = max((band.tolerance for band in bands), default=1.0), target.nyquist / math.pi
    return tuple(Region(b.start * scale, b.end * scale, b.level, loosest / b.tolerance, None, None) for b in bands)


def bands_step(target: Target, desired: DesiredResponse, solution: Solution) -> Step:
    """The bands that the solution was aimed at, which need not be the spec's."""
    used = solution.bands or desired.bands
    lines = []
    if target.pass_deviation:
        lines.append(f"Ripple {target.ripple:.4g} dB peak to peak: δp = {target.pass_deviation:.4g}")
    if target.stop_deviation:
        lines.append(f"Attenuation {target.attenuation:.4g} dB: δs = 10^(-A/20) = {target.stop_deviation:.4g}")
    for band in used:
        gain = "ω" if desired.sloped and band.level else f"{band.level:g}"
        lines.append(
            f"Gain {gain} from {hertz_text(target, band.start)} to {hertz_text(target, band.end)} "
            f"(ω = {band.start / math.pi:.4g}π to {band.end / math.pi:.4g}π)"
        )
    if used == desired.bands and not has_all_edges(target):
        lines.append("The edges that the spec leaves open were chosen to suit the length")
    elif used not in (desired.bands, desired.ideal):
        lines.append("The method set these edges to suit the length")
    return Step("Bands", tuple(lines))


def by_size(target: Target, desired: DesiredResponse, solve: Solver, span: float) -> Design:
    """The design of the asked length. `span` is about the method's transition times its length, in radians."""
    assert target.spec.taps is not None
    solution = solve(desired, target.spec.taps)
    if not solution.taps.any() and target.cutoff:
        cure = enough_taps(target, desired, span, target.spec.taps)
        raise SpecError(f"too few: with only {target.spec.taps} taps, every tap of this design is 0; {cure}", "taps")
    # Whatever else a solver has to say about a filter that is too short is beside the point.
    if solution.taps.any() and (note := shortfall_note(target, desired, solution.taps, span)):
        solution = solution._replace(notes=(note,))
    return finish(target, solution, (bands_step(target, desired, solution),))


def shortest_design(target: Target, search: Search, estimate: float, formula: str, limit: int) -> Design | None:
    """The shortest design up to `limit` taps that is measured to meet the tolerances."""
    if search.desired.tightest < _FINEST_TOLERANCE:
        key = "attenuation" if target.stop_deviation else "bands"
        raise SpecError("more than 280 dB below the passband is lost in the rounding of the taps; ask for less", key)
    for margin in _MARGINS:
        length = search.shortest(estimate, limit, margin)
        if length is None:
            break
        solution = search.solutions[length]
        steps = (bands_step(target, search.desired, solution), _length_step(search, formula, length))
        design = finish(target, solution, steps)
        if judge(design, target).meets:
            return design
    return None


def by_tolerance(target: Target, search: Search, estimate: float, formula: str) -> Design:
    """The shortest design by a slow solver. One estimated to be far past the limit is refused without a trial."""
    limit = target.method.max_taps
    if _MODEL_ABOVE < estimate < _FORMULA_ACCURACY * limit:
        estimate = search.model_estimate(estimate)
        formula += f"; a search on a scaled-down copy gives {estimate:.0f}"
    design = shortest_design(target, search, estimate, formula, limit) if estimate < _MODEL_ACCURACY * limit else None
    if design is None:
        raise too_long(target, estimate)
    return design


def too_long(target: Target, estimate: float) -> SpecError:
    limit = target.method.max_taps
    need = f"about {np.ceil(estimate):.9g} taps, above" if estimate > limit + 1 else "more taps than"
    return SpecError(
        f"these tolerances need {need} the limit of {limit} for {target.method.name}; "
        "widen the transition, allow more ripple or less attenuation, or use an IIR method",
        "taps",
    )


def estimate_text(formula: str, estimate: float, width: float) -> str:
    return f"with Δω = {width / math.pi:.4g}π, N ≈ {formula} + 1 = {estimate:.1f}, so {np.ceil(estimate):.0f} taps"


def optimal_estimate(desired: DesiredResponse, factor: float = 1.0) -> tuple[float, str]:
    """Kaiser's estimate of an equiripple filter's length, times `factor` for a method that needs more, with working."""
    parity = 0 if desired.antisymmetric else 1
    estimate = desired.optimal_length(parity)
    working = estimate_text("(-20 log10 √(δp δs) - 13) / (2.324 Δω)", estimate, desired.narrowest(parity))
    if desired.ends_in_corner or not desired.transitions(parity):
        working = f"about {estimate:.0f} taps"
    if factor != 1:
        working += f" for an equiripple filter, and {factor:g} times that here"
    return factor * estimate, working


def _length_step(search: Search, formula: str, length: int) -> Step:
    nearest = sorted(sorted(search.errors, key=lambda tried: abs(tried - length))[:5])
    trials = (
        f"{tried} taps: the worst error is {search.errors[tried]:.4g} times the tolerance, "
        + ("met" if search.errors[tried] <= 1 else "missed")
        for tried in nearest
    )
    return Step("Length", (f"Estimate: {formula}", *trials, f"Found by measuring: N = {length}"))
