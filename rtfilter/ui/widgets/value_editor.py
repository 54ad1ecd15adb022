"""The line in which a field's value is typed."""

import asyncio

from textual.widgets import Input


async def settled_text(line: Input) -> str:
    """The line's text, once the keys that were typed just before have reached it."""
    reached = asyncio.Event()
    if line.call_later(reached.set):
        await reached.wait()
    return line.value


class ValueEditor(Input):
    DEFAULT_CSS = """
    ValueEditor, ValueEditor:focus {
        display: none; position: absolute; height: 1; border: none; padding: 0 1; background: $panel;
    }
    """

    def check_consume_key(self, key: str, character: str | None) -> bool:
        # No value needs this letter, so it can go on muting.
        return key != "m" and super().check_consume_key(key, character)

    def open(self, text: str) -> None:
        self.value = text
        self.display = True
        self.select_all()
        self.screen.set_focus(self, scroll_visible=False)
