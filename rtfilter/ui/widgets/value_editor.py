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

    _takes_m = False

    def check_consume_key(self, key: str, character: str | None) -> bool:
        # Only a time needs this letter, so elsewhere it can go on muting.
        return (key != "m" or self._takes_m) and super().check_consume_key(key, character)

    def open(self, text: str, takes_m: bool = False) -> None:
        self.value, self._takes_m = text, takes_m
        self.display = True
        self.select_all()
        self.screen.set_focus(self, scroll_visible=False)
