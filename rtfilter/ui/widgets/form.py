"""The form: one row for each value, and a cursor that the arrow keys always reach."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass

from textual import events
from textual.app import ComposeResult
from textual.content import Content
from textual.message import Message
from textual.widget import Widget

from rtfilter.errors import RtfilterError, SpecError
from rtfilter.formats.text import one_line
from rtfilter.ui.state.fields import Field, first_field, value_text
from rtfilter.ui.widgets.text import BAD, CHOSEN, MUTED, Text, clickable, fitted, heading, performs, spread, styled
from rtfilter.ui.widgets.value_editor import ValueEditor

_HEADINGS = {"quantization": "Fixed point", "preset": "Sound"}
_EXAMPLES = {
    "edges": "As 440, 3.4k or 0.2pi. ",
    "numbers": "As 1 -0.5 0.25. ",
    "points": "As 100 0; 1k -3. ",
    "roots": "As 0.98 700; 0.9 2k. ",
    "duration": "As 2.5 ms. ",
}
_ENTER_DOES = {
    "word": "Enter lists the choices",
    "switch": "←→ switch it",
    "numbers": "Enter types them",
    "sections": "Enter types them",
    "points": "Enter types them",
    "rate": "Enter types it",
    "roots": "→ adds a pair, ← takes the last away",
}
_VALUE_WIDTH = 9  # at least, so that the ◂ stays under the mouse while the value changes
_MOST_ERROR_ROWS = 7


class _Rows(Text):
    def action_click(self, index: int, on_value: bool) -> None:
        self.post_message(Form.FieldClicked(index, on_value))


class Form(Widget):
    """It takes no focus and binds no keys, so it can swallow none; only its editor does, while a value is typed."""

    DEFAULT_CSS = "Form { height: 1fr; overflow: hidden hidden; & > Text { height: 100%; text-wrap: nowrap; } }"

    @dataclass
    class FieldClicked(Message):
        """With `on_value`, the value itself was clicked rather than its label."""

        index: int
        on_value: bool = False

    def __init__(self, hotkeys: Mapping[str, str]) -> None:
        """`hotkeys` gives the key to show beside a field, by the name of the field's key."""
        super().__init__()
        self.editor = ValueEditor(select_on_focus=False)
        self.fields: list[Field] = []
        self.cursor = 0
        self._hotkeys = hotkeys
        self._rows = _Rows()
        self._top = 0
        self._drawn: object = None
        self._error: RtfilterError | None = None  # why the filter does not build
        self._refusal: RtfilterError | None = None  # why the last value was not taken

    def compose(self) -> ComposeResult:
        yield self._rows
        yield self.editor

    @property
    def field(self) -> Field:
        return self.fields[self.cursor]

    @property
    def typing(self) -> bool:
        return self.editor.display

    @property
    def hint(self) -> str:
        key = self.field.key
        if self.typing:
            return f"{key.help}. {_EXAMPLES.get(key.kind, '')}Enter sets it, Esc leaves it."
        return f"{key.help}. {_ENTER_DOES.get(key.kind, '←→ change it, Enter types it')}."

    def set_fields(self, fields: list[Field]) -> None:
        """The cursor stays on its field, or on another of the same key; failing that it goes to a frequency."""
        name = self.field.name if self.fields else (None, None)
        alike = (field for size in (3, 2) for field in fields if field.name[:size] == name[:size])
        self.fields, self.cursor = fields, fields.index(next(alike, None) or first_field(fields))

    def show_error(self, error: RtfilterError | None) -> None:
        self._error = error
        # It is asked several times a second, and mostly nothing has changed.
        state = self.fields, self.cursor, self.typing, self._refusal, error
        if state != self._drawn:
            self._drawn = state
            self._draw()

    def refuse(self, refusal: RtfilterError | None) -> None:
        """Say beside the cursor's field why its value was not taken; None clears that."""
        self._refusal = refusal

    def move_to(self, index: int) -> None:
        self.cursor = index % len(self.fields)

    def move_to_start(self) -> None:
        self.cursor = self.fields.index(first_field(self.fields))

    def _row(self, index: int) -> Content:
        field, width = self.fields[index], self.size.width
        label = styled(f" {field.label}")
        if hotkey := self._hotkeys.get(field.key.name):
            label += styled(f" {hotkey}", MUTED if index != self.cursor else "not bold")
        room = width - label.cell_length - 5
        text = fitted(field.text, room)
        if index != self.cursor:
            value = clickable(styled(f" {text}  ", MUTED if field.value is None else "bold"), f"click({index}, True)")
            return clickable(spread(label, Content(), width - value.cell_length), f"click({index}, False)") + value
        widest = max((len(value_text(field.key, choice)) for choice in field.key.choices), default=_VALUE_WIDTH)
        value = clickable(styled(text.rjust(min(widest, room))), f"click({index}, True)")
        arrows = performs(styled(" ◂ "), "less") + value + performs(styled(" ▸"), "more")
        return spread(label, arrows, width).stylize_before(CHOSEN)

    def _explanation(self) -> tuple[int, list[Content]]:
        """The field under which to explain what is wrong, and the rows that do."""
        error = self._refusal or self._error
        if error is None:
            return -1, []
        key = error.key if isinstance(error, SpecError) else None
        blamed = [index for index, field in enumerate(self.fields) if field.is_blamed_by(key)]
        place = self.cursor if self._refusal or self.cursor in blamed or not blamed else blamed[-1]
        reason = error.reason if isinstance(error, SpecError) else str(error)
        if key and place not in blamed:
            reason = f"{key}: {reason}"
        lines = textwrap.wrap(
            one_line(reason), max(self.size.width - 4, 8), max_lines=_MOST_ERROR_ROWS, placeholder="…"
        )
        return place, [styled(f" {' ' if row else '✗'} {line}", BAD) for row, line in enumerate(lines)]

    def _draw(self) -> None:
        height, (blamed, explanation) = self.size.height, self._explanation()
        rows: list[Content | int] = []  # a field stands as its index, and is drawn only if it is in view
        wanted = []
        for index, field in enumerate(self.fields):
            if field.scope in _HEADINGS and field.scope != self.fields[index - 1].scope:
                if height > len(self.fields) + 5:
                    rows.append(Content())
                rows.append(heading(_HEADINGS[field.scope], self.size.width))
            if index == self.cursor:
                cursor_row = len(rows)
            rows.append(index)
            if index == blamed:
                wanted += [len(rows) - 1, len(rows) + len(explanation) - 1]
                rows += explanation
        if not self.fields or not height:
            return
        # A row is kept free at each end, for the sign that there is more.
        for row in (*wanted, cursor_row):
            self._top = min(max(self._top, row - height + 2), row - 1)
        self._top = max(min(self._top, len(rows) - height), 0)
        shown = [self._row(row) if isinstance(row, int) else row for row in rows[self._top : self._top + height]]
        if self._top > 0 and height > 2:
            shown[0] = performs(styled(" ↑ more", MUTED), "previous_field")
        if self._top + height < len(rows) and height > 2:
            below = next((row for row in rows[self._top + height - 1 :] if isinstance(row, int)), self.cursor)
            shown[-1] = clickable(styled(" ↓ more", MUTED), f"click({below}, False)")
        self._rows.show(*shown)
        if self.typing:
            left = len(self.field.label) + 2
            self.editor.styles.offset = (left, cursor_row - self._top)
            self.editor.styles.width = max(self.size.width - left, 4)

    def on_resize(self) -> None:
        self._draw()

    def on_mouse_scroll_down(self, event: events.MouseScrollDown) -> None:
        self.post_message(self.FieldClicked(min(self.cursor + 1, len(self.fields) - 1)))

    def on_mouse_scroll_up(self, event: events.MouseScrollUp) -> None:
        self.post_message(self.FieldClicked(max(self.cursor - 1, 0)))
