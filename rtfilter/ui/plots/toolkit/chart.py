"""A pair of axes on a canvas, and curves drawn between them."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from textual.geometry import Region

from rtfilter.chain import Floats
from rtfilter.ui.plots.toolkit.axis import Axis, horizontal_ticks, ticks_every, vertical_axis
from rtfilter.ui.plots.toolkit.canvas import DOTS_ACROSS, DOTS_DOWN, Canvas, Dots, cells_of
from rtfilter.ui.plots.toolkit.palette import Ink
from rtfilter.ui.plots.toolkit.pens import Pen

GUTTER = 7  # the same for most plots, so that the frequency axes of stacked panels line up
SMALLEST = (16, 3)  # the fewest columns and rows in which there is a chart
_TALL = 16  # rows from which the horizontal axis has its labels below it, not in it
_MARKER_GAP = 30  # columns from one of a curve's markers to its next, roughly
_CLEAR = 3  # rows from every other curve, at which a marker is as clear as it can be
_STEM_DOTS = 3  # the least spacing at which samples are drawn one by one


class Curve(NamedTuple):
    """Samples in rising order of `x`, any number to a column. NaN leaves a gap."""

    x: Floats
    y: Floats
    pen: Pen
    label: str = ""


class Envelope(NamedTuple):
    """What a curve does in each column of dots. It is `crowded` where it swings too fast for the dots to follow."""

    low: Floats
    high: Floats
    crowded: NDArray[np.bool_]


def extremes(x: Floats, y: Floats, borders: Floats) -> tuple[Floats, Floats]:
    """The curve's lowest and highest values between each pair of borders, so that nothing narrow is lost."""
    crossings = np.interp(borders, x, y, left=np.nan, right=np.nan)
    low, high = np.fmin(crossings[:-1], crossings[1:]), np.fmax(crossings[:-1], crossings[1:])
    starts = np.searchsorted(x, borders)
    filled = starts[1:] > starts[:-1]
    if filled.any():
        inside, firsts = y[: starts[-1]], starts[:-1][filled]
        low[filled] = np.fmin(low[filled], np.fmin.reduceat(inside, firsts))
        high[filled] = np.fmax(high[filled], np.fmax.reduceat(inside, firsts))
    return low, high


def envelope(x: Floats, y: Floats, borders: Floats) -> Envelope:
    (low, high), starts = extremes(x, y, borders), np.searchsorted(x, borders)
    dips = np.flatnonzero((y[1:-1] < y[:-2]) & (y[1:-1] < y[2:])) + 1
    dipped = np.diff(np.searchsorted(dips, starts)) > 0
    crowded = _around(dipped, 8).sum(axis=1) >= 5
    # Lobes that are only just too narrow would otherwise come out as a patchwork of band and line.
    return Envelope(low, high, _bridged(crowded, 12))


def _around(values: NDArray[Any], radius: int) -> NDArray[Any]:
    """Each value with its neighbours, as the rows of a table."""
    return sliding_window_view(
        np.concatenate([values[:1].repeat(radius), values, values[-1:].repeat(radius)]), 2 * radius + 1
    )


def plot_rows(height: int) -> int:
    return height - (2 if height >= _TALL else 1)


class Chart:
    """Draws its frame, grid and labels when it is made. `area` is the cells inside the frame."""

    def __init__(self, width: int, height: int, x: Axis, y: Axis, grid: bool = True) -> None:
        self.canvas, self.x, self.y = Canvas(width, height), x, y
        ticks = ticks_every(y.step, y) if y.step else []
        gutter = min(max([GUTTER, *(len(tick.label) + 1 for tick in ticks)]), width // 2)
        self.area = Region(gutter, 0, width - gutter - 1, plot_rows(height))
        self.columns, self.rows = self.area.width * DOTS_ACROSS, self.area.height * DOTS_DOWN
        self.borders: Floats = x.value(np.linspace(0, 1, self.columns + 1))
        self._row_numbers = np.arange(self.rows, dtype=np.float32)[:, None]
        self._draw_horizontal_axis()
        self.canvas.fill(Region(gutter - 1, 0, 1, self.area.height), "│", Ink.AXIS)
        for value, label in ticks:
            row = int(self.down(value)) // DOTS_DOWN
            if 0 < row < self.area.height:
                self.canvas.fill(Region(gutter, row, self.area.width, 1), "┈", Ink.GRID)
                self.canvas.write(gutter - 1 - len(label), row, label, Ink.LABEL)
                self.canvas.write(gutter - 1, row, "┤", Ink.AXIS)
        if not grid:
            self.canvas.fill(self.area, " ", Ink.GRID)
        self.canvas.write(gutter - 1 - len(y.unit), 0, y.unit, Ink.TEXT)

    @classmethod
    def fitted(cls, width: int, height: int, x: Axis, low: float, high: float, unit: str) -> "Chart":
        return cls(width, height, x, vertical_axis(low, high, plot_rows(height), unit))

    def copy(self) -> "Chart":
        other = Chart.__new__(Chart)
        vars(other).update(vars(self), canvas=self.canvas.copy())
        return other

    def _draw_horizontal_axis(self) -> None:
        canvas, area = self.canvas, self.area
        canvas.write(area.x - 1, area.bottom, "└" + "─" * area.width, Ink.AXIS)
        ticks = horizontal_ticks(self.x, area.width)
        columns = [self.cell_column(tick.value) for tick in ticks]
        for column in columns:
            canvas.fill(Region(column, 0, 1, area.height), "┊", Ink.GRID, column > area.x)
            canvas.write(column, area.bottom, "┬", Ink.AXIS)
        free, unit = canvas.width + 1, self.x.unit
        for column, (_, label) in zip(columns[::-1], ticks[::-1], strict=True):
            start = column - (len(label) - 1) // 2
            if unit:  # it goes on the last label that has room for it
                label = f"{label} {unit}".replace("k Hz", " kHz")
            if start - canvas.width + len(label) <= 2:
                start = min(start, canvas.width - len(label))
            if start + len(label) < free:
                canvas.write(start, canvas.height - 1, label, Ink.LABEL)
                free, unit = start, ""

    def across(self, x: ArrayLike) -> Any:
        """The column of dots that holds each value. Both ends of the axis are inside."""
        return np.floor(self.x.fraction(x) * (self.columns - 2e-6) + 1e-6)

    def down(self, y: ArrayLike) -> Any:
        """The row of dots that holds each value, held to one row beyond the chart."""
        return np.floor(np.minimum(np.maximum((1 - self.y.fraction(y)) * self.rows, -1), self.rows))

    def cell_column(self, x: float) -> int:
        return self.area.x + int(self.across(x)) // DOTS_ACROSS

    def mark(self, x: float, y: float, glyph: str, ink: int) -> None:
        """Put a glyph on a point, if it is in view."""
        if math.isfinite(y) and 0 <= self.across(x) < self.columns and 0 <= self.down(y) < self.rows:
            self.canvas.write(self.cell_column(x), int(self.down(y)) // DOTS_DOWN, glyph, ink)

    def between(self, top: Floats, bottom: Floats) -> Dots:
        """The dots of each column from row `top` to row `bottom`; none where they are NaN."""
        return (self._row_numbers >= top.astype(np.float32)) & (self._row_numbers <= bottom.astype(np.float32))

    def stamp(self, dots: Dots, ink: int) -> None:
        self.canvas.stamp(self.area, dots, ink)

    def stroke(self, low: Floats, high: Floats, pen: Pen) -> None:
        """Draw, in each column, the dots from `low` to `high`."""
        top, bottom = self.down((high, low))
        dots = self.between(top, bottom)
        if not pen.solid:
            # Dashes are measured along the line, so that they look the same on slopes as on the level.
            lengths = np.fmax(bottom - top, 1)
            rising, middles = np.zeros(len(top), dtype=bool), top + bottom
            rising[:-1] = middles[1:] < middles[:-1]
            starts = lengths.cumsum() - lengths
            places = dots.ravel().nonzero()[0]
            rows, columns = np.divmod(places, self.columns)
            along = np.where(rising[columns], (starts + bottom)[columns] - rows, (starts - top)[columns] + rows)
            pattern = np.frombuffer(pen.dashes.encode(), dtype=np.uint8) == ord("#")
            dots.put(places, pattern[along.astype(int) % len(pattern)])
        if pen.bold:
            dots[1:] |= dots[:-1]
            dots[:, 1:] |= dots[:, :-1]
            self.tint(dots, Ink.TINT)
        self.stamp(dots, pen.line_ink)

    def tint(self, dots: Dots, paper: int) -> None:
        """Colour the background of each cell that has one of the dots."""
        touched = dots.reshape(self.area.height, DOTS_DOWN, self.area.width, DOTS_ACROSS).any(axis=(1, 3))
        self.canvas.papers[cells_of(self.area)][touched] = paper

    def outline(self, values: Floats, pen: Pen) -> None:
        """Join up a value for each column."""
        joints = np.concatenate([values[:1], (values[1:] + values[:-1]) / 2, values[-1:]])
        before, after = joints[:-1], joints[1:]
        self.stroke(np.minimum(np.minimum(before, after), values), np.maximum(np.maximum(before, after), values), pen)

    def draw(self, curves: Sequence[Curve], swings: bool = False) -> None:
        """Draw curves, the first on top.

        Where the first is crowded it becomes a dim band behind the others, and they show only their peaks; a curve
        that `swings` about zero shows its troughs too.
        """
        shapes = [envelope(curve.x, curve.y, self.borders) for curve in curves]
        if shapes and shapes[0].crowded.any():
            low, high, crowded = shapes[0]
            self.stamp(self.between(self.down(high), self.down(low)) & crowded, Ink.FILL)
        for curve, (low, high, crowded) in zip(curves[::-1], shapes[::-1], strict=True):
            if crowded.any():
                if swings:
                    self.outline(np.where(crowded, -_bridged(-low), np.nan), curve.pen)
                high = np.where(crowded, _bridged(high), high)
                low = np.where(crowded, np.fmin.reduce(_around(high, 1), axis=1), low)
            self.stroke(low, high, curve.pen)
        self.draw_markers([curve.pen for curve in curves], [shape.high for shape in shapes])

    def draw_markers(self, pens: Sequence[Pen], values: Sequence[Floats]) -> None:
        """Put each pen's marker on its line a few times, where the other lines are furthest from it."""
        if not any(pen.marker for pen in pens):
            return
        rows = self.down(np.array(values)[:, ::DOTS_ACROSS]) // DOTS_DOWN
        rows[(rows < 0) | (rows >= self.area.height)] = np.nan
        parts = np.array_split(np.arange(self.area.width), max(round(self.area.width / _MARKER_GAP), 3))
        taken = np.zeros((self.area.height + 1, self.area.width), dtype=bool)
        for place, pen in enumerate(pens):
            apart = np.abs(rows - rows[place])
            clear = np.fmin.reduce(np.delete(apart, place, axis=0), axis=0, initial=_CLEAR)
            for part in parts if pen.marker else ():
                free = part[np.isfinite(rows[place, part])]
                free = free[~taken[rows[place, free].astype(int), free]]
                if pen.quiet:  # it never hides the curve that plays
                    free = free[apart[0, free] != 0]
                if len(free):
                    usual = part[0] + len(part) * (place + 0.5) / len(pens)
                    column = int(free[np.argmax(clear[free] - np.abs(free - usual) / len(part))])
                    row = int(rows[place, column])
                    taken[row, max(column - 1, 0) : column + 2] = True
                    self.canvas.write(self.area.x + column, row, pen.marker, pen.ink)

    def draw_stems(self, n: Floats, values: Floats, ink: int = Ink.MAIN) -> None:
        """Draw samples one by one, which takes `has_room_for_stems`."""
        columns = np.clip(self.across(n), 0, self.columns - 1).astype(int)
        low, high = np.full((2, self.columns), np.nan)
        low[columns], high[columns] = np.minimum(values, 0), np.maximum(values, 0)
        self.stamp(self.between(self.down(high), self.down(low)), Ink.FILL)
        self.stamp(self.points(n, values), ink)

    @property
    def has_room_for_stems(self) -> bool:
        return (self.x.high - self.x.low) * _STEM_DOTS <= self.columns

    def points(self, x: Floats, y: Floats) -> Dots:
        """A blob two dots high and a cell wide on each point."""
        dots = np.zeros((self.rows, self.columns), dtype=bool)
        columns, rows = self.across(x), self.down(y)
        seen = (columns >= 0) & (columns < self.columns) & (rows >= 0) & (rows < self.rows)
        left, upper = columns[seen].astype(int) & ~1, rows[seen].astype(int)
        other = np.where(upper % DOTS_DOWN == DOTS_DOWN - 1, upper - 1, upper + 1)
        dots[upper, left] = dots[upper, left + 1] = dots[other, left] = dots[other, left + 1] = True
        return dots


def _bridged(values: NDArray[Any], radius: int = 2) -> NDArray[Any]:
    """The values with their narrow dips filled in, and their slopes left where they are: a morphological closing."""
    dilated = np.fmax.reduce(_around(values, radius), axis=1)
    return np.asarray(np.fmin.reduce(_around(dilated, radius), axis=1))
