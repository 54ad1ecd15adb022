"""A widget that shows rows of coloured text, and sends the terminal only the rows that change."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np
from rich.segment import Segment
from textual.filter import ANSIToTruecolor, LineFilter
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from rtfilter.ui.plots.toolkit.canvas import Cells
from rtfilter.ui.plots.toolkit.palette import Ink, Palette, Span, palette_for

FRAME_SECONDS = 1 / 22

Row = Cells | Sequence[Span]


@lru_cache(maxsize=256)  # a waterfall shows each of its rows again and again, further down
def _strip(row: Cells, palette: Palette) -> Strip:
    """The row as the fewest runs of one colour."""
    text, inks, papers = row
    colours = np.frombuffer(inks + papers, dtype=np.uint8).reshape(2, -1)
    cuts = [0, *(np.flatnonzero((colours[:, 1:] != colours[:, :-1]).any(axis=0)) + 1).tolist(), len(text)]
    runs = pairwise(cuts if text else [])
    return Strip(
        [Segment(text[start:end], palette.style(inks[start], papers[start])) for start, end in runs], len(text)
    )


class Surface(Widget):
    ALLOW_SELECT = False

    def __init__(self, *, id: str | None = None, classes: str | None = None) -> None:
        super().__init__(id=id, classes=classes)
        self.auto_links = False
        self._rows: Sequence[Row] = ()

    def set_rows(self, rows: Sequence[Row]) -> None:
        before, self._rows, width = self._rows, rows, self.size.width
        if changed := [y for y, row in enumerate(rows) if y >= len(before) or before[y] != row]:
            self.refresh(*(Region(0, y, width, 1) for y in changed))

    def get_line_filters(self) -> Sequence[LineFilter]:
        # The palette has no ANSI colours to convert, so the look at every segment of every frame is spared.
        return [each for each in super().get_line_filters() if not isinstance(each, ANSIToTruecolor)]

    def render_lines(self, crop: Region) -> list[Strip]:
        self._palette = palette_for(self.background_colors[1], self.app.current_theme.dark)
        return super().render_lines(crop)

    def render_line(self, y: int) -> Strip:
        row, style = self._rows[y] if y < len(self._rows) else (), self._palette.style
        if isinstance(row, Cells):
            return _strip(row, self._palette)
        strip = Strip([Segment(text, style(ink, paper)) for text, ink, paper in row if text])
        return strip.adjust_cell_length(self.size.width, style(Ink.LABEL))
