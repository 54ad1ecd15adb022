"""The widget that shows one view of a scene, with its tabs, legend and readout."""

from concurrent.futures import Future
from dataclasses import dataclass
from typing import TYPE_CHECKING

from textual import events
from textual.geometry import Offset
from textual.message import Message

from rtfilter.ui.plots.toolkit import bars
from rtfilter.ui.plots.toolkit.gestures import Gesture
from rtfilter.ui.plots.toolkit.handles import Drag, handle_near
from rtfilter.ui.plots.toolkit.live_audio import Live, is_silent
from rtfilter.ui.plots.toolkit.navigator import Navigator
from rtfilter.ui.plots.toolkit.palette import Ink, Span
from rtfilter.ui.plots.toolkit.picture import Picture, Request, Scene, notice
from rtfilter.ui.plots.toolkit.surface import Surface
from rtfilter.ui.plots.views.table import TABLE, draw_or_explain
from rtfilter.ui.services.jobs import attempt

if TYPE_CHECKING:
    from rtfilter.audio.transport import Transport

VIEWS = {name: view.title for name, view in TABLE.items()}

_LEFT_BUTTON, _RIGHT_BUTTON = 1, 3
_WHEEL_ZOOM = 2**0.5
_WHEEL_LINES = 3
_SETTLED_FRAMES = 50  # that were all alike, after which a live view rests until there is sound
_TWO_ROW_FOOTER = 18  # the panel's height from which the legend and the readout have a row each


class PlotPanel(Surface, can_focus=True):
    """It binds no keys: the app calls its methods. While `paused`, the live views stand still."""

    DEFAULT_CSS = "PlotPanel { width: 1fr; height: 1fr; }"

    @dataclass
    class Edited(Message):
        """The mouse asks for a change. It is `final` unless a drag or a turn of the wheel may carry it on."""

        gesture: Gesture
        final: bool = True

    def __init__(self, view: str = "magnitude", *, id: str | None = None) -> None:
        super().__init__(id=id)
        self.paused = False
        self._view = view
        self.log_axis = True
        self._scene: Scene | None = None
        self._transport: Transport | None = None
        self._live: Live | None = None
        self._navigators = {each.axis: Navigator() for each in TABLE.values()}
        self._jobs: dict[str, tuple[Request, Future[Picture]]] = {}  # the latest drawing of each view
        self._still: tuple[Request, Picture] | None = None
        self._picture = notice(0, 0, "")
        self._behind = False  # as `busy` was at the last update
        self._top: list[Span] = []
        self._drag: Drag | None = None
        self._grip: Offset | None = None  # where the mouse was when it last moved the view

    def show(self, scene: Scene) -> None:
        self._scene = scene
        self._changed()

    def set_audio(self, transport: "Transport | None") -> None:
        self._transport, self._live = transport, None
        self._changed()

    @property
    def view(self) -> str:
        return self._view

    @view.setter
    def view(self, name: str) -> None:
        if TABLE[name] is not TABLE[self._view]:
            self._release()
            self._view, self._live, self._still = name, None, None
            self._changed()

    @property
    def busy(self) -> bool:
        """Whether what is on the screen is behind what was last asked for."""
        request = self._request()
        return request is not None and (self._still is None or self._still[0] != request)

    @property
    def offered(self) -> dict[str, str]:
        """The titles of the views that apply to the edited filter, and of the one that is open."""
        scene = self._scene
        return {
            name: view.title
            for name, view in TABLE.items()
            if name == self._view or (view.is_offered(scene) if scene else view.applies is None)
        }

    def next_view(self, step: int = 1) -> None:
        names = list(self.offered)
        self.view = names[(names.index(self._view) + step) % len(names)]

    def toggle_log_axis(self) -> None:
        self.log_axis = not self.log_axis
        self._navigators.update(frequency=Navigator(), passband=Navigator())
        self._changed()

    def zoom(self, factor: float) -> None:
        """Magnify by `factor` around the cursor, or with no cursor around the place of most interest."""
        self._navigator.zoom(self._picture, factor)
        self._changed()

    def pan(self, step: int) -> None:
        """Move by quarters of the view, or by pages of a listing."""
        self._navigator.pan(self._picture, step)
        self._changed()

    def move_cursor(self, step: int) -> None:
        """Move by columns; or by samples, roots or lines, in the views that have them."""
        self._navigator.move_cursor(self._picture, step)
        self._changed()

    def reset_zoom(self) -> None:
        """Show the whole plot again, without a cursor. If it is shown already, close in on its poles if it has any."""
        fitted = self._picture.fitted if self._still and self._navigator.viewport.span == 1 else None
        self._navigators[TABLE[self._view].axis] = Navigator(fitted)
        self._changed()

    @property
    def _navigator(self) -> Navigator:
        return self._navigators[TABLE[self._view].axis]

    @property
    def _footer_rows(self) -> int:
        return 2 if self.size.height >= _TWO_ROW_FOOTER else 1

    def _request(self) -> Request | None:
        width, height = self.size
        if self._scene is None or not (width and height):
            return None
        height = max(height - 1 - self._footer_rows, 0)
        held = self._drag.axes if self._drag else None
        return Request(self._scene, width, height, self._navigator.viewport, self.log_axis, held)

    def _changed(self) -> None:
        # Later, so that the app can hand a new filter to the audio first, and so that a burst is drawn once.
        self.call_later(self._update)

    def on_mount(self) -> None:
        self.every_frame(self._tick)

    def on_resize(self) -> None:
        self._update()

    on_show = on_resize

    def watch_has_focus(self, has_focus: bool) -> None:
        super().watch_has_focus(has_focus)
        self._changed()

    def _tick(self) -> None:
        if self.paused:
            self._live = None
        if self._behind:
            self._update()
        elif self._live and self._still and self._picture.chart and self.display:
            self._next_frame(self._live, *self._still)
        elif self._listening:
            self._update()

    def _next_frame(self, live: Live, request: Request, still: Picture) -> None:
        settled = self.times_unchanged > _SETTLED_FRAMES
        if not (settled and self._transport and is_silent(self._transport, request.scene.chain.sample_rate)):
            picture, self._picture = self._picture, live.paint(request, still)
            if picture is not self._picture:
                self._present()

    @property
    def _listening(self) -> bool:
        return bool(TABLE[self._view].live and self._transport and not self.paused and self.size.area)

    def _update(self) -> None:
        request = self._request()
        if request:
            self._draw_still(request)
        live, (width, height) = TABLE[self._view].live, self.size
        if self._still is None or request is None or self._still[1].canvas.glyphs.shape != (request.height, width):
            self._picture = notice(width, max(height - 1 - self._footer_rows, 0), "Working…")
        elif live and self._transport and self._listening and self._still[1].chart:
            self._live = self._live or live(self._transport)
            self._picture = self._live.paint(*self._still)
        else:
            self._picture = self._still[1]
        self._behind = self.busy
        self._top = [span for span, _ in self._tabs()]
        self._present()

    def _draw_still(self, request: Request) -> None:
        """Take the view's drawing if it is done, and start another if that is not of `request`."""
        view, job = self._view, self._jobs.get(self._view)
        if job is None or (job[1].done() and job[0] != request):
            if job and self._still:
                self._still = job[0], job[1].result()
            job = self._jobs[view] = request, attempt(lambda: draw_or_explain(view, request))
        if job[1].done():
            self._still = job[0], job[1].result()

    def _present(self) -> None:
        picture, cursor = self._picture, self._navigator.cursor
        canvas, reading = picture.canvas, []
        if self._drag and self._drag.gesture:
            reading = self._drag.reading
        elif cursor and picture.read:
            canvas = canvas.copy()
            reading = list(picture.read(cursor, canvas))
        caption = Span("Working…", Ink.ALERT) if self._behind and self._still else picture.caption
        texts = tuple(picture.legend), caption, tuple(reading), tuple(picture.hints)
        self.set_rows([self._top, *canvas.rows(), *bars.footer(*texts, canvas.width, self._footer_rows)])

    def _tabs(self) -> list[tuple[Span, str]]:
        return bars.tabs(self.offered, self._view, self.size.width, self.has_focus)

    def _cell(self, event: events.MouseEvent) -> Offset:
        """Where the mouse is on the canvas, which starts below the tabs."""
        return event.get_content_offset_capture(self) - (0, 1)

    def on_mouse_down(self, event: events.MouseDown) -> None:
        cell, picture = self._cell(event), self._picture
        handle = handle_near(picture.handles, cell)
        if cell.y == -1 and event.button == _LEFT_BUTTON:
            end = 0
            for span, view in self._tabs():
                if cell.x < (end := end + len(span.text)):
                    self.view = view
                    return
        elif not 0 <= cell.y < picture.canvas.height:
            return
        elif event.button == _RIGHT_BUTTON:
            self._ask(handle.removed if handle else self._added(cell, other_button=True))
        elif event.button == _LEFT_BUTTON:
            self.capture_mouse()
            if picture.chart and handle:
                self._drag = Drag(handle, cell, (picture.chart.x, picture.chart.y))
                self._ask(handle.pressed)
            else:
                self._grip = cell
                self._navigator.pull(picture, cell, cell)
            self._changed()

    def on_click(self, event: events.Click) -> None:
        cell = self._cell(event)
        if (event.chain, event.button) == (2, _LEFT_BUTTON) and not handle_near(self._picture.handles, cell):
            self._ask(self._added(cell, other_button=False))

    def _added(self, cell: Offset, other_button: bool) -> Gesture | None:
        added, area = self._picture.added, self._picture.area
        return added(cell, other_button) if added and area and area.contains_point(cell) else None

    def _ask(self, gesture: Gesture | None, final: bool = True) -> None:
        if gesture:
            self.post_message(self.Edited(gesture, final))

    def on_mouse_move(self, event: events.MouseMove) -> None:
        cell = self._cell(event)
        if self._drag:
            if self._drag.follow(cell):
                self._ask(self._drag.gesture, final=False)
        elif self._grip is not None:
            self._navigator.pull(self._picture, self._grip, cell)
            self._grip = cell
        else:
            self._navigator.hover(self._picture, cell)
        self._changed()

    def on_mouse_up(self, event: events.MouseUp) -> None:
        if self._drag:
            self._drag.follow(self._cell(event))
        self._release()

    def on_mouse_release(self) -> None:
        # Something else took the mouse, such as a dialog that opened.
        if self.app.mouse_captured is not self:
            self._release()

    def _release(self) -> None:
        if self._drag:
            self._ask(self._drag.gesture)
        if self._drag or self._grip is not None:
            self._drag = self._grip = None
            self.release_mouse()
            self._changed()

    def on_leave(self) -> None:
        self._navigator.leave()
        self._changed()

    def on_mouse_scroll_up(self, event: events.MouseScrollUp) -> None:
        self._wheel(event, -1)

    def on_mouse_scroll_down(self, event: events.MouseScrollDown) -> None:
        self._wheel(event, 1)

    def _wheel(self, event: events.MouseEvent, step: int) -> None:
        event.stop()
        handle = handle_near(self._picture.handles, self._cell(event))
        if self._cell(event).y < 0:
            self.next_view(step)
        elif handle and handle.turned:
            self._ask(handle.turned(-step), final=False)
        elif self._picture.lines:
            self.move_cursor(step * _WHEEL_LINES)
        else:
            self._navigator.hover(self._picture, self._cell(event))
            self.zoom(_WHEEL_ZOOM**-step)
