"""The poles and zeros of the edited filter's analog prototype."""

import math
from dataclasses import replace

import numpy as np

from rtfilter.analysis.naming import counted
from rtfilter.chain import Filter
from rtfilter.spec.units import format_hertz
from rtfilter.ui.plots.toolkit.canvas import cells_of
from rtfilter.ui.plots.toolkit.palette import Ink, Span
from rtfilter.ui.plots.toolkit.picture import Picture, Request
from rtfilter.ui.plots.toolkit.plane import Plane, marks_of

_FARTHEST = 3.0  # the view grows to hold zeros that are up to this many times as far out as the poles
_UNSTABLE_KEY = Span("  ", Ink.MASK, Ink.WASH), Span("unstable")


def has_prototype(design: Filter) -> bool:
    return design.prototype is not None


def draw_s_plane(request: Request) -> Picture:
    design = request.scene.designed
    assert design and design.prototype
    poles, zeros = design.prototype.poles, design.prototype.zeros
    size = float(np.abs(poles).max(initial=0.0)) or 1.0
    marks = marks_of(poles, "pole", size) + marks_of(zeros, "zero", size)
    extent = [size, size * 1j, *(mark.place for mark in marks if abs(mark.place) <= _FARTHEST * size)]
    plane = Plane(request, extent, ("σ", "jΩ"))
    chart = plane.chart
    columns = np.arange(chart.area.x, chart.area.right)
    chart.canvas.papers[cells_of(chart.area)][:, columns > chart.cell_column(0)] = Ink.WASH
    if len(poles) > 1 and np.ptp(np.abs(poles)) < 1e-9 * size:  # as Butterworth's are
        plane.draw_circle(size, Ink.AXIS)
    plane.draw_marks(marks)

    def describe(place: complex) -> list[Span]:
        spans = [
            Span(f"s = {place.real:z.6g} {place.imag:+z.6g}j", Ink.MAIN),
            Span(format_hertz(abs(place) / math.tau), Ink.MAIN),
        ]
        return spans + (
            [Span(f"Q = {abs(place / place.real) / 2:.4g}")] if place.imag and place.real < -1e-9 * size else []
        )

    parts = [f"In rad/s: {counted(len(poles), 'pole')}", counted(len(zeros), "zero")]
    parts += [f"{len(poles) - len(zeros)} at infinity"] if len(poles) > len(zeros) else []
    hidden = sum(mark.repeats for mark in marks if plane.cell(mark.place) is None)
    parts += [f"{hidden} out of view"] if hidden else []
    upper = [mark.place for mark in marks if mark.kind == "pole" and mark.place.imag >= 0]
    picture = plane.picture(marks, describe)
    return replace(
        picture,
        legend=[*picture.legend, _UNSTABLE_KEY],
        caption=Span(", ".join(parts)),
        hints=["in rad/s"] if request.width < 80 else [],
        focus=plane.point(max(upper, key=lambda place: place.real)) if upper else None,
        fitted=plane.fitted(upper) if len(upper) > 1 else None,
    )
