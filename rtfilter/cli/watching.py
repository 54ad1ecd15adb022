"""For `play`: following a preset file as it is edited, and printing the warnings about the chain that plays."""

import threading
from pathlib import Path
from typing import TYPE_CHECKING

from rtfilter.analysis.effects import concerns
from rtfilter.chain import Chain
from rtfilter.cli.console import say
from rtfilter.design.build import build
from rtfilter.errors import Cancelled, RtfilterError
from rtfilter.formats.presets.files import load_preset

if TYPE_CHECKING:
    from rtfilter.audio.transport import Transport


def say_concerns(chain: Chain) -> None:
    for each in chain.filters:
        for concern in concerns(each):
            say(concern)
    for note in (*chain.notes, *chain.skipped_on(2)):
        say(note)


class Watcher:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._seen = self._loaded = self._file_version()
        self._cancel = threading.Event()
        self._swapping = threading.Lock()

    def poll(self, transport: "Transport") -> None:
        """Reload once the file has stayed the same for two polls, since an editor saves in several steps."""
        before, self._seen = self._seen, self._file_version()
        if self._seen == before != self._loaded:
            self._loaded = self._seen
            self._cancel.set()
            self._cancel = threading.Event()
            threading.Thread(target=self._reload, args=(transport, self._cancel), daemon=True).start()

    def _file_version(self) -> tuple[int, ...] | None:
        try:
            status = self._path.stat()
        except OSError:
            return None
        return status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino

    def _reload(self, transport: "Transport", cancel: threading.Event) -> None:
        try:
            chain = build(load_preset(self._path), transport.status.sample_rate, cancel=cancel)
            with self._swapping:
                if cancel.is_set():
                    return
                transport.swap(chain)
        except Cancelled:
            return
        except RtfilterError as error:
            say(f"{error} (the last good filter keeps playing)")
        else:
            say(f"Reloaded {self._path}")
            say_concerns(chain)
