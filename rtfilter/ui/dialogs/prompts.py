"""Questions that are answered by typing: any text, or a file's path, found by walking through folders."""

import os
from itertools import takewhile
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content
from textual.widgets import Input, Label, OptionList

from rtfilter.formats.text import one_line
from rtfilter.ui.dialogs.dialog import CANCEL, Dialog
from rtfilter.ui.widgets.key_hints import Hint
from rtfilter.ui.widgets.value_editor import settled_text

_MOST_ENTRIES = 500


class Prompt(Dialog[str]):
    DEFAULT_CSS = "Prompt Label { width: 1fr; }"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "submit", priority=True)]

    def __init__(self, title: str, text: str, value: str = "", *hints: Hint) -> None:
        super().__init__(title, [*hints, Hint("⏎", "OK", "screen.submit"), CANCEL])
        self._label = Label(Content(text))
        self._value = value

    def body(self) -> ComposeResult:
        yield self._label
        self._input = Input(self._value, select_on_focus=False)
        yield self._input

    def on_mount(self) -> None:
        self._input.select_all()

    async def action_submit(self) -> None:
        if text := (await settled_text(self._input)).strip():
            self.answer(text)


def completions(text: str) -> list[str]:
    """The paths that start with `text`: folders first, each ending in a separator."""
    folder, start = os.path.split(text)
    try:
        with os.scandir(os.path.expanduser(folder) or os.curdir) as listing:
            entries = [
                (not os.path.isdir(entry), entry.name)
                for entry in listing
                if entry.name.casefold().startswith(start.casefold()) and (start or not entry.name.startswith("."))
            ]
    except (OSError, ValueError):
        return []
    entries.sort(key=lambda entry: (entry[0], entry[1].casefold()))
    entries = ([] if start else [(False, os.pardir)]) + entries[:_MOST_ENTRIES]
    return [os.path.join(folder, name) + ("" if is_file else os.sep) for is_file, name in entries]


def _common_start(texts: list[str]) -> str:
    columns = takewhile(lambda letters: len(set(letters)) == 1, zip(*texts, strict=False))
    return "".join(letters[0] for letters in columns)


def _unquoted(text: str) -> str:
    """A terminal puts quotes round the path of a file that is dropped on it."""
    text = text.strip()
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text


class PathPrompt(Prompt):
    """It answers with an absolute path that is not a folder. The file need not exist."""

    DEFAULT_CSS = "PathPrompt OptionList { height: 45vh; max-height: 14; margin-top: 1; }"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move(-1)", priority=True),
        Binding("down", "move(1)", priority=True),
        Binding("tab", "complete", priority=True),
    ]

    def __init__(self, title: str, text: str, value: str = "") -> None:
        hints = Hint("↑↓", "Browse", "screen.move(1)"), Hint("tab", "Complete", "screen.complete")
        super().__init__(title, f"{text}\nIn {one_line(os.path.abspath(os.curdir))}", value, *hints)
        self._list = OptionList()
        self._list.can_focus = False
        self._paths: list[str] = []
        self._listed: str | None = None

    def body(self) -> ComposeResult:
        yield from super().body()
        yield self._list

    def on_mount(self) -> None:
        self._list_for(self._input.value)

    def on_input_changed(self, event: Input.Changed) -> None:
        self._list_for(self._input.value)

    def _list_for(self, text: str) -> None:
        if text != self._listed:
            folder, name = os.path.split(text)
            # The suggested name would match nothing, and the whole folder is of more use.
            self._listed, self._paths = text, completions(os.path.join(folder, "") if name == self._value else text)
            names = (path[len(folder) :].lstrip(os.sep) for path in self._paths)
            self._list.set_options(Content(f" {one_line(name)}") for name in names)

    def _type(self, text: str) -> None:
        self._input.value = text
        self._input.cursor_position = len(text)
        self._list_for(text)

    def _take(self, text: str) -> None:
        path = os.path.expanduser(text)
        if os.path.isdir(path):
            suggestion = self._value if os.path.basename(self._input.value) == self._value else ""
            self._type(os.path.join(os.path.normpath(text), suggestion))
        elif text:
            self.answer(os.path.abspath(path))

    async def action_move(self, step: int) -> None:
        self._list_for(await settled_text(self._input))
        (self._list.action_cursor_down if step > 0 else self._list.action_cursor_up)()

    async def action_complete(self) -> None:
        self._list_for(text := await settled_text(self._input))
        chosen = self._list.highlighted
        common = _common_start(self._paths) if chosen is None else self._paths[chosen]
        if len(common) > len(text) or chosen is not None:
            self._type(common)

    async def action_submit(self) -> None:
        self._list_for(text := await settled_text(self._input))
        self._take(_unquoted(text) if self._list.highlighted is None else self._paths[self._list.highlighted])

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self._take(self._paths[event.option_index])
