"""Band edges and an equalizer's bands, as handles that the mouse can drag."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from textual.geometry import Offset, Region

from rtfilter.chain import Filter
from rtfilter.spec.methods import GAIN_BANDS
from rtfilter.spec.target import Target
from rtfilter.ui.plots.toolkit.axis import Axis
from rtfilter.ui.plots.toolkit.canvas import BRAILLE, DOTS_DOWN
from rtfilter.ui.plots.toolkit.chart import Chart
from rtfilter.ui.plots.toolkit.frequencies import frequency_reading, rounded
from rtfilter.ui.plots.toolkit.gestures import BandMoved, BandNarrowed, BandRemoved, EdgeMoved, Gesture
from rtfilter.ui.plots.toolkit.palette import Ink, Span
from rtfilter.ui.plots.toolkit.picture import Handle, Scene

_KEYS = ("passband", "stopband", "cutoff")
_REACH = 2  # columns around a handle within which a press takes hold of it; a row counts as two


def handle_near(handles: Sequence[Handle], cell: Offset) -> Handle | None:
    """The nearest within reach, and of several that are as near, the one drawn last."""

    def distance(handle: Handle) -> float:
        across = abs(handle.column - cell.x)
        return across if handle.row is None else math.hypot(across, 2 * (handle.row - cell.y))

    nearest = min(reversed(handles), key=distance, default=None)
    return nearest if nearest and distance(nearest) <= _REACH else None


@dataclass
class Drag:
    """A handle that follows the mouse from the cell where it was pressed, so that taking hold does not move it."""

    handle: Handle
    pressed: Offset
    axes: tuple[Axis, Axis]
    gesture: Gesture | None = None  # once it has moved

    def follow(self, cell: Offset) -> bool:
        """Move with the mouse. Returns whether that changes anything."""
        before = self.gesture or self.handle.moved(Offset(0, 0))
        if (gesture := self.handle.moved(cell - self.pressed)) != before:
            self.gesture = gesture
        return gesture != before

    @property
    def reading(self) -> list[Span]:
        gesture = self.gesture
        if isinstance(gesture, EdgeMoved):
            return [Span(gesture.key, Ink.HANDLE), frequency_reading(gesture.hertz)]
        if isinstance(gesture, BandMoved) and gesture.hertz:
            gain = [] if gesture.gain is None else [Span(f"{gesture.gain:+z.1f} dB", Ink.TEXT)]
            return [Span(f"filter {gesture.index + 1}", Ink.HANDLE), frequency_reading(gesture.hertz), *gain]
        return []


def _slid(chart: Chart, hertz: float, lowest: float, highest: float, columns: int) -> float:
    """A frequency moved by some columns, but not as far as either limit or out of view."""
    axis, cells = chart.x, chart.area.width
    fraction, half = float(axis.fraction(hertz)) + columns / cells, 0.5 / cells
    low, high = max(float(axis.fraction(lowest)), 0.0) + half, min(float(axis.fraction(highest)), 1.0) - half
    moved = rounded(float(axis.value(min(max(fraction, low), high))), axis, 2 * cells)
    # Between neighbours that are less than a column away there is no room to move, or only the wrong way.
    return moved if lowest < moved < highest and (moved - hertz) * columns > 0 else hertz


def _edges(target: Target) -> list[tuple[float, str, int]]:
    """Each edge with its key and position, in rising order. Those of a multiband filter are `from` and `to`."""
    edges = [(hertz, key, position) for key in _KEYS for position, hertz in enumerate(getattr(target, key))]
    for position, region in enumerate(target.regions if target.spec.bands else ()):
        ends = (region.start, "from", position), (region.end, "to", position)
        edges += [end for end in ends if 0 < end[0] < target.nyquist]
    return sorted(edges, key=lambda edge: edge[0])


def draw_edges(chart: Chart, target: Target, with_cutoff: bool = True) -> list[Handle]:
    """Put a lettered handle above each edge in view, with a line down to the axis behind what is drawn already."""
    edges = [edge for edge in _edges(target) if with_cutoff or edge[1] != "cutoff"]
    canvas, area = chart.canvas, chart.area
    seen = [edge for edge in edges if chart.x.low <= edge[0] <= chart.x.high][: area.width]

    def moved(edge: EdgeMoved, lowest: float, highest: float, by: Offset) -> Gesture:
        return EdgeMoved(edge.key, edge.position, _slid(chart, edge.hertz, lowest, highest, by.x))

    handles: list[Handle] = []
    for place, (hertz, key, position) in enumerate(seen):
        column = chart.cell_column(hertz)
        line = Region(column, 0, 1, area.height)
        curves = (canvas.glyphs[: area.height, [column]] >> 8) == BRAILLE >> 8
        canvas.fill(line, "╎", Ink.GUIDE, ~curves)
        # Edges that share a column stand side by side, so that each can be taken hold of.
        column = min(max(column, handles[-1].column + 1 if handles else 0), area.right - len(seen) + place + 1)
        kin = [edge for edge in edges if (edge[1] == "cutoff") == (key == "cutoff")]
        stops, rank = [0.0, *(edge[0] for edge in kin), target.nyquist], kin.index((hertz, key, position))
        lowest, highest = stops[rank], stops[rank + 2]
        if target.band == "hilbert" and key == "passband" and len(target.passband) == 1:
            highest = target.nyquist / 2  # the edge is mirrored at the top of the axis
        handles.append(Handle(key, column, None, partial(moved, EdgeMoved(key, position, hertz), lowest, highest)))
    for handle in handles:
        canvas.label(handle.column, 0, handle.name[0].upper(), Ink.HANDLE)
    return handles


class Band(NamedTuple):
    """A biquad with one frequency, and its place in the preset. `gain` is None for a band that has none."""

    place: int
    design: Filter
    hertz: float
    gain: float | None


def bands_of(scene: Scene) -> list[Band]:
    """The edited one comes last, to be drawn on top."""
    bands = [
        Band(place, each, each.target.cutoff[0], each.spec.gain if each.target.band in GAIN_BANDS else None)
        for place, each in zip(scene.places, scene.chain.filters, strict=False)
        if each.target.method.given_by == "centre" and len(each.target.cutoff) == 1
    ]
    return sorted(bands, key=lambda band: band.place == scene.edited_place)


def _cells_around(chart: Chart, column: int, row: int) -> Iterator[Offset]:
    for down in (0, -1, 1, -2, 2, -3, 3):
        if 0 <= row + down < chart.area.height:
            yield Offset(column, row + down)


def draw_bands(chart: Chart, scene: Scene) -> list[Handle]:
    """Put each band's number at its frequency and its gain, or as near as leaves the others in sight."""
    per_row = (chart.y.high - chart.y.low) / chart.area.height

    def moved(band: Band, by: Offset) -> Gesture:
        gain = band.gain if band.gain is None or not by.y else round(band.gain - by.y * per_row, 1)
        return BandMoved(band.place, _slid(chart, band.hertz, 0.0, scene.nyquist, by.x), gain)

    handles: list[Handle] = []
    taken: set[Offset] = set()
    for band in reversed(bands_of(scene)):
        if not chart.x.low <= band.hertz <= chart.x.high:
            continue
        name, level = str(band.place + 1), scene.chain.preset.gain + (band.gain or 0.0)
        row = int(np.clip(chart.down(level), 0, chart.rows - 1)) // DOTS_DOWN
        cells = list(_cells_around(chart, min(chart.cell_column(band.hertz), chart.canvas.width - len(name)), row))
        x, y = next((cell for cell in cells if not {cell, cell + Offset(len(name) - 1, 0)} & taken), cells[0])
        taken |= {Offset(x + across, y) for across in range(-1, len(name) + 1)}
        place = band.place
        turned = partial(BandNarrowed, place)
        handles.insert(0, Handle(name, x, y, partial(moved, band), BandMoved(place), BandRemoved(place), turned))
    for handle in handles:
        edited = handle.pressed == BandMoved(scene.edited_place or 0) and scene.edited is not None
        chart.canvas.label(handle.column, handle.row or 0, handle.name, Ink.HANDLE if edited else Ink.LABEL)
    return handles
