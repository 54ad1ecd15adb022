"""Which keys of a filter go together. `given` is always a filter's parsed keys."""

from collections.abc import Mapping
from typing import Any, cast

from rtfilter.errors import SpecError
from rtfilter.spec.keys import WindowName
from rtfilter.spec.methods import FOUR_BANDS, GAIN_BANDS, METHODS, TOLERANCE_KEYS, BandName, Method
from rtfilter.spec.words import suggestion

Given = Mapping[str, Any]

_SWAPPED_SIZE = {"order": "taps", "taps": "order"}
_FIRST_ORDER_BANDS = ("lowpass", "highpass", "lowshelf", "highshelf", "allpass")
_WINDOW_OF = {"beta": "kaiser", "sidelobe": "chebyshev"}


def by_tolerance(given: Given) -> bool:
    """Whether the spec gives tolerances, from which the smallest order or length is to be found."""
    method = METHODS[given["method"]]
    if not method.searches or method.size_key in given or "samples" in given:
        return False
    return not (method.given_by == "length" and "cutoff" in given)


def band_of(given: Given) -> BandName | None:
    """The band, also where the other keys imply it."""
    if "band" in given:
        return cast(BandName, given["band"])
    if "bands" in given:
        return "multiband"
    bands = METHODS[given["method"]].bands
    return bands[0] if len(bands) == 1 else None


def window_of(given: Given) -> WindowName:
    """The window, also where it is left out: Kaiser's can meet any tolerance, Hamming's is the usual fixed one."""
    implied = [window for key, window in _WINDOW_OF.items() if key in given]
    usual = "kaiser" if by_tolerance(given) else "hamming"
    return cast(WindowName, given.get("window") or (implied[0] if implied else usual))


def derived_tolerance(given: Given) -> str | None:
    """The tolerance, `ripple` or `attenuation`, that is left out because the order, both edges and the other fix it."""
    method = METHODS[given["method"]]
    missing = [key for key in ("ripple", "attenuation") if key not in given]
    edges = {key for key in ("passband", "stopband") if key in given or ("cutoff" in given and method.cutoff_at == key)}
    if "order" in given and len(edges) == 2 and len(missing) == 1 and missing[0] in method.needs:
        return missing[0]
    return None


def shaping_keys(given: Given) -> tuple[str, ...]:
    """The method's keys that have an effect beside the other keys given: what a form shows."""
    method, band = METHODS[given["method"]], band_of(given)
    idle = {key for key, window in _WINDOW_OF.items() if window != window_of(given)}
    idle |= {"cutoff", "passband", "stopband"} if band == "multiband" else {"bands"}
    if band == "hilbert":
        idle |= {"stopband", "attenuation"}
    if method.given_by == "centre" and band not in GAIN_BANDS:
        idle.add("gain")
    if method.given_by == "centre" and band not in _FIRST_ORDER_BANDS:
        idle.add("order")
    if given.get("order") == 1:
        idle |= {"q", "bandwidth"}
    elif "bandwidth" in given:
        idle.add("q")
    if given.get("transform", "bilinear") != "bilinear":
        idle.add("prewarp")
    if not by_tolerance(given):
        idle.add("match")
    if "samples" in given:
        idle |= {"cutoff", "transition_samples"}
    if "sos" in given:
        idle |= {"b", "a", "response_rate"}
    return tuple(key for key in method.keys if key not in idle)


def check_keys(given: Given) -> None:
    if "method" not in given:
        raise SpecError(f"missing; {suggestion(None, METHODS)}", "method")
    method = METHODS[given["method"]]
    _check_accepted(method, given)
    _check_band(method, given)
    if by_tolerance(given):
        _check_tolerances(method, given)
    else:
        _check_size(method, given)


def _check_accepted(method: Method, given: Given) -> None:
    for key in given:
        if key not in method.accepted_keys:
            instead = _SWAPPED_SIZE.get(key)
            cure = f"its size is {instead!r}" if instead in method.keys else f"it takes {', '.join(method.keys)}"
            raise SpecError(f"method {method.name!r} has no such key; {cure}", key)
    for key, window in _WINDOW_OF.items():
        if key in given and window_of(given) != window:
            raise SpecError(f"only the {window} window has this key, and the window is {window_of(given)}", key)
    if "samples" in given and "cutoff" in given:
        raise SpecError("give either samples or cutoff, not both", "samples")
    if "bandwidth" in given and "q" in given:
        raise SpecError("give either q or bandwidth, not both", "bandwidth")
    if "response_rate" in given and ("sos" in given or len(given.get("a", ())) > 1):
        raise SpecError("only an impulse response, given as b alone, can be resampled", "response_rate")
    if "sos" in given and ("b" in given or "a" in given):
        raise SpecError("give either sos, or b and a, not both", "sos")


def _check_band(method: Method, given: Given) -> None:
    band = band_of(given)
    if band is None:
        if (method.needs_band and "samples" not in given) or "passband" in given or "stopband" in given:
            raise SpecError(f"missing; {suggestion(None, method.bands)}", "band")
        return
    if band not in method.bands:
        raise SpecError(f"method {method.name!r} has no {band}; {suggestion(None, method.bands)}", "band")
    if band == "multiband" and "bands" not in given and "samples" not in given:
        raise SpecError("a multiband filter needs bands, as in [{from = 0, to = 500, level = 1}, ...]", "bands")
    if band != "multiband" and "bands" in given:
        raise SpecError(f'only band = "multiband" takes a list of bands, and this is a {band}', "bands")
    unused = {"multiband": ("cutoff", "passband", "stopband"), "hilbert": ("stopband",)}.get(band, ())
    if method.given_by == "centre" and band not in (*FOUR_BANDS, "notch"):
        unused = TOLERANCE_KEYS
    for key in unused:
        if key in given:
            raise SpecError(f"a {band} filter has no such key; remove it", key)


def _check_tolerances(method: Method, given: Given) -> None:
    band = band_of(given)
    needed: tuple[str, ...] = TOLERANCE_KEYS
    if band == "multiband":
        needed = ("ripple", "attenuation") if any(each.level == 0 for each in given["bands"]) else ("ripple",)
    elif band in ("hilbert", "differentiator") and "stopband" not in given:
        needed = ("passband", "ripple")
    missing = [key for key in needed if key not in given]
    if missing:
        blamed = method.size_key if "cutoff" in given or len(missing) == len(needed) else missing[0]
        ways = f"{method.size_key} for a filter of that size, or {', '.join(needed)} for the smallest that meets them"
        raise SpecError(f"missing; give {ways}", blamed)
    if "cutoff" in given:
        raise SpecError(f"a design by tolerance finds its own cutoff; remove it, or give {method.size_key}", "cutoff")


def _check_size(method: Method, given: Given) -> None:
    band = band_of(given)
    for key in method.needs:
        if key not in given and key != derived_tolerance(given):
            other = {"ripple": "attenuation", "attenuation": "ripple"}.get(key)
            instead = f", or else passband, stopband and {other} to work it out from" if other else ""
            raise SpecError(f"missing; method {method.name!r} needs it{instead}", key)
    if method.given_by == "H(z)" and "b" not in given and "sos" not in given:
        raise SpecError("missing; give b (and a, for an IIR filter), or sos", "b")
    if given.get("taps", 0) > method.max_taps:
        raise SpecError(f"{given['taps']} is above the limit of {method.max_taps} for {method.name}", "taps")
    if method.given_by == "centre" and given.get("order", 2) != 2:
        if given["order"] != 1:
            raise SpecError('a biquad has order 1 or 2; for a steeper filter use method = "butterworth"', "order")
        if band not in _FIRST_ORDER_BANDS:
            raise SpecError(f"a {band} needs two poles; order 1 is for {', '.join(_FIRST_ORDER_BANDS)}", "order")
    if method.even_order and given["order"] % 2:
        raise SpecError(f"a {method.title} filter has an even order, such as {given['order'] + 1}", "order")
    if band in ("bandpass", "bandstop") and given.get("order", 0) % 2:
        order = given["order"]
        raise SpecError(f"a {band} has its poles in pairs, so the order is even: use {order + 1}, not {order}", "order")
    placed = any(key in given for key in ("cutoff", "passband", "stopband", "samples"))
    if method.needs_band and band in FOUR_BANDS and not placed:
        raise SpecError("missing; give cutoff, or passband and stopband", "cutoff")
