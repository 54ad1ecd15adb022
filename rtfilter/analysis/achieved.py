"""What a filter achieves, as the user reads it: no figure that means nothing, and always the figure that fails."""

from typing import NamedTuple

from rtfilter.analysis.response import is_null
from rtfilter.analysis.target_curve import allowed_ripple, curve_error
from rtfilter.analysis.verdict import LevelMiss, decimals_apart
from rtfilter.chain import Filter

Row = tuple[str, str]  # a label, and the figure with its limit


class Achieved(NamedTuple):
    """The verdict's figures in dB. Each is None where it does not apply, or where there is no such number."""

    ripple: float | None
    attenuation: float | None
    peak: float | None


def is_silent(filter: Filter) -> bool:
    return is_null(10 ** (filter.verdict.peak / 20))


def has_response(filter: Filter) -> bool:
    """Whether figures taken from the frequency response mean anything."""
    return filter.verdict.stable and not is_silent(filter)


def achieved(filter: Filter) -> Achieved:
    """A passband that falls to a null has no ripple, and an unstable or a silent filter has no figures at all."""
    verdict = filter.verdict
    if not has_response(filter):
        return Achieved(None, None, None)
    ripple, attenuation = (
        None if figure is None or is_null(10 ** (-figure / 20)) else figure
        for figure in (verdict.ripple, verdict.attenuation)
    )
    return Achieved(ripple, attenuation, verdict.peak)


def achieved_phrases(filter: Filter) -> list[str]:
    """The figures in a few words each, for a status line or a caption."""
    target, found = filter.target, achieved(filter)
    if not has_response(filter):
        return ["nothing passes"] if filter.verdict.stable else []
    if target.spec.points:
        return [] if found.ripple is None else [f"within ±{found.ripple / 2:.3g} dB of the curve"]
    phrases = []
    if found.ripple is not None:
        phrases.append(f"ripple {_figure(filter, found.ripple, target.ripple, '.3g', 1)} dB")
    if found.attenuation is not None:
        phrases.append(f"attenuation {_figure(filter, found.attenuation, target.attenuation, 'z.1f', -1)} dB")
    return phrases + [f"{label.lower()} {text}" for label, text in _level_rows(filter)[:1]]


def achieved_rows(filter: Filter) -> list[Row]:
    """Each figure beside its limit."""
    target, found = filter.target, achieved(filter)
    if found.peak is None:
        return []
    rows, levels = [], _level_rows(filter)
    if target.spec.points:
        allowed = allowed_ripple(target)
        rows.append(("Fit", f"{curve_error(filter, target)}" + (f"; allowed ±{allowed / 2:.4g} dB" if allowed else "")))
    elif found.ripple is not None:
        limit = f" (allowed {target.ripple:.4g} dB)" if target.ripple else ""
        if any(label != "Peak gain" for label, _ in levels):
            limit = " peak to peak, but not at the level allowed"
        rows.append(("Ripple", f"{_figure(filter, found.ripple, target.ripple, '.4g', 1)} dB{limit}"))
    elif filter.verdict.ripple is not None:
        rows.append(("Ripple", "without bound: the passband has a null"))
    if found.attenuation is not None:
        limit = f" (needed {target.attenuation:.4g} dB)" if target.attenuation else ""
        rows.append(("Attenuation", f"{_figure(filter, found.attenuation, target.attenuation, 'z.2f', -1)} dB{limit}"))
    return rows + levels + ([] if "Peak gain" in dict(levels) else [("Peak gain", f"{found.peak:+z.2f} dB")])


def _figure(filter: Filter, value: float, limit: float | None, style: str, worse: int) -> str:
    """The value, with more decimals where rounding would hide that it is past its limit in the direction `worse`."""
    text = format(value, style)
    if limit and filter.verdict.meets is False and worse * (value - limit) > 1e-7 >= worse * (float(text) - limit):
        return f"{value:z.{decimals_apart(value, limit)}f}"
    return text


def _level_rows(filter: Filter) -> list[Row]:
    """The misses that neither the ripple nor the attenuation shows."""
    too_wide = (filter.verdict.ripple or 0.0) > (filter.target.ripple or 0.0)
    misses = (miss for miss in filter.verdict.misses if isinstance(miss, LevelMiss))
    return [(miss.label, miss.figure) for miss in misses if not too_wide or miss.label == "Peak gain"]
