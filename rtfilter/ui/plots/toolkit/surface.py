"""A widget that shows rows of coloured text, and sends the terminal only the rows that change.

Textual's compositor costs several times as much as working a frame out. So what changes from frame to frame is written
past it, as long as nothing can be in front of the widget; everything else is drawn in the usual way.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np
from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.segment import Segment
from textual._compositor import CompositorUpdate
from textual.filter import ANSIToTruecolor, LineFilter
from textual.geometry import Region
from textual.screen import Screen
from textual.strip import Strip
from textual.widget import Widget

from rtfilter.ui.plots.toolkit.canvas import Cells
from rtfilter.ui.plots.toolkit.palette import Ink, Palette, Span, palette_for

FRAME_SECONDS = 1 / 20.5  # a frame may be dropped now and then, and there are still 20 in a second

Row = Cells | Sequence[Span]
Run = tuple[str, int, int]  # text, ink and paper

_RESET = "\x1b[0m"


def _runs(row: Row, width: int) -> Sequence[Run]:
    """The row as the fewest runs of one colour, exactly `width` cells in all if it is a line of text."""
    if isinstance(row, Cells):
        text, inks, papers = row
        colours = np.frombuffer(inks + papers, dtype=np.uint8).reshape(2, -1)
        cuts = [0, *(np.flatnonzero((colours[:, 1:] != colours[:, :-1]).any(axis=0)) + 1).tolist(), len(text)]
        return [(text[start:end], inks[start], papers[start]) for start, end in pairwise(cuts if text else [])]
    runs: list[Run] = []
    for text, ink, paper in row:
        length = cell_len(text)
        runs.append((text if length <= width else set_cell_size(text, width), ink, paper))
        width = max(width - length, 0)
    return [run for run in (*runs, (" " * width, Ink.LABEL, Ink.PAPER)) if run[0]]


@lru_cache(maxsize=256)  # a waterfall shows each of its rows again and again, further down
def _strip(row: Row, width: int, palette: Palette) -> Strip:
    return Strip([Segment(text, palette.style(ink, paper)) for text, ink, paper in _runs(row, width)])


class _Codes(dict[int, str]):
    """The escape sequence for each ink × 256 + paper, as Textual would send it to this terminal."""

    def __init__(self, surface: "Surface", palette: Palette) -> None:
        self.palette, self._surface = palette, surface

    def __missing__(self, colour: int) -> str:
        strip = Strip([Segment("?", self.palette.style(*divmod(colour, 256)))])
        for each in self._surface.get_line_filters():
            strip = strip.apply_filter(each, self._surface.background_colors[1])
        self[colour] = code = _RESET + strip.render(self._surface.app.console).partition("?")[0]
        return code

    def encoded(self, rows: dict[int, Row], area: Region) -> str:
        """What puts each row in its place. The rows of cells are cut into runs all at once."""
        parts, cells, places = [], [], []
        for y, row in rows.items():
            place = f"\x1b[{area.y + y + 1};{area.x + 1}H"
            if isinstance(row, Cells):
                cells.append(row)
                places.append(place)
            else:
                parts += [place, *(self[ink << 8 | paper] + text for text, ink, paper in _runs(row, area.width))]
        if cells:
            texts, inks, papers = zip(*cells, strict=True)
            text, width = "".join(texts), len(texts[0])
            colours = np.frombuffer(b"".join(inks), np.uint8).astype(int) << 8 | np.frombuffer(
                b"".join(papers), np.uint8
            )
            changes = np.ones(len(text) + 1, dtype=bool)
            np.not_equal(colours[1:], colours[:-1], out=changes[1:-1])
            changes[::width] = True
            cuts = np.flatnonzero(changes)
            runs = zip(colours[cuts[:-1]].tolist(), pairwise(cuts.tolist()), strict=True)
            lines = [self[colour] + text[start:end] for colour, (start, end) in runs]
            for first, place in zip(np.flatnonzero(cuts % width == 0).tolist(), places, strict=False):
                lines[first] = place + lines[first]
            parts += lines
        return "".join(parts)


class Frame(CompositorUpdate):
    """The rows that have changed in one frame, on each of a screen's surfaces."""

    def __init__(self) -> None:
        self.changes: list[tuple[_Codes, dict[int, Row], Region]] = []

    def render_segments(self, console: Console) -> str:
        return "".join(codes.encoded(rows, area) for codes, rows, area in self.changes) + _RESET


class _Clock:
    """One timer for all of a screen's surfaces, so that a frame is one waking and one write."""

    def __init__(self) -> None:
        self.animations: dict[Surface, Callable[[], None]] = {}
        self.frame: Frame | None = None  # while one is being made that can be written straight to the terminal

    def tick(self, screen: Screen[object]) -> None:
        app = screen.app
        frame = self.frame = Frame() if screen.is_active and not (app.is_inline or app._batch_count) else None
        try:
            for animate in self.animations.values():
                animate()
        finally:
            self.frame = None
        if frame and frame.changes:
            app._display(screen, frame)  # type: ignore[arg-type]


_clocks: WeakKeyDictionary[Screen[object], _Clock] = WeakKeyDictionary()


class Surface(Widget):
    ALLOW_SELECT = False

    def __init__(self, *, id: str | None = None, classes: str | None = None) -> None:
        super().__init__(id=id, classes=classes)
        self.auto_links = False
        self.times_unchanged = 0  # how many times running the same rows have been set
        self._rows: Sequence[Row] = ()
        self._clock = _Clock()
        self._codes: _Codes | None = None  # once Textual has drawn it
        self._overwritten = False  # whether the lines that Textual remembers are out of date

    def every_frame(self, animate: Callable[[], None]) -> None:
        """Have `animate` called for each frame, from now until the widget is removed."""
        screen = self.screen
        if screen not in _clocks:
            clock = _clocks[screen] = _Clock()
            screen.set_interval(FRAME_SECONDS, lambda: clock.tick(screen))
        self._clock = _clocks[screen]
        self._clock.animations[self] = animate

    def on_unmount(self) -> None:
        self._clock.animations.pop(self, None)

    def set_rows(self, rows: Sequence[Row]) -> None:
        before, self._rows = self._rows, rows
        changed = {y: row for y, row in enumerate(rows) if y >= len(before) or before[y] != row}
        self.times_unchanged = 0 if changed else self.times_unchanged + 1
        if not changed:
            return
        area, frame = self.content_region, self._clock.frame
        if frame and self._codes is not None and self._fits(rows, area):
            frame.changes.append((self._codes, changed, area))
            self._overwritten = True
        else:
            self.refresh(*(Region(0, y, area.width, 1) for y in changed))

    def _fits(self, rows: Sequence[Row], area: Region) -> bool:
        """Whether the rows fill an area that is wholly in view, so that none of them needs clipping."""
        widths = {len(row.text) for row in rows if isinstance(row, Cells)}
        if not area or len(rows) != area.height or not widths <= {area.width}:
            return False
        return self.screen.find_widget(self).clip.contains_region(area)

    def get_line_filters(self) -> Sequence[LineFilter]:
        # The palette has no ANSI colours to convert, so the look at every segment of every frame is spared.
        return [each for each in super().get_line_filters() if not isinstance(each, ANSIToTruecolor)]

    def render_lines(self, crop: Region) -> list[Strip]:
        palette = palette_for(self.background_colors[1], self.app.current_theme.dark)
        if self._codes is None or self._codes.palette is not palette:
            self._codes = _Codes(self, palette)
        if self._overwritten:
            self._styles_cache.clear()
            self._overwritten = False
        return super().render_lines(crop)

    def render_line(self, y: int) -> Strip:
        assert self._codes is not None
        row = self._rows[y] if y < len(self._rows) else ()
        return _strip(row if isinstance(row, Cells) else tuple(row), self.size.width, self._codes.palette)
