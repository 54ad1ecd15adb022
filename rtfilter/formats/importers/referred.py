"""Finding a file that a configuration includes or refers to: an ordinary file on a local disk, and nothing else."""

import os
import re
import stat
from pathlib import Path

from rtfilter.errors import RtfilterError
from rtfilter.formats.text import system_reason
from rtfilter.spec.words import quoted

# Merely looking at a UNC path makes Windows sign in to that server, so these are refused by their spelling.
_NOT_LOCAL = re.compile(r"[a-z][a-z0-9+.-]+://|file:|//|/\?\?/", re.IGNORECASE)
_WINDOWS_DEVICE = re.compile(r"(?:.*[/:])?(?:con|prn|aux|nul|com\d|lpt\d|conin\$|conout\$) *(?:\.[^/]*|:)?", re.I)
_LONGEST_NAME = 1024


def find_referred(name: str, beside: Path, notes: list[str]) -> Path:
    """The file that `name` means in the file `beside`.

    A configuration from another machine names folders that are not here, so its own folder is tried last.
    """
    written = name.strip().strip('"').replace("\\", "/")
    if not written or len(written) > _LONGEST_NAME or not written.isprintable():
        raise RtfilterError(f"{quoted(name)} is not the name of a file")
    if _NOT_LOCAL.match(written) or _WINDOWS_DEVICE.fullmatch(written):
        raise RtfilterError(f"{quoted(written)} is not a file on a local disk; copy it beside this one, and name it so")
    path, last_part = _whatever_its_case(beside.parent / written), written.rpartition("/")[2]
    if not os.path.lexists(path):
        path = _whatever_its_case(beside.parent / last_part)
        if not os.path.lexists(path):
            raise RtfilterError(f"{quoted(last_part)} is not found; put it beside this file")
        notes.append(f"{quoted(last_part)} is not where the file says, so the one beside it is read")
    try:
        regular = stat.S_ISREG(os.stat(path).st_mode)
    except OSError as error:
        raise RtfilterError(f"{quoted(last_part)} cannot be read: {system_reason(error)}") from None
    if not regular:
        raise RtfilterError(f"{quoted(written)} is a folder, a device or a pipe; only a file on a local disk is read")
    return path


def is_empty(path: Path) -> bool:
    """Whether there is nothing to read. The system's pseudo-files have no size either, and reading one may hang."""
    return os.path.getsize(path) == 0


def _whatever_its_case(path: Path) -> Path:
    """Windows ignores letter case, so its configurations often have it wrong."""
    if os.path.lexists(path):
        return path
    try:
        names = sorted(os.listdir(path.parent))
    except OSError:
        return path
    return next((path.parent / each for each in names if each.casefold() == path.name.casefold()), path)
