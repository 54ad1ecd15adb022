"""The edited filter's coefficients as it runs them, with their integers when they are quantized."""

from bisect import bisect_right
from itertools import accumulate
from typing import NamedTuple

from rtfilter.chain import Filter, Floats, Stage
from rtfilter.ui.plots.toolkit.listing import Line, listing, text_width
from rtfilter.ui.plots.toolkit.palette import Ink, Span
from rtfilter.ui.plots.toolkit.picture import Picture, Request, notice

_DIGITS = 12
_NUMBER_EXTRAS = 8  # the columns that a gap, a sign, a point and an exponent add to the digits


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
