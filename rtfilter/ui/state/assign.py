"""Giving a field a new value, along with whatever else must change for the spec to stay whole."""

from dataclasses import replace
from typing import Any

from rtfilter.chain import Filter
from rtfilter.errors import SpecError
from rtfilter.formats.presets.workspace import Workspace
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.keys import BAND_KEYS, Band
from rtfilter.spec.methods import METHODS
from rtfilter.spec.target import quality, resolve
from rtfilter.spec.units import Quantity, to_hertz
from rtfilter.ui.state import edits, equalizer, roots
from rtfilter.ui.state.conversion import convert_spec
from rtfilter.ui.state.fields import BAND_COUNT, EVERY_CHANNEL, Field
from rtfilter.ui.state.nudging import in_unit_of, rounded
from rtfilter.ui.state.values import OtherKey

CONVERTED_KEYS = ("method", "band", "mode")

# Giving the first key takes the place of these.
_DISPLACES = {
    "window": ("beta", "sidelobe"),
    "samples": ("cutoff", "transition_samples"),
    "sos": ("b", "a"),
    "b": ("sos",),
    "q": ("bandwidth",),
    "bandwidth": ("q",),
}


def _edges_of(spec: FilterSpec, key: str) -> list[Quantity]:
    edges = getattr(spec, key)
    return list(edges) if isinstance(edges, tuple) else [] if edges is None else [edges]


def _with_edge(spec: FilterSpec, key: str, position: int, edge: Quantity) -> FilterSpec:
    edges = _edges_of(spec, key)
    edges[position : position + 1] = [edge]
    return spec.replace(**{key: edges})


def _pushed(spec: FilterSpec, key: str, position: int, edge: Quantity, sample_rate: float) -> FilterSpec:
    """An edge that would run into the next takes those ahead of it along, until they would leave the axis."""
    old, new = to_hertz(_edges_of(spec, key)[position], sample_rate), to_hertz(edge, sample_rate)
    direction = 1 if new > old else -1
    others = [
        (name, place, other, to_hertz(other, sample_rate))
        for name in (("cutoff",) if key == "cutoff" else ("passband", "stopband"))
        for place, other in enumerate(_edges_of(spec, name))
    ]
    ahead = sorted((each for each in others if (each[3] - old) * direction > 0), key=lambda each: each[3] * direction)
    moved = _with_edge(spec, key, position, edge)
    for name, place, other, hertz in ahead:
        # Closer than half the gap it had, a transition band would suddenly need a far larger filter.
        if old == 0 or (hertz - new) * direction >= abs(hertz - old) / 2:
            break
        digits = 3 if abs(hertz / old - 1) > 0.1 else 6
        old, new = hertz, rounded(hertz * new / old, digits)
        if new >= sample_rate / 2 > hertz:
            return spec
        moved = _with_edge(moved, name, place, in_unit_of(other, new, sample_rate, digits))
    return moved


def _with_band_count(bands: tuple[Band, ...], count: int, sample_rate: float) -> list[Band]:
    """The last band is split to make more, and stretched to the end to make fewer."""
    result = list(bands[:count])
    result[-1] = result[-1]._replace(end=bands[-1].end)
    while len(result) < count:
        last = result.pop()
        start, end = to_hertz(last.start, sample_rate), to_hertz(last.end, sample_rate)
        stop, restart = (rounded(start + (end - start) * share, 4) for share in (0.25, 0.3))
        result += [last._replace(end=stop), Band(restart, last.end, float(not last.level), 1.0)]
    return result


def _displaced(spec: FilterSpec, name: str, value: Any) -> tuple[str, ...]:
    given_by = METHODS[spec.method].given_by
    if given_by == "centre" and (name, value) == ("order", 1):
        return "q", "bandwidth"
    if given_by == "points" and name in ("taps", "ripple") and value is not None:
        return "taps", "ripple"
    return _DISPLACES.get(name, ())


def _spec_with(spec: FilterSpec, field: Field, value: Any, sample_rate: float, push: bool) -> FilterSpec:
    name = field.key.name
    if isinstance(value, OtherKey):
        name, value = value
    elif name == "bandwidth" and value is None:
        name, value = "q", rounded(quality(resolve(spec, sample_rate)), 4)
    elif (name, value) == ("channel", EVERY_CHANNEL):
        value = None
    if field.scope in roots.ROOT_KEYS and field.position is not None:
        root = None if value is None else getattr(spec, field.scope)[field.position]._replace(**{name: value})
        return roots.with_root(spec, field.scope, field.position, root)
    if field.scope == "band" or field.key is BAND_COUNT:
        if value is None:
            raise SpecError("it needs a value", name)
        if field.position is None:
            return spec.replace(bands=_with_band_count(spec.bands or (), value, sample_rate))
        bands = [dict(zip(BAND_KEYS, band, strict=True)) for band in spec.bands or ()]
        bands[field.position][name] = value
        return spec.replace(bands=bands)
    if field.key.kind == "edges" and isinstance(value, float | str):
        position = field.position or 0
        return _pushed(spec, name, position, value, sample_rate) if push else _with_edge(spec, name, position, value)
    unchanged = (name, value) == (field.key.name, field.value)
    changes = dict.fromkeys(() if unchanged else _displaced(spec, name, value)) | {name: value}
    if (name, value) == ("order", 2) and METHODS[spec.method].given_by == "centre":
        changes["order"] = None  # as it was before the key existed, so that older versions can read the preset
    if name == "samples" and value is not None and len(value) != ((spec.taps or 0) + 1) // 2:
        changes["taps"] = 2 * len(value) - 1
    return spec.replace(**changes)


def assigned(workspace: Workspace, field: Field, value: Any, sample_rate: float, push: bool = False) -> Workspace:
    """None clears the field. With `push`, an edge moves its neighbours rather than cross them."""
    change: dict[str, Any] = {field.key.name: value}
    if field.scope == "listening":
        return replace(workspace, **change)
    if field.scope == "quantization":
        return edits.with_quantization(workspace, **change)
    if field.scope == "preset":
        return edits.with_preset(workspace, gain=value or 0.0)
    return edits.with_spec(workspace, _spec_with(workspace.slot.spec, field, value, sample_rate, push))


def converted(
    workspace: Workspace, key: str, value: Any, sample_rate: float, designed: Filter | None
) -> list[Workspace]:
    """For one of `CONVERTED_KEYS`: the workspaces to try in turn, as `convert_spec` orders them."""
    if (
        key == "method"
        and METHODS[value].given_by == "centre"
        and "sections" in METHODS[workspace.slot.spec.method].keys
    ):
        return [equalizer.unpacked(workspace, designed)]
    specs = convert_spec(workspace.slot.spec, sample_rate, designed=designed, **{key: value})
    if (
        key == "method"
        and METHODS[value].given_by == "H(z)"
        and all(spec.method != value for spec in workspace.slot.preset.filters)
    ):
        workspace = edits.with_preset(workspace, sample_rate=sample_rate)  # they mean nothing without their rate
    return [edits.with_spec(workspace, spec) for spec in specs]
