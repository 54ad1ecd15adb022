"""A filter from poles and zeros placed by hand, and any IIR filter in that form."""

import cmath
import math
from threading import Event
from typing import Any

import numpy as np

from rtfilter.analysis.extremes import extremes
from rtfilter.analysis.roots import leading_delay, section_roots
from rtfilter.chain import Complexes, Design, Filter, Step
from rtfilter.design.iir.sections import Factored, precision_notes, to_sections
from rtfilter.design.iir.steps import root_lines, sections_step
from rtfilter.errors import SpecError
from rtfilter.spec import limits
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.keys import GAIN, Root
from rtfilter.spec.methods import TOLERANCE_KEYS
from rtfilter.spec.target import Target
from rtfilter.spec.units import format_hertz, to_hertz

HALF_THE_RATE = "1pi"  # unlike a frequency in Hz, this keeps a root on the negative axis at every sample rate

_ROUNDING = 1e-14
_NEPERS_PER_DECIBEL = math.log(10) / 20


def design(target: Target, cancel: Event | None = None) -> Design:
    spec = target.spec
    for number, pole in enumerate(spec.poles, 1):
        if pole.radius >= 1:
            place = f"radius {pole.radius:.10g} at {format_hertz(to_hertz(pole.frequency, target.sample_rate))}"
            raise SpecError(f"pole {number} ({place}) makes the filter unstable; keep its radius below 1", "poles")
    poles, zeros = (_points(getattr(spec, key), target.sample_rate, key) for key in ("poles", "zeros"))
    log_gain, rough_peak = spec.gain * _NEPERS_PER_DECIBEL, _rough_log_peak(zeros, poles)
    if not spec.normalize and log_gain + rough_peak > limits.MAX_DECIBELS * _NEPERS_PER_DECIBEL:
        raise SpecError(
            f"the filter's gain is above the limit of {limits.MAX_DECIBELS} dB; set it to true", "normalize"
        )
    sign = -1.0 if spec.invert else 1.0
    sos = to_sections(Factored(zeros, poles, -rough_peak if spec.normalize else log_gain, sign))
    notes, order = precision_notes(sos, "poles"), max(len(poles), len(zeros))
    lines = ["Each is at z = radius · exp(±j 2π f / fs)", *root_lines("pole", poles), *root_lines("zero", zeros)]
    if spec.normalize:
        peak = extremes(Design(sos=sos, order=order), target).peak
        sos[0, :3] *= math.exp(log_gain) / peak
        decibels = (rough_peak + math.log(peak)) / _NEPERS_PER_DECIBEL
        lines.append(f"These alone peak at {decibels:+z.6g} dB, which is scaled to {spec.gain:z.6g} dB")
    return Design(sos=sos, order=order, steps=(Step("Poles and zeros", tuple(lines)), sections_step(sos)), notes=notes)


def root_points(root: Root, sample_rate: float) -> tuple[complex, ...]:
    """The point of the z-plane that a root stands for, followed by its conjugate unless it is real."""
    share = 2 * to_hertz(root.frequency, sample_rate) / sample_rate
    if share == 0 or abs(share - 1) <= _ROUNDING:
        return (complex(-root.radius if share else root.radius),)
    point = cmath.rect(root.radius, math.pi * share)
    return point, point.conjugate()


def root_at(point: complex, sample_rate: float) -> Root:
    """The root that stands for a point of the z-plane, and for its conjugate."""
    radius = 1.0 if abs(abs(point) - 1) <= _ROUNDING / 10 else abs(point)
    if not point.imag and point.real < 0:
        return Root(radius, HALF_THE_RATE)
    return Root(radius, abs(cmath.phase(point)) / math.tau * sample_rate)


def as_poles_zeros(filter: Filter) -> FilterSpec:
    """The `poles-zeros` spec with the response that an IIR filter has before quantizing, its tolerances and channel.

    It is normalized, so that moving a pole never raises the peak. A sample of plain delay, which is a zero at infinity,
    becomes a zero of the largest radius.
    """
    filter = filter.ideal or filter
    if filter.sos is None:
        raise SpecError("only an IIR filter can be turned into poles and zeros, and this is an FIR filter", "method")
    if not GAIN.low <= filter.verdict.peak <= GAIN.high:
        raise SpecError("the filter is silent or far too loud, so no gain would restore its level", "gain")
    numerators, rate = filter.sos[:, :3], filter.sample_rate
    poles, zeros = (
        [root_at(point, rate) for point in section_roots(rows).tolist() if point.imag >= 0]
        for rows in (filter.sos[:, 3:], numerators)
    )
    zeros = [zero._replace(radius=min(zero.radius, limits.MAX_RADIUS)) for zero in zeros]
    zeros += [Root(limits.MAX_RADIUS, HALF_THE_RATE)] * sum(map(leading_delay, numerators))
    given = filter.spec.given
    keys: dict[str, Any] = {key: given[key] for key in ("channel", "enabled") if key in given}
    if filter.target.regions:
        keys |= {key: given[key] for key in TOLERANCE_KEYS if key in given}
        keys["band"] = "bandstop" if filter.target.band == "notch" else filter.target.band
    return FilterSpec(
        method="poles-zeros",
        poles=poles or None,
        zeros=zeros or None,
        gain=round(filter.verdict.peak, 10) + 0.0,
        invert=bool(sum(row[leading_delay(row)] < 0 for row in numerators) % 2) or None,
        normalize=True,
        **keys,
    )


def _points(roots: tuple[Root, ...], sample_rate: float, key: str) -> Complexes:
    for number, root in enumerate(roots, 1):
        if (hertz := to_hertz(root.frequency, sample_rate)) > sample_rate / 2 * (1 + _ROUNDING):
            raise SpecError(
                f"{key[:-1]} {number} is at {format_hertz(hertz)}, above half the sample rate "
                f"({format_hertz(sample_rate / 2)}); lower it or raise the sample rate",
                key,
            )
    points = [point for root in roots for point in root_points(root, sample_rate)]
    if len(points) > limits.MAX_ORDER:
        raise SpecError(f"{len(points)} {key}, conjugates included, are above the limit of {limits.MAX_ORDER}", key)
    return np.array(points, dtype=np.complex128)


def _rough_log_peak(zeros: Complexes, poles: Complexes) -> float:
    """About the log of the highest gain, which itself may be too large for a float."""
    circle = np.exp(1j * np.concatenate([np.linspace(0, math.pi, 2 * limits.MAX_ORDER + 1), np.angle(poles)]))[:, None]
    above, below = (np.log(np.maximum(np.abs(circle - roots), 1e-300)).sum(axis=1) for roots in (zeros, poles))
    return float((above - below).max())
