"""What an FIR design is made from: its window with that window's spectrum, or its weighted error."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from rtfilter.analysis.fir_curves import WeightedError, WindowSpectrum, weighted_error, window_spectrum
from rtfilter.analysis.naming import counted
from rtfilter.chain import Filter, Floats
from rtfilter.spec.units import format_hertz
from rtfilter.ui.plots.toolkit import pens
from rtfilter.ui.plots.toolkit.axis import Axis
from rtfilter.ui.plots.toolkit.canvas import DOTS_DOWN, Canvas, cells_of
from rtfilter.ui.plots.toolkit.chart import Chart, Curve
from rtfilter.ui.plots.toolkit.frequencies import frequency_reading, rounded
from rtfilter.ui.plots.toolkit.palette import Ink, Span
from rtfilter.ui.plots.toolkit.picture import Picture, Request, charted, notice
from rtfilter.ui.plots.toolkit.traces import legend, values_at

_SIDE_BY_SIDE = 76  # columns from which the window stands beside its spectrum
_STACKED = 12  # rows from which it has room below it
_BINS_SHOWN = 12  # at least; a bin is the sample rate over the window's length
_BELOW_SIDE_LOBE = 35.0  # dB
_LIMIT = pens.Pen(Ink.HANDLE, "#  ")


def has_window(design: Filter) -> bool:
    return design.window is not None


def has_levelled_error(design: Filter) -> bool:
    return bool(design.bands) and design.spec.phase != "minimum"


@lru_cache(maxsize=2)
def _spectrum(design: Filter) -> WindowSpectrum:
    assert design.window is not None
    return window_spectrum(design.window, design.sample_rate)


def _shape(window: Floats, width: int, height: int) -> Canvas:
    low, high = min(float(window.min()), 0.0), float(window.max())
    chart = Chart.fitted(width, height, Axis(-0.5, len(window) - 0.5, "samples"), low, high, "w[n]")
    n = np.arange(len(window), dtype=np.float64)
    if chart.has_room_for_stems:
        chart.draw_stems(n, window)
    else:
        chart.draw([Curve(n, window, pens.MAIN)])
    return chart.canvas


def _draw_lobes(chart: Chart, spectrum: WindowSpectrum) -> None:
    if spectrum.main_lobe is None or spectrum.side_lobe is None:
        return
    (hertz, level), area = spectrum.side_lobe, chart.area
    chart.canvas.papers[cells_of(area)][:, : max(chart.cell_column(spectrum.main_lobe) - area.x, 0)] = Ink.TINT
    levels = np.where(chart.borders[1:] > spectrum.main_lobe, level, np.nan)
    chart.stroke(levels, levels, _LIMIT)
    text, row = f"side lobe {level:.1f} dB", int(chart.down(level)) // DOTS_DOWN - 1
    column = max(min(chart.cell_column(hertz), area.right - len(text)), area.x)
    chart.canvas.write(column, row, text, Ink.HANDLE)


def draw_window(request: Request) -> Picture:
    design, width, height = request.scene.designed, request.width, request.height
    assert design and design.window is not None
    spectrum, one_bin = _spectrum(design), design.sample_rate / len(design.window)
    hertz, level = spectrum.side_lobe or (0.0, -25.0)
    top = max(_BINS_SHOWN * one_bin, 3 * (spectrum.main_lobe or 0.0), 1.2 * hertz)
    axis = request.visible(Axis(0.0, min(top, design.sample_rate / 2), "Hz"))
    beside = 2 * width // 5 if width >= _SIDE_BY_SIDE else 0
    below = 2 * height // 5 if not beside and height >= _STACKED else 0
    chart = Chart.fitted(width - beside, height - below, axis, level - _BELOW_SIDE_LOBE, 0.0, "dB")
    _draw_lobes(chart, spectrum)
    seen = slice(0, int(np.searchsorted(spectrum.frequencies, axis.high)) + 1)
    curves = [Curve(spectrum.frequencies[seen], spectrum.levels[seen], pens.MAIN, "spectrum")]
    chart.draw(curves)
    if beside or below:
        shape, canvas = _shape(design.window, beside or width, below or height), Canvas(width, height)
        canvas.paste(shape, 0, height - shape.height)
        canvas.paste(chart.canvas, beside, 0)
        chart.canvas, chart.area = canvas, chart.area.translate((beside, 0))

    def describe(hertz: float) -> list[Span]:
        hertz = min(rounded(hertz, axis, 2 * chart.area.width), axis.high)
        return [frequency_reading(hertz), *values_at(curves, hertz, "{:z.1f} dB"), Span(f"{hertz / one_bin:.2f} bins")]

    if spectrum.main_lobe is None:
        return charted(request, chart, describe, caption=Span("This window is too short to have a side lobe"))
    wide = f"{format_hertz(2 * spectrum.main_lobe, 3)} wide"
    text = f"The main lobe is {wide} between its nulls, or {4 * spectrum.main_lobe / one_bin:.3g}π/N"
    key = Span("  ", Ink.MASK, Ink.TINT), Span(f"main lobe, {wide}")
    return charted(request, chart, describe, legend=[key], caption=Span(text), focus=hertz)


def _error_curve(error: WeightedError, pen: pens.Pen, label: str) -> Curve:
    """The bands as one curve, with a gap after each."""
    x = np.concatenate([np.append(hertz, np.nextafter(hertz[-1], np.inf)) for hertz, _ in error.bands])
    return Curve(x, np.concatenate([np.append(values, np.nan) for _, values in error.bands]), pen, label)


_errors = lru_cache(maxsize=4)(weighted_error)


def draw_error(request: Request) -> Picture:
    design, played = request.scene.designed, request.scene.edited
    assert design and played
    error = _errors(design)
    if error is None:
        return notice(request.width, request.height, "These taps are not symmetric, so their error has no sign.")
    curves = [_error_curve(error, pens.MAIN, "weighted error")]
    if played is not design and (quantized := weighted_error(replace(played, bands=design.bands))):
        curves = [_error_curve(quantized, pens.MAIN, "quantized"), _error_curve(error, pens.IDEAL, "ideal")]
    axis = request.visible(Axis(0.0, design.sample_rate / 2, "Hz"))
    most = 1.15 * max(float(np.nanmax(np.abs(curve.y))) for curve in curves)
    chart = Chart.fitted(request.width, request.height, axis, -most, most, "E")
    for limit in (-error.ripple, error.ripple):
        chart.outline(np.full(chart.columns, limit), _LIMIT)
    chart.draw(curves, swings=True)
    for hertz, value in error.alternations:
        chart.mark(hertz, value, "●", Ink.HANDLE)

    def describe(hertz: float) -> list[Span]:
        return [Span(format_hertz(hertz), Ink.TEXT), *values_at(curves, hertz, "{:+z.4g}")]

    count = counted(len(error.alternations), "alternation")
    text = f"δ = {error.ripple:.4g}; the alternation theorem asks for {error.needed}"
    if len(error.alternations) < error.needed:
        text += ", but the gain between the bands is held down too"
    seen = [hertz for hertz, _ in error.alternations if axis.low <= hertz <= axis.high]
    keys = [*legend(curves), (Span("●", Ink.HANDLE), Span(count))]
    return charted(request, chart, describe, legend=keys, caption=Span(text), stops=seen)
