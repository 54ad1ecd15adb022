"""Which curves a scene has: what plays, and what it is compared with."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtfilter.chain import Chain, Prototype
from rtfilter.ui.plots.toolkit import pens
from rtfilter.ui.plots.toolkit.chart import Curve
from rtfilter.ui.plots.toolkit.palette import Span
from rtfilter.ui.plots.toolkit.pens import Pen
from rtfilter.ui.plots.toolkit.picture import Key, Scene


@dataclass(frozen=True)
class Trace:
    """A chain to draw. With `prototype`, that is drawn in place of the chain's filters."""

    label: str
    pen: Pen
    chain: Chain
    prototype: Prototype | None = None


def own_traces(scene: Scene) -> list[Trace]:
    """The chain that plays, and the same before its coefficients were rounded."""
    chain = scene.chain
    if not (chain.quantization.coefficient_bits and any(each.ideal for each in chain.filters)):
        return [Trace(scene.label or "designed", pens.MAIN, chain)]
    return [
        Trace(f"{scene.label}{scene.label and ', '}{chain.quantization.coefficient_bits}-bit", pens.MAIN, chain),
        Trace("ideal", pens.IDEAL, chain.ideal),
    ]


def overlay_traces(scene: Scene) -> list[Trace]:
    return [Trace(label, pens.overlay_pen(place, label), chain) for place, (label, chain) in enumerate(scene.overlays)]


def traces(scene: Scene) -> list[Trace]:
    return own_traces(scene) + overlay_traces(scene)


def edited_alone(scene: Scene) -> Scene:
    """The scene with the edited filter as the whole chain, still after the preset's gain."""
    if scene.edited is None or len(scene.chain.filters) == 1:
        return scene
    return Scene(replace(scene.chain, filters=(scene.edited,)), 0, f"filter {edited_number(scene)}", scene.overlays)


def edited_number(scene: Scene) -> int:
    """The edited filter's number in its preset, where disabled filters count too."""
    numbers = [number for number, spec in enumerate(scene.chain.preset.filters, 1) if spec.enabled]
    return numbers[scene.index or 0]


def legend(curves: Sequence[Curve]) -> list[Key]:
    return [curve.pen.key(curve.label) for curve in curves]


def values_at(curves: Sequence[Curve], x: float, pattern: str) -> list[Span]:
    """Each curve's value at `x`, written by `pattern`."""
    return named_values(curves, [float(np.interp(x, each.x, each.y, np.nan, np.nan)) for each in curves], pattern)


def named_values(curves: Sequence[Curve], values: Sequence[float], pattern: str) -> list[Span]:
    """The first curve's value, then the others', each after its marker or the first word of its label."""
    spans = []
    for place, (curve, value) in enumerate(zip(curves, values, strict=True)):
        name = f"{curve.pen.marker or curve.label.partition(' ')[0]}: " if place else ""
        spans.append(Span(name + ("–" if np.isnan(value) else pattern.format(value)), curve.pen.ink))
    return spans
