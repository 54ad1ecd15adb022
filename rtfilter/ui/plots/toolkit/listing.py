"""Views that are lines of text, with a scroll bar."""

from collections.abc import Callable, Sequence

from textual.geometry import Region

from rtfilter.ui.plots.toolkit.canvas import Canvas
from rtfilter.ui.plots.toolkit.palette import Ink, Span
from rtfilter.ui.plots.toolkit.picture import Picture, Request

Line = Sequence[Span]


def text_width(request: Request) -> int:
    """The columns between the left margin and the scroll bar."""
    return request.width - 3


def listing(request: Request, count: int, line: Callable[[int], Line], caption: str, heading: Line = ()) -> Picture:
    """The visible part of `count` lines, below a heading that stays put. Only those lines are asked for."""
    canvas = Canvas(request.width, request.height)
    top = 1 if heading else 0
    page = request.height - top
    first = max(min(request.viewport.line, count - page), 0)
    lines = [line(number) for number in range(first, min(first + page, count))]
    for y, spans in enumerate([heading, *lines] if heading else lines):
        x = 1
        for span in spans:
            canvas.write(x, y, span.text, span.ink)
            x += len(span.text)
    if count > page:
        thumb = max(page * page // count, 1)
        start = round(first / (count - page) * (page - thumb))
        canvas.fill(Region(request.width - 1, top, 1, page), "│", Ink.AXIS)
        canvas.fill(Region(request.width - 1, top + start, 1, thumb), "█", Ink.LABEL)
    return Picture(canvas=canvas, caption=Span(caption), lines=count, page=page)
