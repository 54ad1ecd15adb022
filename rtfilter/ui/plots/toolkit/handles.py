"""Band edges as handles that the mouse can drag."""

from collections.abc import Sequence
from dataclasses import dataclass

from textual.geometry import Region

from rtfilter.spec.target import Target
from rtfilter.ui.plots.toolkit.axis import Axis
from rtfilter.ui.plots.toolkit.canvas import BRAILLE
from rtfilter.ui.plots.toolkit.chart import Chart
from rtfilter.ui.plots.toolkit.frequencies import rounded
from rtfilter.ui.plots.toolkit.palette import Ink
from rtfilter.ui.plots.toolkit.picture import Handle

_KEYS = ("passband", "stopband", "cutoff")
_GRAB_COLUMNS = 2  # columns either side of a handle within which a press takes hold of it


def _edges(target: Target) -> list[tuple[float, str, int]]:
    """Each edge with its key and position, in rising order. Those of a multiband filter are `from` and `to`."""
    edges = [(hertz, key, position) for key in _KEYS for position, hertz in enumerate(getattr(target, key))]
    for position, region in enumerate(target.regions if target.spec.bands else ()):
        ends = (region.start, "from", position), (region.end, "to", position)
        edges += [end for end in ends if 0 < end[0] < target.nyquist]
    return sorted(edges, key=lambda edge: edge[0])


def draw_handles(chart: Chart, target: Target) -> list[Handle]:
    """Put a lettered handle above each edge in view, with a line down to the axis behind what is drawn already."""
    edges = _edges(target)
    canvas, area = chart.canvas, chart.area
    seen = [edge for edge in edges if chart.x.low <= edge[0] <= chart.x.high][: area.width]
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
        handles.append(Handle(key, position, hertz, lowest, highest, column))
    for handle in handles:
        canvas.write(handle.column, 0, handle.key[0].upper(), Ink.PAPER)
        canvas.papers[0, handle.column] = Ink.HANDLE
    return handles


def handle_near(handles: Sequence[Handle], column: int) -> Handle | None:
    nearest = min(handles, key=lambda handle: abs(handle.column - column), default=None)
    return nearest if nearest and abs(nearest.column - column) <= _GRAB_COLUMNS else None


@dataclass
class EdgeDrag:
    """An edge that follows the mouse from the column where it was pressed, so that taking hold does not move it."""

    handle: Handle
    axis: Axis
    cells: int
    pressed: int
    hertz: float | None = None  # once it has moved

    def follow(self, column: int) -> bool:
        """Move to the mouse's column, but not past a neighbouring edge or out of view. True if that is a change."""
        handle, axis = self.handle, self.axis
        before = handle.hertz if self.hertz is None else self.hertz
        hertz = handle.hertz
        if column != self.pressed:
            fraction = float(axis.fraction(handle.hertz)) + (column - self.pressed) / self.cells
            half = 0.5 / self.cells
            low = max(float(axis.fraction(handle.lowest)), 0.0) + half
            high = min(float(axis.fraction(handle.highest)), 1.0) - half
            hertz = rounded(float(axis.value(min(max(fraction, low), high))), axis, 2 * self.cells)
            # Between neighbours that are less than a column away there is no room to move, or only the wrong way.
            if not handle.lowest < hertz < handle.highest or (hertz - handle.hertz) * (column - self.pressed) < 0:
                hertz = handle.hertz
        if hertz != before:
            self.hertz = hertz
        return hertz != before
