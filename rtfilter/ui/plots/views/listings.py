"""The views that are lines of text: the edited filter's coefficients as it runs them, and its worked steps."""

import textwrap
from bisect import bisect_right
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import NamedTuple

from textual.geometry import Region

from rtfilter.chain import Filter, Floats, Stage, Step
from rtfilter.ui.plots.toolkit.canvas import Canvas
from rtfilter.ui.plots.toolkit.palette import Ink, Span
from rtfilter.ui.plots.toolkit.picture import Picture, Request, notice

Line = Sequence[Span]
_DIGITS = 12
_NUMBER_EXTRAS = 8  # the columns that a gap, a sign, a point and an exponent add to the digits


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


class Run(NamedTuple):
    """Coefficients that are listed one below another, as `name` with their index."""

    stage: str
    name: str
    first: int
    values: Floats
    ideal: Floats | None


def _runs(design: Filter, quantized: bool) -> list[Run]:
    ideal = design.ideal if quantized else None
    if design.taps is not None:
        return [Run("", "h[{}]", 0, design.taps, ideal.taps if ideal else None)]
    assert design.sos is not None
    stages = design.realization.stages if design.realization else [Stage(row[:3], row[3:]) for row in design.sos]
    runs = []
    for number, stage in enumerate(stages, 1):
        label = str(number) if len(stages) > 1 else ""
        runs += [Run(label, "b{}", 0, stage.b, None), Run("", "a{}", 1, stage.a[1:], None)]
    return runs


def _caption(design: Filter, bits: int | None) -> str:
    scale = "" if bits is None else f"value = integer × 2^{-bits}; "
    if design.taps is not None:
        return f"{scale}{len(design.taps):,} {'tap' if len(design.taps) == 1 else 'taps'}; y[n] = Σ h[k] x[n-k]"
    joined = "; stages are summed" if design.realization and design.realization.parallel else ""
    return f"{scale}y[n] = Σ bk x[n-k] - Σ ak y[n-k]{joined}"


def draw_coefficients(request: Request) -> Picture:
    design = request.scene.edited
    if design is None:
        return notice(request.width, request.height, "This filter is switched off, so it has no coefficients.")
    bits = design.realization.fraction_bits if design.realization else None
    runs = _runs(design, bits is not None)
    ends = list(accumulate(len(run.values) for run in runs))
    stage_width = 6 if runs[0].stage else 0
    name_width = max(len(run.name.format(len(run.values))) for run in runs)
    integer_width = (
        0 if bits is None else max(len(str(-(2 ** (request.scene.chain.quantization.coefficient_bits or 1)))), 7) + 2
    )
    room = text_width(request) - stage_width - name_width - integer_width
    compared = runs[0].ideal is not None and room >= 2 * (6 + _NUMBER_EXTRAS)
    digits = min(max(room // (1 + compared) - _NUMBER_EXTRAS, 2), _DIGITS)
    number_width = digits + _NUMBER_EXTRAS

    def number(value: float) -> str:
        return f"  {value: z.{digits}g}".ljust(number_width)

    def line(place: int) -> Line:
        which = bisect_right(ends, place)
        run = runs[which]
        index = place - ends[which] + len(run.values)
        value = run.values[index]
        spans = [
            Span((run.stage if index == 0 else "").ljust(stage_width), Ink.TEXT),
            Span(run.name.format(run.first + index).ljust(name_width)),
        ]
        if bits is not None:
            spans.append(Span(f"{round(value * 2.0**bits):{integer_width}}", Ink.HANDLE))
        spans.append(Span(number(value), Ink.BODY))
        if compared and run.ideal is not None:
            spans.append(Span(number(run.ideal[index])))
        return spans

    titles = ["stage"[:stage_width].ljust(stage_width + name_width), "integer"[:integer_width].rjust(integer_width)]
    titles += ["   value".ljust(number_width), "   ideal" if compared else ""]
    return listing(request, ends[-1], line, _caption(design, bits), [Span("".join(titles), Ink.MAIN)])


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
