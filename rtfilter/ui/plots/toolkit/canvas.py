"""A grid of character cells, each of which can hold 2 × 4 braille dots."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from rich.cells import cell_len
from textual.geometry import Region

from rtfilter.ui.plots.toolkit.palette import Ink

Dots = NDArray[np.bool_]

DOTS_ACROSS = 2
DOTS_DOWN = 4
BRAILLE = 0x2800
_DOT_BITS = {0: 0x01, 1: 0x02, 2: 0x04, 3: 0x40, 8: 0x08, 9: 0x10, 10: 0x20, 11: 0x80}  # down the left, then the right
_PATTERNS = np.bitwise_or.reduce([(np.arange(1 << 12, dtype="<u4") >> dot & 1) * bit for dot, bit in _DOT_BITS.items()])
_SPACE = ord(" ")


class Cells(NamedTuple):
    """One row, with a character, an ink and a paper for each cell."""

    text: str
    inks: bytes
    papers: bytes


class Canvas:
    """Cells with a glyph, an ink and a paper. Whatever is drawn outside the grid is cut off."""

    def __init__(self, width: int, height: int) -> None:
        self.width, self.height = width, height
        self.glyphs = np.full((height, width), _SPACE, dtype="<u4")
        # Blanks take the grid's ink, so that a row of grid and blanks is one segment for the terminal.
        self.inks = np.full((height, width), Ink.GRID, dtype=np.uint8)
        self.papers = np.zeros((height, width), dtype=np.uint8)

    def copy(self) -> "Canvas":
        other = Canvas.__new__(Canvas)
        other.width, other.height = self.width, self.height
        other.glyphs, other.inks, other.papers = self.glyphs.copy(), self.inks.copy(), self.papers.copy()
        return other

    def write(self, x: int, y: int, text: str, ink: int) -> None:
        """Write one line of text. Characters that are not one cell wide are left out."""
        if not (text.isascii() and text.isprintable()):
            text = "".join(each for each in text if each.isprintable() and cell_len(each) == 1)
        text = text[max(0, -x) : max(0, self.width - x)]
        if text and 0 <= y < self.height:
            cells = y, slice(max(x, 0), max(x, 0) + len(text))
            self.glyphs[cells] = np.frombuffer(text.encode("utf-32-le"), dtype="<u4")
            self.inks[cells] = ink

    def label(self, x: int, y: int, text: str, paper: int) -> None:
        """Write a few letters in reverse, on that colour."""
        self.write(x, y, text, Ink.PAPER)
        self.papers[y, x : x + len(text)] = paper

    def paste(self, other: "Canvas", x: int, y: int) -> None:
        cells = cells_of(Region(x, y, other.width, other.height))
        self.glyphs[cells], self.inks[cells], self.papers[cells] = other.glyphs, other.inks, other.papers

    def fill(self, area: Region, glyph: str, ink: int, where: Dots | bool = True) -> None:
        cells = cells_of(area)
        np.copyto(self.glyphs[cells], ord(glyph), where=where)
        np.copyto(self.inks[cells], int(ink), where=where)

    def stamp(self, area: Region, dots: Dots, ink: int) -> None:
        """Draw the dots that are set. A cell has one ink, so they replace any dots of another ink in their cells."""
        # A cell's two dots in one row are read as one number, 0x0101 for both, and its four rows are shifted together.
        pairs = np.ascontiguousarray(dots).view("<u2").reshape(area.height, DOTS_DOWN, area.width)
        bits = _PATTERNS.take(pairs[:, 0] | pairs[:, 1] << 1 | pairs[:, 2] << 2 | pairs[:, 3] << 3)
        cells = cells_of(area)
        glyphs, inks, touched = self.glyphs[cells], self.inks[cells], bits != 0
        kept = np.where((inks == int(ink)) & (glyphs >> 8 == BRAILLE >> 8), glyphs, BRAILLE)
        np.copyto(glyphs, kept | bits, where=touched)
        inks[touched] = ink

    def rows(self) -> list[Cells]:
        text, inks, papers = self.glyphs.tobytes().decode("utf-32-le"), self.inks.tobytes(), self.papers.tobytes()
        rows = (slice(y * self.width, (y + 1) * self.width) for y in range(self.height))
        return [Cells(text[row], inks[row], papers[row]) for row in rows]


def cells_of(area: Region) -> tuple[slice, slice]:
    return slice(area.y, area.bottom), slice(area.x, area.right)
