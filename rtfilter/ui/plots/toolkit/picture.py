"""What a view is asked for, and what it gives back."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from textual.geometry import Offset, Region

from rtfilter.chain import Chain, Filter
from rtfilter.spec.filter import channels_of
from rtfilter.ui.plots.toolkit.axis import Axis
from rtfilter.ui.plots.toolkit.canvas import Canvas
from rtfilter.ui.plots.toolkit.chart import Chart
from rtfilter.ui.plots.toolkit.gestures import Gesture
from rtfilter.ui.plots.toolkit.palette import Ink, Span

_SMALLEST_SPAN = 2.0**-14
_BACKGROUNDS = (Ink.PAPER, Ink.WASH, Ink.TINT, Ink.TARGET_WASH)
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
    root: tuple[str, int] | None = None  # the key and position of the pole or zero that the form's cursor is on
    alone: bool = False  # whether the channels that the edited filter is not for are left out

    @property
    def edited(self) -> Filter | None:
        filters = self.chain.filters
        return filters[self.index] if self.index is not None and self.index < len(filters) else None

    @property
    def designed(self) -> Filter | None:
        """The edited filter as it was before quantizing."""
        return self.edited and (self.edited.ideal or self.edited)

    @property
    def places(self) -> list[int]:
        """Where each of the chain's filters is in its preset, in which disabled filters count too."""
        return [place for place, spec in enumerate(self.chain.preset.filters) if spec.enabled]

    @property
    def edited_place(self) -> int | None:
        return self.places[self.index or 0] if self.edited else None

    @property
    def channel(self) -> int:
        """The first channel, from 0, that the edited filter is for."""
        return min(channels_of(self.edited.spec) or [0]) if self.edited else 0

    @property
    def path(self) -> Chain:
        """The filters that run on that channel."""
        return self.chain.on_channel(self.channel)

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
    held: tuple[Axis, Axis] | None = None  # the axes, kept still while a handle is dragged

    def visible(self, whole: Axis) -> Axis:
        return whole.part(self.viewport.left, self.viewport.span)


class Handle(NamedTuple):
    """Something that the mouse can take hold of, and what each of its acts then asks for."""

    name: str
    column: int
    row: int | None  # None if it can be taken anywhere in its column
    moved: Callable[[Offset], Gesture]  # by so many cells since it was pressed
    pressed: Gesture | None = None
    removed: Gesture | None = None
    turned: Callable[[int], Gesture] | None = None  # by a step of the wheel, with 1 for up


@dataclass(frozen=True, kw_only=True)
class Picture:
    """A drawn view. `area` is the part of the canvas that the viewport fills."""

    canvas: Canvas
    area: Region | None = None
    chart: Chart | None = None
    legend: Sequence[Key] = ()
    caption: Span | None = None
    hints: Sequence[str] = ()  # what can be done here; as many are shown as there is room for
    # Draws the cursor on a copy of the canvas, and says what is under it.
    read: Callable[[Point, Canvas], Sequence[Span]] | None = None
    focus: Point | None = None  # what to zoom in on when there is no cursor
    stops: Sequence[Point] = ()  # the cursor steps through these if there are any, and else by columns
    fitted: Viewport | None = None  # a close-up of what is of most interest
    handles: Sequence[Handle] = ()
    # What a double click away from the handles asks for, or with True a click of the other button.
    added: Callable[[Offset, bool], Gesture | None] | None = None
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
        papers[np.isin(papers, _BACKGROUNDS)] = Ink.CURSOR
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
        stops=[place(value) for value in stops],
    )
