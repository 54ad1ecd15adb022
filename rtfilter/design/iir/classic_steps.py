"""The worked steps of a classical IIR design, from the band edges to the analog filter."""

import math

from rtfilter.chain import Prototype, Step
from rtfilter.design.iir.placement import Layout, Placement
from rtfilter.design.iir.prototypes import Shape
from rtfilter.design.iir.steps import root_lines
from rtfilter.spec.units import format_hertz


def prototype_steps(
    layout: Layout, shape: Shape, placement: Placement, lowpass: Prototype, analog: Prototype
) -> tuple[Step, ...]:
    target = layout.target
    steps = [_edges_step(layout)]
    if target.by_tolerance:
        steps.append(_order_step(layout, shape))
    title = f"{target.method.title} prototype of order {shape.order}, with its cutoff at 1 rad/s"
    steps.append(Step(title, (*_ripple_lines(layout, shape), *_roots(lowpass))))
    steps.append(Step(f"Analog {target.band}, in rad/s", (*_placing_lines(layout, shape, placement), *_roots(analog))))
    return tuple(steps)


def _roots(prototype: Prototype) -> tuple[str, ...]:
    return root_lines("pole", prototype.poles) + root_lines("zero", prototype.zeros)


def _edges_step(layout: Layout) -> Step:
    target = layout.target
    lines = ["Ω = 2 fs tan(ω/2)" if layout.prewarped else "Ω = ω fs = 2π f"]
    for key, analog in layout.edges.items():
        for hertz, edge in zip(getattr(target, key), analog, strict=True):
            lines.append(f"{key} {format_hertz(hertz)}: ω = {hertz / target.nyquist:.6g}π, Ω = {edge:.6g} rad/s")
    return Step("Prewarped edges" if layout.prewarped else "Analog edges", tuple(lines))


def _order_step(layout: Layout, shape: Shape) -> Step:
    target, wanted = layout.target, layout.shape(shape.order)
    lines = [
        f"εp = √(10^({target.ripple:.6g}/10) - 1) = {wanted.passing:.6g}",
        f"εs = √(10^({target.attenuation:.6g}/10) - 1) = {wanted.stopping:.6g}",
        f"Ωs/Ωp = {layout.selectivity:.6g}" + ("" if target.band == "lowpass" else ", for the equivalent lowpass"),
    ]
    estimate, least = layout.unrounded_order(), layout.least_order()
    if estimate is None:
        ratio = layout.transition(layout.shape(least))
        lines.append(f"There is no formula; N = {least} is the first order that is sharp enough, at {ratio:.6g}")
    else:
        lines.append(f"N ≥ {layout.family.formula} = {estimate:.4f}, rounded up to {least}")
    if shape.order != least:
        lines.append(f"Measured, the digital filter misses the tolerances until N = {shape.order}")
    if layout.poles_per_order == 2:
        lines.append(f"A {target.band} has two poles for each of these: order {2 * shape.order}")
    return Step("Order", tuple(lines))


def _loss(epsilon: float) -> str:
    return f"{10 * math.log1p(epsilon**2) / math.log(10):.5g} dB"


def _ripple_lines(layout: Layout, shape: Shape) -> list[str]:
    sides = {"ripple": shape.passing, "attenuation": shape.stopping}
    return [f"{key} {_loss(sides[key])}: ε = {sides[key]:.6g}" for key in layout.target.method.needs]


def _placing_lines(layout: Layout, shape: Shape, placement: Placement) -> list[str]:
    lines = []
    if placement.key != "cutoff":
        side = 0 if placement.key == "passband" else 1
        loss, frequency = _loss(shape[1 + side]), layout.family.edges(shape)[side]
        lines.append(f"The prototype is {loss} down at {frequency:.6g} rad/s, which goes on the {placement.key} edge")
    return [*lines, placement.band_map.substitution]
