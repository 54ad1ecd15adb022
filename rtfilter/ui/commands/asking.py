"""Questions that several commands ask."""

import os
from pathlib import Path
from typing import NamedTuple

from rtfilter.formats.text import one_line
from rtfilter.ui.dialogs.picker import Choice, Picker
from rtfilter.ui.dialogs.prompts import PathPrompt
from rtfilter.ui.workbench import Workbench


class Destination(NamedTuple):
    path: Path
    force: bool  # whether the user agreed to replace the file that is there


async def confirm_destination(ui: Workbench, path: Path) -> Destination | None:
    if not os.path.lexists(path):
        return Destination(path, False)
    choices = [Choice(False, "Keep it, and choose another name"), Choice(True, "Replace it")]
    replace = await ui.ask(Picker("Replace the file?", choices, text=f"{one_line(str(path))} already exists."))
    return Destination(path, True) if replace else None


async def ask_destination(ui: Workbench, title: str, name: str) -> Destination | None:
    """A name that is typed without a suffix gets that of `name`."""
    suffix = Path(name).suffix
    while text := await ui.ask(PathPrompt(title, "The file to write", name)):
        if destination := await confirm_destination(ui, Path(text if Path(text).suffix else text + suffix)):
            return destination
    return None
