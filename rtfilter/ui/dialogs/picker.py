"""A list to choose from."""

import textwrap
from collections.abc import Callable, Sequence
from typing import ClassVar, Generic, NamedTuple, TypeVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content
from textual.widgets import Label, OptionList
from textual.widgets.option_list import Option

from rtfilter.formats.text import one_line
from rtfilter.ui.dialogs.dialog import CANCEL, Dialog
from rtfilter.ui.widgets.key_hints import Hint
from rtfilter.ui.widgets.text import Text, styled

Value = TypeVar("Value")

_WIDEST_NAME = 34
_NARROWEST, _FOR_TEXT, _WIDEST = 44, 76, 120  # of the frame
_FRAME = 4  # cells that the frame takes, across and down


class Choice(NamedTuple, Generic[Value]):
    value: Value
    name: str
    description: str = ""


class Picker(Dialog[Value]):
    """Among the `rows`, plain text is a heading. `on_highlight` is told of each value that the cursor is moved to."""

    DEFAULT_CSS = """
    Picker Label { width: 1fr; margin-bottom: 1; }
    Picker OptionList > .option-list--option-disabled { color: $text-accent; text-style: bold; }
    Picker #description { height: 2; margin-top: 1; color: $text-muted; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "choose", priority=True),
        Binding("up", "move(-1)", priority=True),
        Binding("down", "move(1)", priority=True),
    ]

    def __init__(
        self,
        title: str,
        rows: Sequence[Choice[Value] | str],
        current: Value | None = None,
        text: str = "",
        on_highlight: Callable[[Value], object] | None = None,
    ) -> None:
        super().__init__(title, [Hint("↑↓", "Move", "screen.move(1)"), Hint("⏎", "Choose", "screen.choose"), CANCEL])
        self._rows, self._text, self._on_highlight = rows, text, on_highlight
        choices = {index: row for index, row in enumerate(rows) if isinstance(row, Choice)}
        width = min(max((len(choice.name) for choice in choices.values()), default=0), _WIDEST_NAME)
        self._widest_row = width + max(len(choice.description) for choice in choices.values()) + 3
        least = max(min(len(text) + _FRAME, _FOR_TEXT), _NARROWEST)
        self._frame.styles.width = self._width = min(max(self._widest_row + _FRAME + 1, least), _WIDEST)
        self._description = Text(id="description")
        self._list = OptionList(*(self._option(row, width) for row in rows))
        self._visited = next((index for index, choice in choices.items() if choice.value == current), min(choices))
        self._list.highlighted = self._visited

    @staticmethod
    def _option(row: Choice[Value] | str, width: int) -> Option:
        if isinstance(row, str):
            return Option(Content(row), disabled=True)
        name = styled(f" {one_line(row.name)}", "bold").truncate(width + 1, ellipsis=True, pad=True)
        return Option(
            name + styled(f"  {one_line(row.description)}") if row.description else styled(f" {one_line(row.name)}")
        )

    def body(self) -> ComposeResult:
        if self._text:
            yield Label(Content(self._text))
        yield from (self._list, self._description)

    def on_resize(self) -> None:
        """The list takes the rows that are left. Where its descriptions are cut short, the cursor's is given below."""
        width = min(self.size.width, self._width) - _FRAME
        self._description.display = self._widest_row >= width
        text_rows = len(textwrap.wrap(self._text, max(width, 1))) + 1 if self._text else 0
        room = self.size.height - _FRAME - text_rows - (3 if self._description.display else 0)
        self._list.styles.height = self._list.styles.max_height = max(min(len(self._rows), room), 1)
        self.call_after_refresh(self._list.scroll_to_highlight)

    def _choice(self, index: int) -> Choice[Value]:
        row = self._rows[index]
        assert isinstance(row, Choice)
        return row

    def action_move(self, step: int) -> None:
        (self._list.action_cursor_down if step > 0 else self._list.action_cursor_up)()

    def action_choose(self) -> None:
        if self._list.highlighted is not None:
            self.answer(self._choice(self._list.highlighted).value)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.answer(self._choice(event.option_index).value)

    def on_option_list_option_highlighted(self, event: OptionList.OptionHighlighted) -> None:
        self._description.show(styled(one_line(self._choice(event.option_index).description)))
        if self._on_highlight and self.is_active and event.option_index != self._visited:
            self._visited = event.option_index
            self._on_highlight(self._choice(event.option_index).value)
