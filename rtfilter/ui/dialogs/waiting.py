"""Slow work, shown while it runs."""

import time
from concurrent.futures import Future
from typing import Any

from textual.app import ComposeResult

from rtfilter.ui.dialogs.dialog import Dialog
from rtfilter.ui.widgets.key_hints import Hint
from rtfilter.ui.widgets.text import Text, progress, styled


class Waiting(Dialog[bool]):
    """It answers True when the work is done."""

    def __init__(self, title: str, work: Future[Any], doing: str) -> None:
        super().__init__(title, [Hint("esc", "Stop waiting", "screen.close")])
        self._work, self._doing = work, doing
        self._progress = Text()
        self._since = time.monotonic()

    def body(self) -> ComposeResult:
        yield self._progress

    def on_mount(self) -> None:
        self._poll()
        self.set_interval(0.1, self._poll)

    def _poll(self) -> None:
        self._progress.show(styled(progress(self._doing, time.monotonic() - self._since)))
        if self._work.done():
            self.answer(True)
