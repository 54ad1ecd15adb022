"""The same tolerances, met by every method that can."""

from threading import Event
from typing import NamedTuple

from rtfilter.analysis.figures import figures
from rtfilter.analysis.naming import method_title
from rtfilter.chain import Filter
from rtfilter.design.build import design_filter
from rtfilter.errors import Cancelled, RtfilterError, SpecError
from rtfilter.spec import rules
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.methods import METHODS, TOLERANCE_KEYS, BandName, Method
from rtfilter.spec.target import resolve

_SIZE_KEYS = ("order", "taps", "cutoff", "samples")
_HEADER = ("Method", "Order", "Multiplies", "Mean delay ms", "Max delay ms", "Ripple dB", "Attenuation dB", "Folded")
_NONE = "-"

LEGEND = (
    "Mean delay is the group delay weighted by the power that passes; max delay is the largest in the passband.",
    "Folded is the multiplies of a symmetric FIR filter that first adds the two samples that share a tap.",
)


class Candidate(NamedTuple):
    """One method's smallest `filter`, or the `reason` why it has none."""

    spec: FilterSpec
    filter: Filter | None
    reason: str | None


def compare(spec: FilterSpec, sample_rate: float, cancel: Event | None = None) -> list[Candidate]:
    """A candidate for each method that designs this band by tolerance, in the order of the table of methods.

    The spec's own method keeps its options, such as its window; the others use their defaults.
    """
    if not has_tolerances(spec):
        raise SpecError("comparing methods takes tolerances to meet; give passband, stopband, ripple and attenuation")
    resolve(spec, sample_rate)  # a wrong edge is the spec's fault, not each method's
    return [_candidate(each, sample_rate, cancel) for each in _rivals(spec)]


def has_tolerances(spec: FilterSpec) -> bool:
    """Whether the spec says all that a design by tolerance needs."""
    try:
        return bool(_rivals(spec))
    except SpecError:
        return False


def _rivals(spec: FilterSpec) -> list[FilterSpec]:
    band: BandName | None = "bandstop" if spec.band == "notch" else rules.band_of(spec.given)
    return [_by_tolerance(spec, each, band) for each in METHODS.values() if each.searches and band in each.bands]


def _by_tolerance(spec: FilterSpec, method: Method, band: BandName | None) -> FilterSpec:
    kept = set(method.keys) - set(_SIZE_KEYS) if method.name == spec.method else {*TOLERANCE_KEYS, "bands"}
    return FilterSpec(method=method.name, band=band, **{key: spec.given[key] for key in kept & set(spec.given)})


def _candidate(spec: FilterSpec, sample_rate: float, cancel: Event | None) -> Candidate:
    try:
        return Candidate(spec, design_filter(spec, sample_rate, cancel), None)
    except Cancelled:
        raise
    except RtfilterError as error:
        return Candidate(spec, None, error.reason if isinstance(error, SpecError) else str(error))


def comparison_rows(candidates: list[Candidate]) -> tuple[tuple[str, ...], list[tuple[str, ...]]]:
    """A header, and a row of text for each candidate. One without a filter has dashes for its figures."""
    return _HEADER, [(method_title(each.spec), *_cells(each.filter)) for each in candidates]


def _cells(designed: Filter | None) -> tuple[str, ...]:
    if designed is None:
        return (_NONE,) * (len(_HEADER) - 1)
    found, verdict = figures(designed), designed.verdict
    return (
        str(found.order),
        str(found.multiplies),
        f"{found.delay_ms:.3f}",
        _NONE if found.largest_delay is None else f"{found.largest_delay.ms:.3f}",
        _NONE if verdict.ripple is None else f"{verdict.ripple:.3g}",
        _NONE if verdict.attenuation is None else f"{verdict.attenuation:.1f}",
        str(found.folded_multiplies or _NONE),
    )
