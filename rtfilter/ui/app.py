"""The application: it wires keys, clicks and the command palette to the table of actions."""

import asyncio
import contextlib
import signal
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import ClassVar

from textual.app import App, SystemCommand
from textual.binding import Binding, BindingType
from textual.events import Event, Key
from textual.screen import Screen
from textual.theme import BUILTIN_THEMES

from rtfilter.audio.devices.quiet_stderr import quiet_stderr
from rtfilter.ui.commands import by_hand, editing, labs
from rtfilter.ui.commands.actions import ACTIONS, FOOTER, HOTKEYS
from rtfilter.ui.plots.panel import PlotPanel
from rtfilter.ui.services.opening import Opening
from rtfilter.ui.widgets.chain_list import ChainList
from rtfilter.ui.widgets.form import Form
from rtfilter.ui.workbench import Command, Workbench

# Textual's own is amber on grey, which is too faint for a projector.
_LIGHT = replace(
    BUILTIN_THEMES["textual-light"],
    background="#ffffff",
    surface="#f3f4f6",
    panel="#e2e5ea",
    warning="#c26400",
    accent="#c26400",
    success="#16934a",
)


class RtfilterApp(App[None], inherit_bindings=False):
    TITLE = "rtfilter"
    # With priority, an action has run before the next key is looked at, however fast the keys come.
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding(key, f"press({action.name!r})", action.title, priority=True)
        for action in ACTIONS.values()
        for key in action.keys.split()
    ]

    def __init__(self, opening: Opening) -> None:
        super().__init__()
        self.workbench = Workbench(opening, FOOTER, HOTKEYS)
        self._opening = opening
        self.register_theme(_LIGHT)
        if opening.settings.theme in self.available_themes:
            self.theme = opening.settings.theme

    def get_default_screen(self) -> Screen[None]:
        return self.workbench

    def on_ready(self) -> None:
        # Being told to end is a quit like any other, and leaves the terminal as it was. Windows has no such handlers.
        with contextlib.suppress(NotImplementedError, RuntimeError):
            asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, self.exit)
        if self._opening.wants_microphone:
            self.workbench.perform(partial(labs.start_on_microphone, source=self._opening.input_source))
        if self._opening.messages:
            self.workbench.say(" ".join(self._opening.messages))

    async def on_event(self, event: Event) -> None:
        if isinstance(event, Key) and not event.is_forwarded:
            await self.workbench.ready_for_key()
        await super().on_event(event)

    def get_system_commands(self, screen: Screen[object]) -> Iterable[SystemCommand]:
        for action in ACTIONS.values():
            yield SystemCommand(action.title, " or ".join(action.signs), partial(self.action_perform, action.name))

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """A key that is refused here goes on to the dialog or to the value being typed."""
        if action not in ("press", "command_palette"):
            return True
        scope, main = ACTIONS[str(parameters[0]) if parameters else "palette"].scope, self.workbench
        return scope == "anywhere" or (self.screen is main and (scope == "typing" or not main.form.typing))

    def action_perform(self, name: str) -> None:
        action = ACTIONS[name]
        if action.scope == "main":
            self._perform_on_main(action.command)
        else:
            self.workbench.perform(action.command)

    action_press = action_perform  # the name that key bindings use, so that `check_action` can refuse keys alone

    def _perform_on_main(self, command: Command) -> None:
        """Abandon the value being typed and run the command, unless a dialog has opened since the key or click."""
        if self.screen is self.workbench:
            self.workbench.stop_typing()
            self.workbench.perform(command)

    def on_form_field_clicked(self, event: Form.FieldClicked) -> None:
        self._perform_on_main(partial(editing.click_field, index=event.index, on_value=event.on_value))

    def on_chain_list_filter_chosen(self, event: ChainList.FilterChosen) -> None:
        self._perform_on_main(partial(editing.select_filter, index=event.index, toggled=event.toggled))

    def on_plot_panel_edited(self, event: PlotPanel.Edited) -> None:
        self._perform_on_main(partial(by_hand.apply, edit=event))


def run(opening: Opening) -> int:
    """Show the UI until the user quits, and return the exit status."""
    with quiet_stderr():
        app = RtfilterApp(opening)
        app.run()
    return app.return_code or 0
