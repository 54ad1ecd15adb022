"""The colours of the plots, fitted to the theme's background."""

from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from rich.style import Style
from textual.color import BLACK, WHITE, Color

HEAT_LEVELS = 14
_LEAST_CONTRAST = 4.5  # what WCAG asks of text


class Ink(IntEnum):
    """What a cell is coloured for.

    The spectrogram's levels count up from HEAT. The other slots count up from OVERLAY, and from QUIET for their lines.
    """

    PAPER = 0
    GRID = 1
    AXIS = 2
    LABEL = 3
    TEXT = 4
    MAIN = 5
    FILL = 6
    IDEAL = 7
    ANALOG = 8
    MASK = 9
    HATCH = 10
    WASH = 11
    HANDLE = 12
    GUIDE = 13
    ALERT = 14
    GOOD = 15
    CURSOR = 16
    BODY = 17
    RIGHT = 18
    TINT = 19
    TARGET = 20
    TARGET_WASH = 21
    INPUT = 22
    OVERLAY = 23
    QUIET = 31
    HEAT = 39


OVERLAY_INKS = Ink.QUIET - Ink.OVERLAY


class Span(NamedTuple):
    """Plain text in one colour. It is never read as markup."""

    text: str
    ink: int = Ink.LABEL
    paper: int = Ink.PAPER


# Each pair is for a dark theme and a light one.
_HUES: dict[int, tuple[str, str]] = {
    Ink.MAIN: ("#4fd2ff", "#0046c8"),
    Ink.RIGHT: ("#ff7fb6", "#b8005c"),
    Ink.TARGET: ("#7fe08a", "#006b2d"),
    Ink.INPUT: ("#ffa24d", "#b04a00"),
    Ink.IDEAL: ("#e4e4e4", "#303030"),
    Ink.ANALOG: ("#7fe08a", "#006b2d"),
    Ink.MASK: ("#8792a8", "#566074"),  # not red, which beside a curve reads as a miss
    Ink.HANDLE: ("#ffc24b", "#8f4a00"),
    Ink.ALERT: ("#ff6b6b", "#c00018"),
    Ink.GOOD: ("#5fd68a", "#00703c"),
    Ink.OVERLAY: ("#ffa24d", "#b04a00"),
    Ink.OVERLAY + 1: ("#d79bff", "#8024b8"),
    Ink.OVERLAY + 2: ("#c4e04f", "#4f6a00"),
    Ink.OVERLAY + 3: ("#ff8cc6", "#b8006e"),
    Ink.OVERLAY + 4: ("#3fe0b0", "#00695c"),
    Ink.OVERLAY + 5: ("#d9b99b", "#6d4c33"),
    Ink.OVERLAY + 6: ("#ff8a7a", "#b3261e"),
    Ink.OVERLAY + 7: ("#c8c8c8", "#505050"),
}
# Lightness runs one way along each ramp, so the levels can be told apart without their hue.
_HEAT = (
    ("#2d1160", "#721f81", "#b73779", "#f1605d", "#feb078", "#fcfdbf"),
    ("#e8c98a", "#f09a5c", "#d9535f", "#9c2e7f", "#51127c", "#120d31"),
)
_BOLD = frozenset({Ink.TEXT, Ink.MAIN, Ink.RIGHT, Ink.HANDLE, Ink.ALERT, *range(Ink.OVERLAY, Ink.QUIET)})


def contrast(one: Color, other: Color) -> float:
    """The contrast ratio of WCAG 2, from 1 to 21."""

    def luminance(color: Color) -> float:
        parts = np.array(color.normalized)
        linear = np.where(parts <= 0.04045, parts / 12.92, ((parts + 0.055) / 1.055) ** 2.4)
        return float(linear @ (0.2126, 0.7152, 0.0722))

    darker, lighter = sorted((luminance(one), luminance(other)))
    return (lighter + 0.05) / (darker + 0.05)


class Palette:
    """Turns an ink on a paper into a style."""

    def __init__(self, background: Color, dark: bool) -> None:
        # A terminal's own background is not known, so it is taken to be black or white.
        paper = background if background.ansi is None else BLACK if dark else WHITE
        extreme = max(WHITE, BLACK, key=lambda each: contrast(each, paper))
        side = 0 if extreme == WHITE else 1

        def legible(color: Color) -> Color:
            blends = (color.blend(extreme, tenths / 10) for tenths in range(10))
            return next((each for each in blends if contrast(each, paper) >= _LEAST_CONTRAST), extreme)

        colors = {ink: legible(Color.parse(pair[side])) for ink, pair in _HUES.items()}
        colors[Ink.PAPER] = background
        colors[Ink.GRID] = paper.blend(extreme, 0.13)
        colors[Ink.CURSOR] = paper.blend(extreme, 0.16)
        colors[Ink.AXIS] = paper.blend(extreme, 0.45)
        colors[Ink.LABEL] = legible(paper.blend(extreme, 0.7))
        colors[Ink.TEXT] = colors[Ink.BODY] = paper.blend(extreme, 0.94)
        colors[Ink.FILL] = paper.blend(colors[Ink.MAIN], 0.45)
        colors[Ink.WASH] = paper.blend(colors[Ink.MASK], 0.14)
        colors[Ink.HATCH] = paper.blend(colors[Ink.MASK], 0.4)
        colors[Ink.GUIDE] = paper.blend(colors[Ink.HANDLE], 0.5)
        colors[Ink.TINT] = paper.blend(colors[Ink.MAIN], 0.2)
        colors[Ink.TARGET_WASH] = paper.blend(colors[Ink.TARGET], 0.2)
        for slot in range(OVERLAY_INKS):
            colors[Ink.QUIET + slot] = paper.blend(colors[Ink.OVERLAY + slot], 0.55)
        stops = [paper, *map(Color.parse, _HEAT[side])]
        for level in range(HEAT_LEVELS):
            place = level / (HEAT_LEVELS - 1) * (len(stops) - 1)
            below = min(int(place), len(stops) - 2)
            colors[Ink.HEAT + level] = stops[below].blend(stops[below + 1], place - below)
        self._colors = colors
        self._paper = paper
        self._styles: dict[tuple[int, int], Style] = {}

    def style(self, ink: int, paper: int = Ink.PAPER) -> Style:
        if (ink, paper) not in self._styles:
            color = self._paper if ink == Ink.PAPER else self._colors[ink]
            bold = ink in _BOLD or ink == Ink.PAPER
            self._styles[ink, paper] = Style(color=color.rich_color, bgcolor=self._colors[paper].rich_color, bold=bold)
        return self._styles[ink, paper]


@lru_cache(maxsize=8)
def palette_for(background: Color, dark: bool) -> Palette:
    return Palette(background, dark)
