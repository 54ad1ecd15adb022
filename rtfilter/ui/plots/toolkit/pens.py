"""How curves are told apart: by colour, and also by pattern and marker."""

from dataclasses import dataclass

from rtfilter.ui.plots.toolkit.palette import OVERLAY_INKS, Ink, Span

_SHAPES = "□△◇▽☆▷◁+"


@dataclass(frozen=True)
class Pen:
    ink: int
    dashes: str = "#"  # repeats along the line, a character to a dot
    marker: str = ""  # stamped on the line every so often

    @property
    def solid(self) -> bool:
        return " " not in self.dashes

    def key(self, label: str) -> tuple[Span, Span]:
        """The pen's entry in a legend."""
        dots = (self.dashes * 6)[:6]
        sample = ["⠀⠐⠂⠒"[2 * (left == "#") + (right == "#")] for left, right in zip(dots[::2], dots[1::2], strict=True)]
        if self.marker:
            sample = ["⠒", self.marker, "⠒"]
        return Span("".join(sample), self.ink), Span(label.removeprefix(f"{self.marker} "))


MAIN = Pen(Ink.MAIN)
IDEAL = Pen(Ink.IDEAL, "##  ")
ANALOG = Pen(Ink.ANALOG, "#  ")
ALONE = Pen(Ink.HANDLE, "###  ", "•")
INPUT = Pen(Ink.OVERLAY, "## ")
ZERO_LINE = Pen(Ink.AXIS)


def overlay_pen(place: int, label: str) -> Pen:
    """A label that begins with its slot's digit is marked with it, and keeps its colour as others come and go."""
    first = label.partition(" ")[0]
    if len(first) == 1 and first in "123456789":
        return Pen(Ink.OVERLAY + (int(first) - 1) % OVERLAY_INKS, "##### ", first)
    return Pen(Ink.OVERLAY + place % OVERLAY_INKS, "##### ", _SHAPES[place % len(_SHAPES)])
