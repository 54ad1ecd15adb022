"""Where compiled code is kept between runs.

Numba notices a change only in the file that defines a function, not in the files whose helpers and record layouts
it compiles in. So each cache folder is named for a digest of every file that can matter, and a stale one is never
looked at.
"""

import hashlib
import os
import shutil
import sys
import tempfile
from functools import cache
from pathlib import Path

import platformdirs

_PACKAGE = Path(__file__).resolve().parent.parent
_NATIVE = _PACKAGE / "engine" / "native"
_KERNELS = _PACKAGE / "engine" / "kernels"


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=folder):
            return True
    except OSError:
        return False


@cache
def _root() -> Path | None:
    """The first folder that can be written, of Numba's own setting, the package and the user's cache."""
    install = hashlib.sha256(os.fsencode(_PACKAGE)).hexdigest()[:12]
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    folders = [Path(chosen, f"rtfilter-{install}")] if chosen else []
    folders += [_PACKAGE / "__pycache__" / "compiled", platformdirs.user_cache_path("rtfilter", False) / install]
    return next(filter(_writable, folders), None)


@cache
def cache_folder(sources: Path) -> Path | None:
    """The folder for code compiled from the folder `sources`; None if nothing can be written anywhere."""
    root = _root()
    if root is None:
        return None
    digest = hashlib.sha256()
    for source in sorted({file for folder in (_NATIVE, _KERNELS, sources) for file in folder.glob("*.py")}):
        digest.update(source.read_bytes())
    family = f"{sources.name}-{sys.implementation.cache_tag}"
    folder = root / f"{family}-{digest.hexdigest()[:16]}"
    for other in root.glob(f"{family}-*"):
        if other != folder:
            shutil.rmtree(other, ignore_errors=True)
    return folder


def is_compiled() -> bool:
    """Whether the kernels can be loaded as they are. If not, importing them compiles them first."""
    folder = cache_folder(_KERNELS)
    return folder is not None and any(folder.glob("*/crossfader.process-*.nbi"))
