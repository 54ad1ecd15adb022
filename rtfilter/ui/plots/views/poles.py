"""Poles and zeros in the z-plane."""

import cmath
import math
from collections import Counter
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rtfilter.analysis.roots import MAX_ROOT_TAPS, ON_THE_CIRCLE, poles_and_zeros
from rtfilter.chain import Filter
from rtfilter.spec.units import format_hertz
from rtfilter.ui.plots.toolkit.axis import Axis, round_steps
from rtfilter.ui.plots.toolkit.canvas import DOTS_ACROSS, DOTS_DOWN, Canvas
from rtfilter.ui.plots.toolkit.chart import GUTTER, Chart, plot_rows
from rtfilter.ui.plots.toolkit.palette import Ink, Span
from rtfilter.ui.plots.toolkit.picture import Key, Picture, Point, Request
from rtfilter.ui.plots.toolkit.traces import overlay_traces, own_traces

_FARTHEST = 2.0  # the view grows to hold roots up to this far out
_SAME_PLACE = 6  # decimals to which repeated roots agree
_FEW_CELLS = 24  # with more marks than this, a count beside each would bury them
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")

Cell = tuple[int, int]


class Root(NamedTuple):
    place: complex
    kind: str
    repeats: int

    @property
    def unstable(self) -> bool:
        return self.kind == "pole" and abs(self.place) >= 1 - ON_THE_CIRCLE


_roots_of = lru_cache(maxsize=16)(poles_and_zeros)  # a second's work for a long FIR filter


def _roots(filters: tuple[Filter, ...]) -> list[Root]:
    """Each distinct root once: the poles, then the zeros, each anticlockwise from 0 Hz."""
    roots = []
    for side, kind in enumerate(("pole", "zero")):
        places = np.concatenate([np.zeros(0, dtype=complex), *(_roots_of(each)[side] for each in filters)])
        places = places[np.isfinite(places)]
        _, firsts, counts = np.unique(np.round(places, _SAME_PLACE), return_index=True, return_counts=True)
        found = [Root(complex(places[first]), kind, int(count)) for first, count in zip(firsts, counts, strict=True)]
        roots += sorted(found, key=lambda root: (round(cmath.phase(root.place), 9) % math.tau, abs(root.place)))
    return roots


def _plane(request: Request, roots: list[Root], gutter: int) -> tuple[Axis, Axis]:
    """The whole plane's axes. Dots are square, so one scale makes the circle round; the origin is mid-cell."""
    columns, rows = request.width - gutter - 1, plot_rows(request.height)
    across, down = (columns - 1) // 2 * DOTS_ACROSS + 0.5, (rows - 1) // 2 * DOTS_DOWN + 1
    near = [1, 1j, *(root.place for root in roots if abs(root.place) <= _FARTHEST or root.unstable)]
    per_dot = max(max(abs(place.real) / across, abs(place.imag) / down) for place in near)
    left, top = (columns // 2 + 0.5) * DOTS_ACROSS * per_dot, (rows // 2 + 0.5) * DOTS_DOWN * per_dot
    return Axis(-left, columns * DOTS_ACROSS * per_dot - left), Axis(top - rows * DOTS_DOWN * per_dot, top, "Im")


def _chart(request: Request, x: Axis, y: Axis) -> Chart:
    viewport = request.viewport
    y = y.part(1 - viewport.top - viewport.span, viewport.span)
    step = next(round_steps((y.high - y.low) * 2.9 / plot_rows(request.height)))
    return Chart(request.width, request.height, request.visible(x), Axis(y.low, y.high, y.unit, step=step), grid=False)


def _draw_circle(chart: Chart) -> None:
    """The dots that the unit circle passes through, over the real and imaginary axes."""
    if chart.y.low < 0 < chart.y.high:
        chart.canvas.write(chart.area.x, int(chart.down(0)) // DOTS_DOWN, "─" * chart.area.width, Ink.GRID)
        chart.canvas.write(chart.area.right - 1, int(chart.down(0)) // DOTS_DOWN, "Re", Ink.TEXT)
    if chart.x.low < 0 < chart.x.high:
        for row in range(chart.area.height):
            chart.canvas.write(chart.cell_column(0), row, "│", Ink.GRID)
        chart.mark(0, 0, "┼", Ink.GRID)
    real = chart.x.value((np.arange(chart.columns) + 0.5) / chart.columns)
    imaginary = chart.y.value(1 - (np.arange(chart.rows) + 0.5) / chart.rows)[:, None]
    per_dot = (chart.x.high - chart.x.low) / chart.columns
    chart.stamp(np.abs(np.hypot(real, imaginary) - 1) <= per_dot / 2, Ink.LABEL)


def _cell(chart: Chart, place: complex) -> Cell | None:
    if chart.x.low <= place.real <= chart.x.high and 0 <= (row := chart.down(place.imag)) < chart.rows:
        return chart.cell_column(place.real), int(row) // DOTS_DOWN
    return None


def _draw_roots(chart: Chart, roots: list[Root]) -> None:
    cells: dict[Cell, list[Root]] = {}
    for root in roots:
        if cell := _cell(chart, root.place):
            cells.setdefault(cell, []).append(root)
    for (x, y), here in cells.items():
        kinds = {root.kind for root in here}
        count = sum(root.repeats for root in here)
        if len(kinds) == 1 and count > 1 and (len(cells) <= _FEW_CELLS or any(root.repeats > 1 for root in here)):
            size = len(str(count))
            free = (at for at in (x + 1, x - size) if not any((at + each, y) in cells for each in range(size)))
            if (start := next(free, None)) is not None:
                chart.canvas.write(start, y, str(count).translate(_RAISED), Ink.TEXT)
        if any(root.unstable for root in here):
            chart.canvas.write(x, y, "!", Ink.PAPER)
            chart.canvas.papers[y, x] = Ink.ALERT
        elif len(kinds) == 2:
            chart.canvas.write(x, y, "⊗", Ink.HANDLE)
        else:
            chart.canvas.write(x, y, *(("X", Ink.HANDLE) if "pole" in kinds else ("O", Ink.MAIN)))


def _caption(request: Request, chart: Chart, roots: list[Root]) -> Span:
    counts: Counter[str] = Counter()
    for root in roots:
        counts[root.kind] += root.repeats
        counts["unstable"] += root.repeats * root.unstable
        counts["hidden"] += root.repeats * (_cell(chart, root.place) is None)

    def counted(kind: str, noun: str) -> str:
        return f"{counts[kind]} {noun}{'' if counts[kind] == 1 else 's'}"

    if counts["unstable"]:
        return Span(f"! {counted('unstable', 'pole')} on or outside the circle", Ink.ALERT)
    if any(each.sos is None and each.order >= MAX_ROOT_TAPS for each in request.scene.chain.filters):
        return Span(f"Zeros are not drawn above {MAX_ROOT_TAPS} taps", Ink.ALERT)
    radius = max((abs(root.place) for root in roots if root.kind == "pole"), default=0.0)
    parts = [counted("pole", "pole"), counted("zero", "zero")]
    parts += [f"{counts['hidden']} out of view"] if counts["hidden"] else []
    parts += [f"largest pole radius {radius:.6g}"] if radius else []
    return Span(", ".join(parts))


def _draw_others(request: Request, chart: Chart) -> list[Key]:
    """The poles of other slots and the ideal roots, which the filter's own marks will cover."""
    keys = []
    for trace in overlay_traces(request.scene):
        recursive = tuple(each for each in trace.chain.filters if each.sos is not None)
        for root in _roots(recursive):
            if root.kind == "pole":
                chart.mark(root.place.real, root.place.imag, trace.pen.marker, trace.pen.ink)
        if recursive:
            keys.append((Span(trace.pen.marker, trace.pen.ink), trace.pen.key(f"{trace.label} poles")[1]))
    for trace in own_traces(request.scene)[1:]:
        for root in _roots(trace.chain.filters):
            chart.mark(root.place.real, root.place.imag, "+" if root.kind == "pole" else "•", trace.pen.ink)
        keys.insert(0, (Span("+•", trace.pen.ink), Span(trace.label)))
    return keys


def draw_poles(request: Request) -> Picture:
    rate = request.scene.chain.sample_rate
    roots = _roots(request.scene.chain.filters)
    x, y = _plane(request, roots, GUTTER)
    chart = _chart(request, x, y)
    if chart.area.x != GUTTER:  # long labels took more room
        x, y = _plane(request, roots, chart.area.x)
        chart = _chart(request, x, y)
    _draw_circle(chart)
    keys = [(Span("X", Ink.HANDLE), Span("pole")), (Span("O", Ink.MAIN), Span("zero")), *_draw_others(request, chart)]
    _draw_roots(chart, roots)

    def point(place: complex) -> Point:
        return Point(float(x.fraction(place.real)), 1 - float(y.fraction(place.imag)))

    def read(cursor: Point, canvas: Canvas) -> list[Span]:
        pointed = complex(x.value(cursor.x), y.value(1 - cursor.y))
        place, kind, repeats = min(roots, key=lambda root: abs(root.place - pointed))
        if cell := _cell(chart, place):
            canvas.inks[cell[::-1]], canvas.papers[cell[::-1]] = Ink.PAPER, Ink.TEXT
        return [
            Span(kind if repeats == 1 else f"{repeats} {kind}s", Ink.TEXT),
            Span(f"r = {abs(place):.6g}", Ink.MAIN),
            Span(format_hertz(round(abs(cmath.phase(place)) / math.tau * rate, 3)), Ink.MAIN),
            Span(f"z = {place.real:z.6f} {place.imag:+z.6f}j"),
        ]

    upper = [root for root in roots if root.place.imag >= 0 and root.place != 0]
    dominant = max(upper, key=lambda root: (root.kind == "pole", -abs(abs(root.place) - 1)), default=None)
    return Picture(
        canvas=chart.canvas,
        area=chart.area,
        chart=chart,
        legend=keys,
        caption=_caption(request, chart, roots),
        read=read if roots else None,
        focus=point(dominant.place) if dominant else None,
        stops=list(dict.fromkeys(point(root.place) for root in roots)),
    )
