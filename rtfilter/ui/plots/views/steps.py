"""The worked steps of the edited filter's design."""

import textwrap

from rtfilter.chain import Step
from rtfilter.ui.plots.toolkit.listing import Line, listing, text_width
from rtfilter.ui.plots.toolkit.palette import Ink, Span
from rtfilter.ui.plots.toolkit.picture import Picture, Request, notice


def draw_steps(request: Request) -> Picture:
    design = request.scene.edited
    if design is None:
        return notice(request.width, request.height, "This filter is switched off, so it has not been designed.")
    steps = list(design.steps or (design.ideal or design).steps)
    if notes := design.notes + request.scene.chain.notes:
        steps.append(Step("Notes", notes))
    if not steps:
        return notice(request.width, request.height, "There was nothing to work out: this filter was given as it is.")
    lines: list[Line] = []

    def add(text: str, ink: int, first: str, later: str) -> None:
        wrapped = textwrap.wrap(text, text_width(request), initial_indent=first, subsequent_indent=later)
        lines.extend([Span(each, ink)] for each in wrapped)

    for number, step in enumerate(steps, 1):
        add(step.title, Ink.MAIN, f"{number}. ", "   ")
        for text in step.lines:
            add(text, Ink.BODY, "   ", "     ")
        lines.append([])
    return listing(request, len(lines) - 1, lines.__getitem__, f"{design.target.method.title}, step by step")
