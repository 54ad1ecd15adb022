"""Which curves a scene has: what plays, and what it is compared with."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtfilter.chain import Chain, Prototype
from rtfilter.spec.filter import channel_name
from rtfilter.ui.plots.toolkit import pens
from rtfilter.ui.plots.toolkit.chart import Curve
from rtfilter.ui.plots.toolkit.palette import Span
from rtfilter.ui.plots.toolkit.pens import Pen
from rtfilter.ui.plots.toolkit.picture import Key, Scene


@dataclass(frozen=True)
class Trace:
    """One channel's chain to draw. With `prototype`, that is drawn in place of the chain's filters."""

    label: str
    pen: Pen
    chain: Chain
    prototype: Prototype | None = None


def _is_rounded(chain: Chain) -> bool:
    return bool(chain.quantization.coefficient_bits) and any(each.ideal for each in chain.filters)


def path_traces(scene: Scene) -> list[Trace]:
    """The chain that plays, or where its channels differ each channel's, with the edited filter's first."""
    paths = sorted(scene.chain.signal_paths(), key=lambda path: scene.channel not in path[0])
    if scene.alone or len(paths) == 1:
        bits = f"{scene.chain.quantization.coefficient_bits}-bit" if _is_rounded(scene.path) else ""
        label = ", ".join(filter(None, (scene.label, bits))) or "designed"
        traces = [Trace(label, pens.MAIN, scene.path)]
    else:
        traces = [
            Trace(" and ".join(map(channel_name, group)), pens.channel_pen(group[0]), part) for group, part in paths
        ]
    return [replace(trace, pen=replace(trace.pen, bold=bool(scene.overlays))) for trace in traces]


def ideal_traces(scene: Scene) -> list[Trace]:
    """The edited filter's channel before its coefficients were rounded, if they were."""
    return [Trace("ideal", pens.IDEAL, scene.path.ideal)] if _is_rounded(scene.path) else []


def own_traces(scene: Scene) -> list[Trace]:
    return path_traces(scene) + ideal_traces(scene)


def overlay_traces(scene: Scene) -> list[Trace]:
    """The other slots, each on the edited filter's channel."""
    traces = []
    for place, (label, chain) in enumerate(scene.overlays):
        side = f", {channel_name(scene.channel)}" if chain.named_channels else ""
        traces.append(Trace(label + side, pens.overlay_pen(place, label), chain.on_channel(scene.channel)))
    return traces


def traces(scene: Scene) -> list[Trace]:
    return own_traces(scene) + overlay_traces(scene)


def edited_alone(scene: Scene) -> Scene:
    """The scene with the edited filter as the whole chain, still after the preset's gain."""
    if scene.edited is None or scene.edited_place is None:
        return scene
    label = f"filter {scene.edited_place + 1}" if len(scene.chain.filters) > 1 else scene.label
    return Scene(replace(scene.chain, filters=(scene.edited,)), 0, label, scene.overlays, alone=True)


def legend(curves: Sequence[Curve]) -> list[Key]:
    return [curve.pen.key(curve.label) for curve in curves]


def values_at(curves: Sequence[Curve], x: float, pattern: str) -> list[Span]:
    """Each curve's value at `x`, written by `pattern`."""
    return named_values(curves, [float(np.interp(x, each.x, each.y, np.nan, np.nan)) for each in curves], pattern)


def named_values(curves: Sequence[Curve], values: Sequence[float], pattern: str) -> list[Span]:
    """The curves' values, each after its marker. One with none has the first word of its label, unless it leads."""
    spans = []
    for place, (curve, value) in enumerate(zip(curves, values, strict=True)):
        name = f"{curve.pen.marker or curve.label.partition(' ')[0]}: " if place or curve.pen.marker else ""
        spans.append(Span(name + ("–" if np.isnan(value) else pattern.format(value)), curve.pen.ink))
    return spans
