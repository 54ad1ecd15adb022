"""A measured response, drawn, and what can be done with it."""

from typing import ClassVar, Literal

import numpy as np
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content
from textual.widgets import Label

from rtfilter.analysis.room import Measurement
from rtfilter.analysis.target_curve import curve_level
from rtfilter.chain import Floats
from rtfilter.spec.preset import Preset
from rtfilter.ui.dialogs.dialog import CLOSE, Dialog
from rtfilter.ui.plots.toolkit import pens
from rtfilter.ui.plots.toolkit.axis import Axis
from rtfilter.ui.plots.toolkit.chart import SMALLEST, Chart, Curve
from rtfilter.ui.plots.toolkit.palette import Span
from rtfilter.ui.plots.toolkit.surface import Surface
from rtfilter.ui.widgets.key_hints import Hint

Next = Literal["correct", "curve", "impulse", "again"]

_RANGE = 36.0  # dB shown under the peak


class _Plot(Surface):
    def __init__(self, frequencies: Floats, measured: Floats, corrected: Floats) -> None:
        super().__init__()
        self._curves = [
            Curve(frequencies, measured, pens.MAIN, "measured"),
            Curve(frequencies, corrected, pens.INPUT, "expected with the correction"),
        ]

    def on_resize(self) -> None:
        width, height = self.size.width, self.size.height - 1
        if width < SMALLEST[0] or height < SMALLEST[1]:
            return
        frequencies, top = self._curves[0].x, float(np.max([curve.y for curve in self._curves])) + 2
        axis = Axis(float(frequencies[0]), float(frequencies[-1]), "Hz", log=True)
        chart = Chart.fitted(width, height, axis, top - _RANGE, top, "dB")
        chart.draw(self._curves)
        legend = [Span(" " * chart.area.x)]
        for sample, label in (curve.pen.key(curve.label) for curve in self._curves):
            legend += [sample, Span(" "), label, Span("  ")]
        self.set_rows([legend, *chart.canvas.rows()])


class MeasurementDialog(Dialog[Next]):
    DEFAULT_CSS = """
    MeasurementDialog > #frame { width: 140; height: 36; }
    MeasurementDialog _Plot { height: 1fr; }
    MeasurementDialog Label { width: 1fr; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding(key, f"next({step!r})", priority=True)
        for key, step in (("enter", "correct"), ("w", "curve"), ("i", "impulse"), ("M", "again"))
    ]

    def __init__(self, measurement: Measurement, correction: Preset, message: str = "") -> None:
        hints = [
            Hint("⏎", "Correct", "screen.next('correct')"),
            Hint("w", "Save curve", "screen.next('curve')"),
            Hint("i", "Save impulse", "screen.next('impulse')"),
            Hint("M", "Again", "screen.next('again')"),
        ]
        super().__init__("The room's response", [*hints, CLOSE])
        frequencies, levels = measurement.frequencies, measurement.levels
        self._plot = _Plot(frequencies, levels, levels + curve_level(correction.filters[0].points or (), frequencies))
        self._text = message or "".join(f"{line}. " for line in (measurement.summary, *measurement.notes))

    def body(self) -> ComposeResult:
        yield from (self._plot, Label(Content(self._text)))

    def action_next(self, step: Next) -> None:
        self.answer(step)
