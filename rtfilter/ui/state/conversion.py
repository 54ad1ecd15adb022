"""Converting a spec to another method, band or design mode, so that it still does the same job."""

import contextlib
import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from rtfilter.chain import Filter
from rtfilter.design.build import design_filter
from rtfilter.design.iir.poles_zeros import as_poles_zeros
from rtfilter.errors import SpecError
from rtfilter.spec import rules
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.keys import Band
from rtfilter.spec.methods import GAIN_BANDS, METHODS, BandName, Method, MethodName
from rtfilter.spec.target import resolve
from rtfilter.spec.units import to_hertz
from rtfilter.ui.state.intent import MOVING_AVERAGE_CORNER, Intent, intent_of, shape_of, usual_intent
from rtfilter.ui.state.nudging import rounded
from rtfilter.ui.state.tracing import traced_points

BY_SIZE, BY_TOLERANCE, BY_BOTH = DESIGN_MODES = ("size", "tolerance", "size + check")

_STRICTEST_FIRST = (BY_TOLERANCE, BY_BOTH, BY_SIZE)
_USUAL_TOLERANCES = {"ripple": 1.0, "attenuation": 60.0}
_USUAL_ORDER = 4
_USUAL_GAIN = 6.0
# A length that is only guessed should be quick to design, and the methods that solve for their taps are slow.
_SHORTEST_GUESS, _LONGEST_GUESS, _LONGEST_SOLVED_GUESS = 15, 16_383, 401
_TRANSITION_TAPS = 3.3  # a Hamming window needs this many taps for each transition width in the sample rate
_PLAIN_CURVE_TAPS = 4095
_OPTIONS = ("transform", "prewarp", "match", "window", "beta", "sidelobe", "transition_samples", "grid", "phase")
_OWN_OPTIONS = ("q", "bandwidth", "gain", "normalize")  # these mean something else to another method

Table = dict[str, Any]


def design_mode(spec: FilterSpec) -> str:
    if rules.by_tolerance(spec.given):
        return BY_TOLERANCE
    has_edges = any(edges is not None for edges in (spec.passband, spec.stopband, spec.bands))
    return BY_BOTH if has_edges and (spec.ripple or spec.attenuation) else BY_SIZE


def _band_for(method: Method, band: BandName, intent: Intent) -> BandName:
    return next(
        (each for each in (band, intent.shape, shape_of(band)) if each in method.bands), (*method.bands, "lowpass")[0]
    )


def _edges(band: BandName, intent: Intent, source: FilterSpec | None) -> Table:
    nyquist = intent.sample_rate / 2
    if band == "hilbert":
        return {"passband": min(intent.passband[0], nyquist / 4)}
    if band != "multiband":
        return {"passband": intent.passband, "stopband": intent.stopband}
    if source is not None and source.bands:
        return {"bands": source.bands}
    stops = [0.0, *(edge for transition in intent.transitions for edge in (transition.low, transition.high)), nyquist]
    spans = list(pairwise(stops))[::2]
    return {
        "bands": [Band(*span, float(span[0] in intent.passband or span[1] in intent.passband), 1.0) for span in spans]
    }


def _tolerances(band: BandName, source: FilterSpec | None) -> Table:
    wanted = {key: getattr(source, key, None) or usual for key, usual in _USUAL_TOLERANCES.items()}
    return {"ripple": wanted["ripple"]} if band == "hilbert" else wanted


def _size(method: Method, intent: Intent, source: FilterSpec | None, designed: Filter | None) -> int:
    """The size of the source where it means the same thing, and otherwise one that suits the intent."""
    old = METHODS[source.method] if source else None
    if method.given_by == "length" and old is not method:
        return min(max(2, round(MOVING_AVERAGE_CORNER * intent.sample_rate / intent.centre)), method.max_taps)
    size = None
    if source and old and old.size_key == method.size_key and (old is method or old.given_by != "length"):
        found = designed.order + (method.size_key == "taps") if designed else None
        size = source.order or source.taps or found
    if method.size_key == "order":
        order = size or _USUAL_ORDER * len(intent.transitions)
        return order + order % (2 if method.even_order else len(intent.transitions))
    if size and size <= method.max_taps:
        return size
    longest = _LONGEST_GUESS if method.max_taps > _LONGEST_GUESS else _LONGEST_SOLVED_GUESS
    return min(max(round(_TRANSITION_TAPS * intent.sample_rate / intent.narrowest), _SHORTEST_GUESS), longest) | 1


def _cutoff(method: Method, intent: Intent, source: FilterSpec | None) -> tuple[float, ...]:
    if source is None or source.passband is None or source.stopband is None:
        return intent.corners
    return {"passband": intent.passband, "stopband": intent.stopband, None: intent.corners}[method.cutoff_at]


def _searched(method: Method, band: BandName, mode: str, intent: Intent, source: FilterSpec | None, size: int) -> Table:
    edges, tolerances = _edges(band, intent, source), _tolerances(band, source)
    if mode == BY_TOLERANCE:
        return edges | tolerances
    if mode == BY_BOTH:
        table = edges | tolerances
    elif method.given_by == "length":
        table = {}
    elif method.given_by == "edges" or band != shape_of(band):
        table = edges
    else:
        table = {"cutoff": _cutoff(method, intent, source)} | {
            key: tolerances[key] for key in method.needs if key in tolerances
        }
    needs_odd_length = method.size_key == "taps" and band not in ("lowpass", "bandpass", "differentiator")
    return table | {str(method.size_key): size | needs_odd_length}


def _q_factor(intent: Intent) -> float:
    return (
        rounded(intent.centre / (intent.corners[1] - intent.corners[0]), 3) if len(intent.transitions) == 2 else 0.707
    )


def _analog(intent: Intent) -> Table:
    """The textbook second-order H(s) of that shape."""
    omega = math.tau * intent.centre
    damping, square = rounded(omega / _q_factor(intent), 6), rounded(omega**2, 6)
    numerators = {"lowpass": [square], "highpass": [1, 0, 0], "bandpass": [damping, 0], "bandstop": [1, 0, square]}
    return {"b": numerators[intent.shape], "a": [1, damping, square], "cutoff": intent.centre}


def _coefficients(designed: Filter | None) -> Table:
    if designed is None:
        return {"b": [0.25, 0.5, 0.25]}
    return {"b": designed.taps} if designed.sos is None else {"sos": designed.sos}


def _stand_in(intent: Intent) -> Filter:
    """A plain filter that does what is meant, for a conversion that needs a design where there is none."""
    order = _USUAL_ORDER * len(intent.transitions)
    spec = FilterSpec(method="butterworth", band=intent.shape, order=order, cutoff=intent.corners)
    return design_filter(spec, intent.sample_rate)


def _roots(intent: Intent, designed: Filter | None) -> Table:
    if designed and designed.sos is not None:
        with contextlib.suppress(SpecError):
            return as_poles_zeros(designed).given
    return as_poles_zeros(_stand_in(intent)).given


def _points(method: Method, mode: str, intent: Intent, source: FilterSpec | None, designed: Filter | None) -> Table:
    points = source.points if source and source.points else traced_points(designed or _stand_in(intent))
    return {"points": points, "taps": _PLAIN_CURVE_TAPS if mode == BY_SIZE and "taps" in method.keys else None}


def _table(
    method: Method, band: BandName, mode: str, intent: Intent, source: FilterSpec | None, designed: Filter | None
) -> Table:
    if method.given_by == "H(z)":
        return _coefficients(designed)
    if method.given_by == "roots":
        return _roots(intent, designed)
    if method.given_by == "gain":
        return {}
    if method.given_by == "time":
        return {"delay": "1 ms"}
    if method.given_by == "points":
        return _points(method, mode, intent, source, designed)
    if method.given_by == "centre":
        boosts = band in GAIN_BANDS
        return {"band": band, "cutoff": intent.centre, "q": _q_factor(intent), "gain": _USUAL_GAIN if boosts else None}
    intent = intent.as_band(band)
    if method.given_by == "H(s)":
        return {"band": band, **_analog(intent)}
    return {"band": band, **_searched(method, band, mode, intent, source, _size(method, intent, source, designed))}


def _with_options(table: Table, source: FilterSpec) -> Table:
    """The table, with those of the source's options that still have an effect."""
    options = set(_OPTIONS)
    if table["method"] == source.method:
        options |= {*_OWN_OPTIONS, *{"order"} - {METHODS[source.method].size_key}}
    merged = table | {key: value for key, value in source.given.items() if key in options}
    if "order" in options and "order" not in rules.shaping_keys(merged):  # the new band needs both poles
        merged.pop("order", None)
    shaping = rules.shaping_keys({key: value for key, value in merged.items() if value is not None})
    return {key: value for key, value in merged.items() if key in shaping or key not in options}


def _as_written(table: Table, source: FilterSpec, sample_rate: float) -> Table:
    """The table, with each frequency that the source gave in pi or rad in that unit again."""
    keys = ("cutoff", "passband", "stopband")

    def each(value: Any) -> tuple[Any, ...]:
        return value if isinstance(value, tuple) else () if value is None else (value,)

    written = {to_hertz(edge, sample_rate): edge for key in keys for edge in each(getattr(source, key))}
    return table | {key: [written.get(edge, edge) for edge in each(table[key])] for key in keys if key in table}


def _tables(
    source: FilterSpec, method: Method, band: BandName | None, mode: str, rate: float, designed: Filter | None
) -> Iterator[Table]:
    intent = intent_of(source, rate)
    band = _band_for(method, band or rules.band_of(source.given) or intent.shape, intent)
    if method.given_by == "points":  # a curve is followed closely where that can be done
        mode = BY_BOTH
    for each in _STRICTEST_FIRST[_STRICTEST_FIRST.index(mode) :]:
        keys = _table(method, band, each, intent, source, designed)
        table = {"method": method.name, **_as_written(keys, source, rate)}
        yield _with_options(table, source)
        yield table
    for plainer in (intent, usual_intent(rate)):
        yield {"method": method.name, **_table(method, band, BY_SIZE, plainer, None, None)}


def convert_spec(
    source: FilterSpec,
    sample_rate: float,
    *,
    method: MethodName | None = None,
    band: BandName | None = None,
    mode: str | None = None,
    designed: Filter | None = None,
) -> list[FilterSpec]:
    """Specs that do what `source` does, with the given change: the most faithful first, and each plainer than the last.

    Only a design can tell whether tolerances can be met, so the caller takes the first that builds; the last always
    does. `designed` is the source's own design where there is one, for the size that it turned out to have.
    """
    unchanged = method in (None, source.method) and band in (None, source.band) and mode in (None, design_mode(source))
    specs = [source] if unchanged else []
    new = METHODS[method or source.method]
    for table in _tables(
        source, new, band, mode or design_mode(source), sample_rate, designed and (designed.ideal or designed)
    ):
        with contextlib.suppress(SpecError):
            spec = FilterSpec(**table | {"channel": source.channel, "enabled": None if source.enabled else False})
            resolve(spec, sample_rate)
            if spec not in specs:
                specs.append(spec)
    return specs
