"""Writing files whole or not at all, and never over another unasked."""

import contextlib
import errno
import os
import shutil
import stat
import tempfile
from collections.abc import Iterator
from pathlib import Path

from rtfilter.errors import DiskError, RtfilterError
from rtfilter.formats.text import system_reason

_CURES = {
    errno.ENOSPC: "free some space or choose another folder",
    errno.ENAMETOOLONG: "choose a shorter name",
}


class AlreadyExists(RtfilterError):
    """The file is there, and replacing it was not asked for."""

    def __init__(self, path: str | Path) -> None:
        super().__init__(f"{path} already exists; choose another name, or replace it with --force")


def is_stream(path: str | Path) -> bool:
    """Whether `path` is a pipe or a device such as /dev/stdout, which is written to and never replaced."""
    try:
        mode = os.stat(path).st_mode
    except OSError:
        return False
    return stat.S_ISFIFO(mode) or stat.S_ISCHR(mode)


def check_writable(path: str | Path, force: bool = False) -> None:
    """Refuse a destination that cannot be used, before any work is spent on its content."""
    if "\0" in str(path):
        raise RtfilterError("a file name cannot hold a NUL character")
    if os.path.isdir(path):
        raise RtfilterError(f"{path} is a folder; give a file name")
    if not os.path.isdir(Path(path).parent):
        raise RtfilterError(f"{path}: the folder {Path(path).parent} does not exist; create it first")
    if os.path.lexists(path) and not force and not is_stream(path):
        raise AlreadyExists(path)


@contextlib.contextmanager
def atomic_path(path: str | Path, force: bool = False) -> Iterator[Path]:
    """Yields an empty temporary file with the suffix of `path`, which becomes `path` if the block ends well.

    Otherwise it is removed and `path` is as it was. An OSError, from the block too, is raised as a DiskError.
    """
    check_writable(path, force)
    stream = is_stream(path)
    target = Path(os.path.realpath(path))  # a link stays a link
    folder = Path(tempfile.gettempdir()) if stream else target.parent
    temporary = folder / f".rtfilter-{os.urandom(6).hex()}.part{Path(path).suffix[:16]}"
    try:
        temporary.touch(exist_ok=False)
        yield temporary
        if stream:
            with temporary.open("rb") as source, open(path, "wb") as destination:
                shutil.copyfileobj(source, destination)
        elif force:
            _replace(temporary, target)
        elif not _create(temporary, target):
            raise AlreadyExists(path)
    except OSError as error:
        cure = _CURES.get(error.errno or 0, "choose another folder")
        raise DiskError(f"{path}: cannot be written: {system_reason(error)}; {cure}") from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def _replace(temporary: Path, target: Path) -> None:
    if target.exists():
        with temporary.open("rb+") as file:  # the old content must not be lost before the new is on the disk
            os.fsync(file.fileno())
        with contextlib.suppress(OSError):  # some file systems have no permissions
            shutil.copymode(target, temporary)
    os.replace(temporary, target)


def _create(temporary: Path, target: Path) -> bool:
    """Gives the temporary file the target's name; returns False if another file took that name meanwhile."""
    try:
        os.link(temporary, target)
    except OSError:  # the name is taken, or the file system has no hard links
        if os.path.lexists(target):
            return False
        os.replace(temporary, target)
    return True


def write_bytes(path: str | Path, data: bytes, force: bool = False) -> None:
    with atomic_path(path, force) as temporary:
        temporary.write_bytes(data)


def write_text(path: str | Path, text: str, force: bool = False) -> None:
    """Write `text` as UTF-8."""
    write_bytes(path, text.encode("utf-8", errors="replace"), force)


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise DiskError(f"{path}: cannot create the folder: {system_reason(error)}") from None
