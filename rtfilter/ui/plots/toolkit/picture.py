"""What a view is asked for, and what it gives back."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from textual.geometry import Region

from rtfilter.chain import Chain, Filter
from rtfilter.ui.plots.toolkit.axis import Axis
from rtfilter.ui.plots.toolkit.canvas import Canvas
from rtfilter.ui.plots.toolkit.chart import Chart
from rtfilter.ui.plots.toolkit.palette import Ink, Span

_SMALLEST_SPAN = 2.0**-14
Key = tuple[Span, Span]  # a legend's entry: the sample and its label

NO_AUDIO = Span("Waiting for audio")


class Point(NamedTuple):
    """A place in the whole, unzoomed plot: from (0, 0) at its top left to (1, 1)."""

    x: float
    y: float = 0.5


@dataclass(frozen=True)
class Viewport:
    """A square within the whole plot. Only the pole-zero plane uses `top`, and only listings use `line`."""

    left: float = 0.0
    top: float = 0.0
    span: float = 1.0
    line: int = 0

    def point(self, across: float, down: float = 0.5) -> Point:
        """The place that is shown at these fractions of the view."""
        return Point(self.left + across * self.span, self.top + down * self.span)

    def shows(self, point: Point) -> bool:
        return self.left <= point.x <= self.left + self.span and self.top <= point.y <= self.top + self.span

    def zoomed(self, factor: float, anchor: Point) -> "Viewport":
        """Magnified by `factor`, with `anchor` staying where it is on the screen."""
        span = min(max(self.span / factor, _SMALLEST_SPAN), 1.0)
        kept = span / self.span
        left, top = anchor.x - (anchor.x - self.left) * kept, anchor.y - (anchor.y - self.top) * kept
        return replace(self, span=span)._placed(left, top)

    def moved(self, across: float, down: float = 0.0) -> "Viewport":
        """Moved by fractions of the view, as far as the plot goes."""
        return self._placed(self.left + across * self.span, self.top + down * self.span)

    def centred(self, point: Point) -> "Viewport":
        return self._placed(point.x - self.span / 2, point.y - self.span / 2)

    def _placed(self, left: float, top: float) -> "Viewport":
        room = 1 - self.span
        return replace(self, left=min(max(left, 0.0), room), top=min(max(top, 0.0), room))


@dataclass(frozen=True)
class Scene:
    """The chain that plays, and the labelled chains to draw beside it.

    `index` is the place in `chain.filters` of the filter being edited, or None if that filter is disabled.
    """

    chain: Chain
    index: int | None = 0
    label: str = ""
    overlays: tuple[tuple[str, Chain], ...] = ()

    @property
    def edited(self) -> Filter | None:
        filters = self.chain.filters
        return filters[self.index] if self.index is not None and self.index < len(filters) else None

    @property
    def nyquist(self) -> float:
        return self.chain.sample_rate / 2


@dataclass(frozen=True)
class Request:
    scene: Scene
    width: int
    height: int
    viewport: Viewport
    log_axis: bool
    held_axis: Axis | None = None  # the frequency axis, kept still while an edge is dragged along it

    def visible(self, whole: Axis) -> Axis:
        return whole.part(self.viewport.left, self.viewport.span)


class Handle(NamedTuple):
    """A band edge that can be dragged, anywhere from `lowest` to `highest`. Its letter is in `column`."""

    key: str
    position: int
    hertz: float
    lowest: float
    highest: float
    column: int


@dataclass(frozen=True, kw_only=True)
class Picture:
    """A drawn view. `area` is the part of the canvas that the viewport fills."""

    canvas: Canvas
    area: Region | None = None
    chart: Chart | None = None
    legend: Sequence[Key] = ()
    caption: Span | None = None
    # Draws the cursor on a copy of the canvas, and says what is under it.
    read: Callable[[Point, Canvas], Sequence[Span]] | None = None
    focus: Point | None = None  # what to zoom in on when there is no cursor
    stops: Sequence[Point] = ()  # the cursor steps through these if there are any, and else by columns
    handles: Sequence[Handle] = ()
    lines: int = 0  # of a listing: how many there are, and how many are in view
    page: int = 0


def notice(width: int, height: int, text: str) -> Picture:
    """A sentence in the middle of an empty view."""
    canvas = Canvas(width, height)
    lines = textwrap.wrap(text, max(min(width - 2, 60), 1))
    for row, line in enumerate(lines, max((height - len(lines)) // 2, 0)):
        canvas.write((width - len(line)) // 2, row, line, Ink.LABEL)
    return Picture(canvas=canvas)


def charted(
    request: Request,
    chart: Chart,
    describe: Callable[[float], Sequence[Span]],
    *,
    legend: Sequence[Key] = (),
    caption: Span | None = None,
    focus: float | None = None,
    handles: Sequence[Handle] = (),
    stops: Sequence[float] = (),
) -> Picture:
    """A chart whose cursor is a column. `describe` says what is at a value of the horizontal axis."""
    viewport, area = request.viewport, chart.area

    def place(value: float) -> Point:
        return viewport.point(float(chart.x.fraction(value)))

    def read(cursor: Point, canvas: Canvas) -> Sequence[Span]:
        fraction = min(max((cursor.x - viewport.left) / viewport.span, 0.0), 1.0)
        value = float(chart.x.value(fraction))
        column = chart.cell_column(value)
        papers = canvas.papers[: area.bottom, column]
        papers[(papers == Ink.PAPER) | (papers == Ink.WASH)] = Ink.CURSOR
        if chr(canvas.glyphs[area.bottom, column]) in "─┬":  # over a label, it would turn 500 into 50
            canvas.write(column, area.bottom, "▲", Ink.TEXT)
        return describe(value)

    return Picture(
        canvas=chart.canvas,
        area=area,
        chart=chart,
        legend=legend,
        caption=caption,
        read=read,
        focus=None if focus is None else place(focus),
        handles=handles,
        stops=[place(value) for value in stops],
    )
