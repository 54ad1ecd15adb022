"""The wording that the worked steps of IIR designs share."""

import math

from rtfilter.chain import Complexes, Floats, Prototype, Step
from rtfilter.design.equations import analog_lines, delay_terms
from rtfilter.design.iir.placement import AnalogSpec, Placement
from rtfilter.design.iir.prototypes import Parameters, loss
from rtfilter.spec.units import format_hertz


def root_lines(name: str, roots: Complexes) -> tuple[str, ...]:
    """A line for each real root and each conjugate pair, with repeats counted."""
    counts: dict[str, int] = {}
    for root in roots[roots.imag >= 0].tolist():
        text = f"{root.real:z.6g} ± {root.imag:.6g}j" if root.imag else f"{root.real:z.6g}"
        counts[text] = counts.get(text, 0) + 1
    return tuple(f"{name} {text}" + (f" ({count} times)" if count > 1 else "") for text, count in counts.items())


def sections_step(sos: Floats) -> Step:
    def side(coefficients: list[float]) -> str:
        return " ".join(delay_terms(coefficients))

    lines = [f"H{number}(z) = ({side(row[:3])}) / ({side(row[3:])})" for number, row in enumerate(sos.tolist(), 1)]
    return Step("Sections, in the order they run", tuple(lines))


def prototype_steps(
    analog_spec: AnalogSpec, parameters: Parameters, placement: Placement, lowpass: Prototype, analog: Prototype
) -> tuple[Step, ...]:
    target = analog_spec.target
    steps = [_edges_step(analog_spec, placement)]
    if target.by_tolerance:
        steps.append(_order_step(analog_spec, parameters))
    elif analog_spec.derived:
        steps.append(_derived_step(analog_spec, parameters))
    title = f"{target.method.title} prototype of order {parameters.order}, with its cutoff at 1 rad/s"
    steps.append(Step(title, (*_ripple_lines(analog_spec, parameters), *_roots(lowpass), *analog_lines(lowpass))))
    lines = [*_placing_lines(analog_spec, parameters, placement), *_roots(analog), *analog_lines(analog)]
    edges = [target.spec.given[key] for key in analog_spec.edges]
    if target.sample_rate != 1 and any(isinstance(each[0] if isinstance(each, tuple) else each, str) for each in edges):
        lines.append("With T = 1, as the books take it when the edges are in radians per sample:")
        lines += analog_lines(_per_sample(analog, target.sample_rate))
    steps.append(Step(f"Analog {target.band}, in rad/s", tuple(lines)))
    return tuple(steps)


def _per_sample(analog: Prototype, rate: float) -> Prototype:
    log_gain = analog.log_gain - (len(analog.poles) - len(analog.zeros)) * math.log(rate)
    return Prototype(analog.zeros / rate, analog.poles / rate, log_gain, analog.sign)


def _roots(prototype: Prototype) -> tuple[str, ...]:
    return root_lines("pole", prototype.poles) + root_lines("zero", prototype.zeros)


def _edges_step(analog_spec: AnalogSpec, placement: Placement) -> Step:
    """The edges that shape the filter. Any others are only measured afterwards."""
    target = analog_spec.target
    lines = ["Ω = 2 fs tan(ω/2)" if analog_spec.prewarped else "Ω = ω fs = 2π f"]
    for key in analog_spec.band_edge_keys if analog_spec.uses_both_edges else (placement.key,):
        for hertz, edge in zip(getattr(target, key), analog_spec.edges[key], strict=True):
            lines.append(f"{key} {format_hertz(hertz)}: ω = {hertz / target.nyquist:.6g}π, Ω = {edge:.6g} rad/s")
    return Step("Prewarped edges" if analog_spec.prewarped else "Analog edges", tuple(lines))


def _order_step(analog_spec: AnalogSpec, parameters: Parameters) -> Step:
    target, wanted = analog_spec.target, analog_spec.parameters(parameters.order)
    lines = [
        f"εp = √(10^({target.ripple:.6g}/10) - 1) = {wanted.epsilon_p:.6g}",
        f"εs = √(10^({target.attenuation:.6g}/10) - 1) = {wanted.epsilon_s:.6g}",
        _selectivity_line(analog_spec),
    ]
    estimate, least = analog_spec.unrounded_order(), analog_spec.least_order()
    if estimate is None:
        ratio = analog_spec.transition(analog_spec.parameters(least))
        lines.append(f"There is no formula; N = {least} is the first order that is sharp enough, at {ratio:.6g}")
    else:
        lines.append(f"N ≥ {analog_spec.family.formula} = {estimate:.4f}, rounded up to {least}")
    if parameters.order != least:
        lines.append(f"Measured, the digital filter misses the tolerances until N = {parameters.order}")
    if analog_spec.poles_per_order == 2:
        lines.append(f"A {target.band} has two poles for each of these: order {2 * parameters.order}")
    return Step("Order", tuple(lines))


def _selectivity_line(analog_spec: AnalogSpec) -> str:
    where = "" if analog_spec.target.band == "lowpass" else ", for the equivalent lowpass"
    return f"Ωs/Ωp = {analog_spec.selectivity:.6g}{where}"


def _derived_step(analog_spec: AnalogSpec, parameters: Parameters) -> Step:
    epsilon = parameters.epsilon_p if analog_spec.derived == "ripple" else parameters.epsilon_s
    ratio = analog_spec.discrimination(parameters.order)
    lines = (
        _selectivity_line(analog_spec),
        f"N = {analog_spec.family.formula} = {parameters.order} gives εs/εp = {ratio:.6g}",
        f"With ε = {epsilon:.6g}, the {analog_spec.derived} is 10 log10(1 + ε²) = {loss(epsilon):.8g} dB",
    )
    return Step(f"The {analog_spec.derived} that this order gives", lines)


def _loss(epsilon: float) -> str:
    return f"{loss(epsilon):.5g} dB"


def _ripple_lines(analog_spec: AnalogSpec, parameters: Parameters) -> list[str]:
    sides = {"ripple": parameters.epsilon_p, "attenuation": parameters.epsilon_s}
    return [f"{key} {_loss(sides[key])}: ε = {sides[key]:.6g}" for key in analog_spec.target.method.needs]


def _placing_lines(analog_spec: AnalogSpec, parameters: Parameters, placement: Placement) -> list[str]:
    lines = []
    if placement.key != "cutoff":
        side = 0 if placement.key == "passband" else 1
        level, frequency = _loss(parameters[1 + side]), analog_spec.family.edges(parameters)[side]
        lines.append(f"The prototype is {level} down at {frequency:.6g} rad/s, which goes on the {placement.key} edge")
    return [*lines, placement.band_map.substitution]
