"""The main screen. It lays the widgets out, shows them the session, and runs the commands."""

import asyncio
import contextlib
import time
from collections.abc import Awaitable, Callable, Mapping, Sequence
from concurrent.futures import Future
from typing import TypeVar

from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.events import DescendantFocus
from textual.message import Message
from textual.screen import Screen

from rtfilter.errors import Cancelled, RtfilterError, SpecError
from rtfilter.formats.presets.workspace import Settings
from rtfilter.ui.dialogs.dialog import Dialog
from rtfilter.ui.dialogs.waiting import Waiting
from rtfilter.ui.services.jobs import attempt
from rtfilter.ui.services.opening import Opening
from rtfilter.ui.services.session import Session, flags, notices
from rtfilter.ui.state.fields import form_fields
from rtfilter.ui.widgets.chain_list import ChainList
from rtfilter.ui.widgets.form import Form
from rtfilter.ui.widgets.key_hints import Hint, KeyHints
from rtfilter.ui.widgets.lab_panel import LabPanel
from rtfilter.ui.widgets.message_line import MessageLine
from rtfilter.ui.widgets.meters import Meters
from rtfilter.ui.widgets.plot_area import PlotArea
from rtfilter.ui.widgets.slot_bar import SlotBar
from rtfilter.ui.widgets.status_line import StatusLine
from rtfilter.ui.widgets.verdict_bar import VerdictBar

Answer = TypeVar("Answer")
Command = Callable[["Workbench"], Awaitable[None] | None]

_POLL_INTERVAL = 0.2  # seconds
_DIALOG_DELAY = 0.3  # seconds of work that are not worth a dialog
_TYPE_AHEAD_TIMEOUT = 2.0  # seconds for which a key is held back at most


class Workbench(Screen[None]):
    DEFAULT_CSS = """
    Workbench {
        overflow: hidden hidden;
        & #body { height: 1fr; }
        & #side { width: 31; border-right: vkey $panel; }
        & > KeyHints { padding: 0 1; background: $panel; }
        & Meters { height: 1; }
        &.-wide #side { width: 38; }
        &.-tall VerdictBar { min-height: 3; }
    }
    """
    AUTO_FOCUS = "#upper"

    class SessionChanged(Message):
        """Posted from any thread, with the `error` of work that failed there."""

        def __init__(self, error: Exception | None = None) -> None:
            super().__init__()
            self.error = error

    def __init__(self, opening: Opening, hints: Sequence[Hint], hotkeys: Mapping[str, str]) -> None:
        super().__init__()
        self.HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (120, "-wide")]
        self.VERTICAL_BREAKPOINTS = [(0, "-short"), (36, "-tall")]
        self.session = Session(opening, self._changed, self._changed)
        self.form, self.plots, self.messages = Form(hotkeys), PlotArea(opening.settings), MessageLine()
        self.side = Vertical(id="side")
        self.shows_notes = True
        self.form.set_fields(form_fields(self.session.workspace))
        self._slots, self._lab, self._chain = SlotBar(), LabPanel(), ChainList()
        self._verdict, self._meters, self._status = VerdictBar(), Meters(), StatusLine()
        self._hints = hints
        self._fields_of = self.session.workspace
        self._metered = self._redraw_due = False
        self._polled: object = None
        self._wants_keys = asyncio.Event()
        self._wants_keys.set()

    def compose(self) -> ComposeResult:
        yield from (self._slots, self._lab)
        with Horizontal(id="body"):
            with self.side:
                yield from (self._chain, self.form)
            yield self.plots
        yield from (self._verdict, self.messages, self._meters, self._status, KeyHints(self._hints))

    def on_mount(self) -> None:
        self.set_interval(_POLL_INTERVAL, self._poll)
        self.screen_layout_refresh_signal.subscribe(self, lambda _: self.update())
        self.session.request_design()
        # Loading the engine would slow the first screen down, so it waits for it.
        self.call_after_refresh(self.session.start_sound)

    def on_unmount(self) -> None:
        self.session.close(self._settings)

    def say(self, text: str, bad: bool = False) -> None:
        self.messages.say(text, bad)
        self.update()

    def stop_typing(self) -> None:
        if self.form.typing:
            self.set_focus(self.plots.plot)
            self.form.editor.display = False

    def on_descendant_focus(self, event: DescendantFocus) -> None:
        if self.focused is not self.form.editor:
            self.stop_typing()

    async def ask(self, dialog: Dialog[Answer]) -> Answer | None:
        future: asyncio.Future[Answer | None] = asyncio.Future()

        def answered(answer: Answer | None) -> None:
            if not future.done():  # it is cancelled when the app quits
                self._wants_keys.clear()
                future.set_result(answer)

        await self.app.push_screen(dialog, answered)
        self._wants_keys.set()
        self.update()
        return await future

    async def wait_for(self, title: str, work: Callable[[], Answer], doing: str = "Working") -> Answer:
        """Run `work` in a thread, behind a dialog if it is slow. Closing that raises Cancelled, but stops no work."""
        future: Future[Answer] = attempt(work)
        deadline = time.monotonic() + _DIALOG_DELAY
        while not future.done() and time.monotonic() < deadline:
            await asyncio.sleep(_DIALOG_DELAY / 20)
        if not future.done() and not await self.ask(Waiting(title, future, doing)):
            raise Cancelled
        return future.result()

    def perform(self, command: Command) -> None:
        self.messages.say("")
        self.form.refuse(None)
        try:
            if rest := command(self):
                self._wants_keys.clear()
                self.run_worker(self._finish(rest))
        except RtfilterError as error:
            self._report(error)
        self.update()

    async def ready_for_key(self) -> None:
        """Wait until the running command opens a dialog or ends, so that a key typed ahead goes to the right place."""
        if not self._wants_keys.is_set():
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._wants_keys.wait(), _TYPE_AHEAD_TIMEOUT)

    async def _finish(self, rest: Awaitable[None]) -> None:
        try:
            await rest
        except RtfilterError as error:
            self._report(error)
        finally:
            self._wants_keys.set()
            self.update()

    def _report(self, error: Exception) -> None:
        if not isinstance(error, Cancelled):
            self.say(str(error) if isinstance(error, RtfilterError) else f"Internal error: {error!r}", bad=True)

    def _changed(self, error: Exception | None = None) -> None:
        self.post_message(self.SessionChanged(error))

    def on_workbench_session_changed(self, event: SessionChanged) -> None:
        if event.error:
            self._report(event.error)
        self.update()

    @property
    def _settings(self) -> Settings:
        return Settings(view=self.plots.upper.view, lower_view=self.plots.lower.view, theme=self.app.theme)

    def _poll(self) -> None:
        """Redraw if something that nobody announces has changed, and once a second for the slow figures."""
        session = self.session
        session.poll(self._settings)
        now = int(time.monotonic()) if session.outcome else time.monotonic()  # a running design shows its progress
        seen = (
            now,
            session.sound.transport,
            flags(session),
            notices(session.sound),
            session.overflows,
            session.goal_readings,
        )
        if seen != self._polled:
            self._polled = seen
            self.update()

    def update(self) -> None:
        """The form's fields are brought up to date at once, for the next key. Drawing follows, once for a burst."""
        if failure := self.session.fall_back():
            self.messages.say(f"Simplified, because {failure.reason if isinstance(failure, SpecError) else failure}")
        if self._fields_of is not self.session.shown:
            self._fields_of = self.session.shown
            self.form.set_fields(form_fields(self._fields_of))
        if not self._redraw_due:
            self._redraw_due = self.call_later(self._redraw)

    def _redraw(self) -> None:
        self._redraw_due = False
        if not self.app.is_running:
            return
        session, workspace, shown_flags = self.session, self.session.shown, flags(self.session)
        if isinstance(self.app.screen, Dialog):
            self.app.screen.show_flags([flag.text for flag in shown_flags if flag.urgent])
        self._meters.paused = session.blind
        self.plots.show_session(session, covered=session.blind)
        if session.blind:
            return
        if session.sound.transport and not self._metered:
            self._metered = True
            self._meters.set_audio(session.sound.transport)
        self._slots.show_slots(workspace, shown_flags)
        self._lab.show_lab(session, self.shows_notes)
        self._chain.show_chain(workspace.slot)
        self.form.show_error(session.outcome.error if session.outcome else None)
        self._verdict.show_verdict(session)
        self.messages.show_messages(notices(session.sound), self.form.hint)
        self._status.show_status(session.sound)
