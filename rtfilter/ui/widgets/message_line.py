"""Where the workbench speaks: what is wrong now, what just happened, or else what the selected field is for."""

import time
from collections.abc import Sequence

from textual.content import Content

from rtfilter.formats.text import one_line
from rtfilter.ui.widgets.text import BAD, MUTED, WARNING, Text, performs, styled

_LEAST_SECONDS = 6.0
_LETTERS_A_SECOND = 12.0  # a long message stays until it can have been read


class MessageLine(Text):
    DEFAULT_CSS = "MessageLine { height: auto; min-height: 1; max-height: 4; padding: 0 1; }"

    def __init__(self) -> None:
        super().__init__()
        self.last = ""
        self._said = Content()
        self._until = 0.0

    def say(self, text: str, bad: bool = False) -> None:
        """Empty text takes the last message down."""
        self._said = styled(f"✗ {one_line(text)}", BAD) if bad else styled(one_line(text))
        self._until = time.monotonic() + max(_LEAST_SECONDS, len(text) / _LETTERS_A_SECOND)
        self.last = one_line(text) or self.last

    def show_messages(self, notices: Sequence[str], hint: str) -> None:
        rows = [self._said] if self._said and time.monotonic() < self._until else []
        rows += [styled(f"! {one_line(notice)}", WARNING) for notice in notices]
        self.show(*(performs(row, "details") for row in rows or [styled(hint, MUTED)]))
