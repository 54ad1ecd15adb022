"""The table of views: a new view is a row here and a function that draws it."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rtfilter.chain import Filter
from rtfilter.ui.plots.toolkit.chart import SMALLEST
from rtfilter.ui.plots.toolkit.live_audio import Live
from rtfilter.ui.plots.toolkit.picture import Picture, Request, Scene, notice
from rtfilter.ui.plots.views.fir_design import draw_error, draw_window, has_levelled_error, has_window
from rtfilter.ui.plots.views.listings import draw_coefficients, draw_steps
from rtfilter.ui.plots.views.magnitude import draw_magnitude, draw_passband
from rtfilter.ui.plots.views.measured import Measured, draw_designed
from rtfilter.ui.plots.views.phase import draw_delay, draw_phase
from rtfilter.ui.plots.views.poles import draw_poles
from rtfilter.ui.plots.views.s_plane import draw_s_plane, has_prototype
from rtfilter.ui.plots.views.scope import Scope, draw_scope_axes
from rtfilter.ui.plots.views.spectrogram import Spectrogram, draw_spectrogram_axes
from rtfilter.ui.plots.views.spectrum import Spectrum, draw_spectrum_axes
from rtfilter.ui.plots.views.time_response import draw_impulse, draw_step

if TYPE_CHECKING:
    from rtfilter.audio.transport import Transport


class View(NamedTuple):
    title: str
    axis: str  # views with the same axis share their zoom and cursor
    draw: Callable[[Request], Picture]  # runs in a thread, and may be slow
    live: Callable[["Transport"], Live] | None = None
    applies: Callable[[Filter], bool] | None = None  # to the edited filter, if it does not to every one
    needs: str = ""  # what that asks for

    def is_offered(self, scene: Scene) -> bool:
        return self.applies is None or (scene.designed is not None and self.applies(scene.designed))


TABLE = {
    "magnitude": View("Magnitude", "frequency", draw_magnitude),
    "passband": View("Passband", "passband", draw_passband),
    "phase": View("Phase", "frequency", draw_phase),
    "delay": View("Group delay", "frequency", draw_delay),
    "impulse": View("Impulse", "samples", draw_impulse),
    "step": View("Step", "samples", draw_step),
    "poles": View("Poles and zeros", "plane", draw_poles),
    "s-plane": View("s-plane", "s", draw_s_plane, applies=has_prototype, needs="a filter with an analog prototype"),
    "window": View("Window", "window", draw_window, applies=has_window, needs="a design by the window method"),
    "error": View(
        "Weighted error",
        "error",
        draw_error,
        applies=has_levelled_error,
        needs="an equiripple design with linear phase",
    ),
    "coefficients": View("Coefficients", "coefficients", draw_coefficients),
    "steps": View("Worked steps", "steps", draw_steps),
    "spectrum": View("Spectrum", "frequency", draw_spectrum_axes, Spectrum),
    "spectrogram": View("Spectrogram", "frequency", draw_spectrogram_axes, Spectrogram),
    "scope": View("Scope", "milliseconds", draw_scope_axes, Scope),
    "measured": View("Measured", "frequency", draw_designed, Measured),
}


def draw(view: str, request: Request) -> Picture:
    if request.width < SMALLEST[0] or request.height < SMALLEST[1]:
        return notice(request.width, request.height, "Too small")
    if not TABLE[view].is_offered(request.scene):
        return notice(request.width, request.height, f"This view is for {TABLE[view].needs}.")
    # Unstable and degenerate filters give infinities and NaN. They are drawn as gaps, and are no cause for a warning.
    with np.errstate(all="ignore"):
        return TABLE[view].draw(request)


def draw_or_explain(view: str, request: Request) -> Picture:
    """A filter that defeats the numerical routines costs its plot, and not the app and the sound."""
    try:
        return draw(view, request)
    except (ArithmeticError, ValueError) as error:
        return notice(request.width, request.height, f"This view cannot be worked out for this filter: {error}")
