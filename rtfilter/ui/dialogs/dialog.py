"""What every dialog has: a frame with a title, a row of keys, and the flags that must never be hidden."""

from collections.abc import Sequence
from typing import ClassVar, TypeVar

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.content import Content
from textual.screen import ModalScreen
from textual.widgets import Input

from rtfilter.ui.widgets.key_hints import Hint, KeyHints

Answer = TypeVar("Answer")

CANCEL = Hint("esc", "Cancel", "screen.close")
CLOSE = Hint("esc", "Close", "screen.close")


class Dialog(ModalScreen[Answer | None]):
    """It answers None when it is closed with nothing chosen."""

    DEFAULT_CSS = """
    Dialog {
        align: center middle;
        background: $background 60%;
        & > #frame {
            width: 76; max-width: 100%; height: auto; max-height: 100%; padding: 0 1;
            background: $surface; border: round $primary;
            border-title-color: $foreground; border-title-style: bold;
            border-subtitle-color: $text-warning; border-subtitle-style: bold reverse;
        }
        & KeyHints { margin-top: 1; }
        & OptionList, & OptionList:focus {
            border: none; padding: 0; background: $surface;
            background-tint: transparent; scrollbar-size-vertical: 1; text-wrap: nowrap; text-overflow: ellipsis;
        }
        & Input, & Input:focus { height: 1; border: none; padding: 0 1; margin-top: 1; background: $panel; }
    }
    """
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,q", "close", priority=True)]

    def __init__(self, title: str, hints: Sequence[Hint]) -> None:
        super().__init__()
        self._frame = Vertical(id="frame")
        self._frame.border_title = Content(title)
        self._hints = hints
        self._keys = KeyHints()
        self._flags = ""

    def body(self) -> ComposeResult:
        raise NotImplementedError

    def compose(self) -> ComposeResult:
        with self._frame:
            yield from self.body()
            yield self._keys

    def on_mount(self) -> None:
        self.set_hints(self._hints)
        # At once, rather than by AUTO_FOCUS, or keys typed ahead would be lost.
        self.set_focus(next(iter(self.focus_chain), None))

    def set_hints(self, hints: Sequence[Hint]) -> None:
        mute = Hint("F2" if self.query(Input) else "m", "Mute", "app.perform('mute')")
        self._keys.set_hints([*hints, mute])

    def show_flags(self, flags: Sequence[str]) -> None:
        if (text := " · ".join(flags)) != self._flags:
            self._flags = text
            self._frame.border_subtitle = Content(text)

    def answer(self, answer: Answer | None) -> None:
        if self.is_active:  # a second key may already be on its way
            self.dismiss(answer)

    def action_close(self) -> None:
        self.answer(None)

    def on_click(self, event: events.Click) -> None:
        # Not the second half of the double click that opened it.
        if not self._frame.region.contains_point(event.screen_offset) and event.chain == 1:
            self.action_close()
