"""Poles and zeros on a complex plane: what the z-plane and the s-plane have in common."""

import cmath
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rtfilter.chain import Complexes
from rtfilter.ui.plots.toolkit.axis import Axis, round_steps
from rtfilter.ui.plots.toolkit.canvas import DOTS_ACROSS, DOTS_DOWN, Canvas
from rtfilter.ui.plots.toolkit.chart import GUTTER, Chart, plot_rows
from rtfilter.ui.plots.toolkit.palette import Ink, Span
from rtfilter.ui.plots.toolkit.picture import Picture, Point, Request, Viewport

KEYS = ((Span("X", Ink.HANDLE), Span("pole")), (Span("O", Ink.MAIN), Span("zero")))

_SAME_PLACE = 6  # decimals to which repeated roots agree
_FEW_CELLS = 24  # with more marks than this, a count beside each would bury them
_MARGIN = 1.35  # of a view that is fitted to some places, over their extent
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")

Cell = tuple[int, int]


class Mark(NamedTuple):
    """A "pole" or a "zero", and how many times it is there."""

    place: complex
    kind: str
    repeats: int
    unstable: bool = False


def marks_of(places: Complexes, kind: str, scale: float = 1.0) -> list[Mark]:
    """Each distinct root once, anticlockwise from the positive real axis. `scale` is about their size."""
    places = places[np.isfinite(places)]
    _, firsts, counts = np.unique(np.round(places / scale, _SAME_PLACE), return_index=True, return_counts=True)
    marks = [Mark(complex(places[first]), kind, int(count)) for first, count in zip(firsts, counts, strict=True)]
    return sorted(marks, key=lambda mark: (round(cmath.phase(mark.place), 9) % math.tau, abs(mark.place)))


class Plane:
    """A chart of the part in view of a plane that is centred on 0 and holds `extent`. `x` and `y` are of the whole."""

    def __init__(self, request: Request, extent: Sequence[complex], names: tuple[str, str]) -> None:
        self._request, self._extent, self._names = request, extent, names
        self._lay_out(GUTTER)
        if self.chart.area.x != GUTTER:  # long labels took more room
            self._lay_out(self.chart.area.x)
        self.per_dot = (self.chart.x.high - self.chart.x.low) / self.chart.columns
        self._draw_axes()

    def _lay_out(self, gutter: int) -> None:
        """Dots are square, so one scale makes a circle round. The origin is in the middle of a cell."""
        request, viewport = self._request, self._request.viewport
        columns, rows = request.width - gutter - 1, plot_rows(request.height)
        across, down = (columns - 1) // 2 * DOTS_ACROSS + 0.5, (rows - 1) // 2 * DOTS_DOWN + 1
        per_dot = max(max(abs(place.real) / across, abs(place.imag) / down) for place in self._extent)
        left, top = (columns // 2 + 0.5) * DOTS_ACROSS * per_dot, (rows // 2 + 0.5) * DOTS_DOWN * per_dot
        self.x = Axis(-left, columns * DOTS_ACROSS * per_dot - left)
        self.y = Axis(top - rows * DOTS_DOWN * per_dot, top, self._names[1])
        y = self.y.part(1 - viewport.top - viewport.span, viewport.span)
        y = replace(y, step=next(round_steps((y.high - y.low) * 2.9 / rows)))
        self.chart = Chart(request.width, request.height, *(request.held or (request.visible(self.x), y)), grid=False)

    def _draw_axes(self) -> None:
        chart = self.chart
        if chart.y.low < 0 < chart.y.high:
            row, name = int(chart.down(0)) // DOTS_DOWN, self._names[0]
            chart.canvas.write(chart.area.x, row, "─" * chart.area.width, Ink.GRID)
            chart.canvas.write(chart.area.right + 1 - len(name), row, name, Ink.TEXT)
        if chart.x.low < 0 < chart.x.high:
            for row in range(chart.area.height):
                chart.canvas.write(chart.cell_column(0), row, "│", Ink.GRID)
            chart.mark(0, 0, "┼", Ink.GRID)

    def draw_circle(self, radius: float, ink: int) -> None:
        chart = self.chart
        real = chart.x.value((np.arange(chart.columns) + 0.5) / chart.columns)
        imaginary = chart.y.value(1 - (np.arange(chart.rows) + 0.5) / chart.rows)[:, None]
        chart.stamp(np.abs(np.hypot(real, imaginary) - radius) <= self.per_dot / 2, ink)

    def cell(self, place: complex) -> Cell | None:
        chart = self.chart
        if chart.x.low <= place.real <= chart.x.high and 0 <= (row := chart.down(place.imag)) < chart.rows:
            return chart.cell_column(place.real), int(row) // DOTS_DOWN
        return None

    def place(self, x: int, y: int) -> complex:
        """What is in the middle of a cell."""
        chart, area = self.chart, self.chart.area
        return complex(chart.x.value((x - area.x + 0.5) / area.width), chart.y.value(1 - (y + 0.5) / area.height))

    def point(self, place: complex) -> Point:
        return Point(float(self.x.fraction(place.real)), 1 - float(self.y.fraction(place.imag)))

    def fitted(self, places: Iterable[complex]) -> Viewport:
        """The closest view that holds all of the places."""
        points = np.array([self.point(place) for place in places])
        span = max(float(np.ptp(points, axis=0).max()) * _MARGIN, 1e-9)
        middle = Point(*((points.min(axis=0) + points.max(axis=0)) / 2).tolist())
        return Viewport().zoomed(1 / span, middle).centred(middle)

    def draw_marks(self, marks: Sequence[Mark]) -> None:
        canvas = self.chart.canvas
        cells: dict[Cell, list[Mark]] = {}
        for mark in marks:
            if cell := self.cell(mark.place):
                cells.setdefault(cell, []).append(mark)
        for (x, y), here in cells.items():
            kinds = {mark.kind for mark in here}
            count = sum(mark.repeats for mark in here)
            if len(kinds) == 1 and count > 1 and (len(cells) <= _FEW_CELLS or any(mark.repeats > 1 for mark in here)):
                size = len(str(count))
                free = (at for at in (x + 1, x - size) if not any((at + each, y) in cells for each in range(size)))
                if (start := next(free, None)) is not None:
                    canvas.write(start, y, str(count).translate(_RAISED), Ink.TEXT)
            if any(mark.unstable for mark in here):
                canvas.label(x, y, "!", Ink.ALERT)
            elif len(kinds) == 2:
                canvas.write(x, y, "⊗", Ink.HANDLE)
            else:
                canvas.write(x, y, *(("X", Ink.HANDLE) if "pole" in kinds else ("O", Ink.MAIN)))

    def picture(self, marks: Sequence[Mark], describe: Callable[[complex], list[Span]]) -> Picture:
        """Its cursor goes from mark to mark, and `describe` says where each is."""

        def read(cursor: Point, canvas: Canvas) -> list[Span]:
            pointed = complex(self.x.value(cursor.x), self.y.value(1 - cursor.y))
            place, kind, repeats, _ = min(marks, key=lambda mark: abs(mark.place - pointed))
            if cell := self.cell(place):
                canvas.inks[cell[::-1]], canvas.papers[cell[::-1]] = Ink.PAPER, Ink.TEXT
            return [Span(kind if repeats == 1 else f"{repeats} {kind}s", Ink.TEXT), *describe(place)]

        return Picture(
            canvas=self.chart.canvas,
            area=self.chart.area,
            chart=self.chart,
            legend=KEYS,
            read=read if marks else None,
            stops=list(dict.fromkeys(self.point(mark.place) for mark in marks)),
        )
