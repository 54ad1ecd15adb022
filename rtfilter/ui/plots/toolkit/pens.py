"""How curves are told apart: by colour, and also by pattern and marker."""

from dataclasses import dataclass
from functools import cached_property

from rtfilter.ui.plots.toolkit.palette import OVERLAY_INKS, Ink, Span

_SHAPES = "□△◇▽☆▷◁+"


@dataclass(frozen=True)
class Pen:
    ink: int
    dashes: str = "#"  # repeats along the line, a character to a dot
    marker: str = ""  # stamped on the line every so often
    bold: bool = False  # twice as thick, on a tinted band
    quiet: bool = False  # the line is dimmed, and only its marker has the full colour

    @property
    def line_ink(self) -> int:
        return self.ink - Ink.OVERLAY + Ink.QUIET if self.quiet else self.ink

    @property
    def solid(self) -> bool:
        return " " not in self.dashes

    def key(self, label: str) -> tuple[Span, Span]:
        """The pen's entry in a legend."""
        return self._sample, Span(label.removeprefix(f"{self.marker} "))

    @cached_property
    def _sample(self) -> Span:
        dots = (self.dashes * 6)[:6]
        sample = ["⠀⠐⠂⠒"[2 * (left == "#") + (right == "#")] for left, right in zip(dots[::2], dots[1::2], strict=True)]
        line = "⠶" if self.bold else "⠒"
        if self.marker:
            sample = [self.marker] if self.quiet else [line, self.marker, line]
        elif self.bold:
            sample = [line] * 3
        return Span("".join(sample), self.ink, Ink.TINT if self.bold else Ink.PAPER)


MAIN = Pen(Ink.MAIN)
IDEAL = Pen(Ink.IDEAL, "##  ")
ANALOG = Pen(Ink.ANALOG, "#  ")
ALONE = Pen(Ink.HANDLE, "###  ", "•")
INPUT = Pen(Ink.INPUT, "## ")
TARGET = Pen(Ink.TARGET, "# ")
ZERO_LINE = Pen(Ink.AXIS)


def channel_pen(channel: int) -> Pen:
    if channel < 2:
        return Pen(Ink.RIGHT, marker="R") if channel else Pen(Ink.MAIN, marker="L")
    return Pen(Ink.OVERLAY + channel % OVERLAY_INKS, marker=_SHAPES[channel % len(_SHAPES)])


def overlay_pen(place: int, label: str) -> Pen:
    """A label that begins with its slot's digit is marked with it, and keeps its colour as others come and go."""
    first = label.partition(" ")[0]
    if len(first) == 1 and first in "123456789":
        return Pen(Ink.OVERLAY + (int(first) - 1) % OVERLAY_INKS, marker=first, quiet=True)
    return Pen(Ink.OVERLAY + place % OVERLAY_INKS, marker=_SHAPES[place % len(_SHAPES)], quiet=True)
