"""Where machine code is kept between runs: a file for each package of kernels.

A file is a digest and then the code. The digest covers the code and all that it was made from, so a file that is stale,
damaged or made for another processor does not match, and is never run.
"""

import contextlib
import hashlib
import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from importlib.util import find_spec
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[2]
_ALWAYS_COMPILED_IN = ("rtfilter.engine.native", "rtfilter.engine.kernels")
_DIGEST_BYTES = hashlib.sha256().digest_size
_SETTINGS = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX", "NUMBA_OPT", "NUMBA_BOUNDSCHECK")


def _processor() -> str:
    from llvmlite import binding

    features = ""
    with contextlib.suppress(RuntimeError):  # LLVM cannot list them on every system
        features = binding.get_host_cpu_features().flatten()
    return f"{binding.get_process_triple()} {binding.get_host_cpu_name()} {features}"


def _versions() -> Iterator[bytes]:
    """The compilers' version files, which are read since importing Numba is what the cache is there to avoid."""
    for name in ("numba", "llvmlite"):
        found = find_spec(name)
        with contextlib.suppress(OSError):
            yield Path(found.origin).with_name("_version.py").read_bytes() if found and found.origin else b""


@cache
def _source_key(package: str) -> str:
    """A digest of every source that can be compiled into the package's kernels, and of the tools' versions."""
    digest = hashlib.sha256(f"{package} {sys.implementation.cache_tag} {object.__basicsize__}".encode())
    for name in dict.fromkeys((*_ALWAYS_COMPILED_IN, package)):
        for source in sorted(_PACKAGE.parent.joinpath(*name.split(".")).glob("*.py")):
            digest.update(source.read_bytes())
    for version in _versions():
        digest.update(version)
    return digest.hexdigest()[:16]


@cache
def _key(package: str) -> bytes:
    return f"{_source_key(package)} {_processor()} {[os.environ.get(name) for name in _SETTINGS]}".encode()


def _family(package: str) -> str:
    return f"{package.rpartition('.')[2]}-{sys.implementation.cache_tag}"


def _name(package: str) -> str:
    """Machines with different processors may share a home folder, so each has a file of its own."""
    return f"{_family(package)}-{_source_key(package)}-{hashlib.sha256(_key(package)).hexdigest()[:6]}"


def _folders() -> Iterator[Path]:
    """Numba's own setting; unless that can be written, then also the package and the user's cache."""
    install = hashlib.sha256(os.fsencode(_PACKAGE)).hexdigest()[:12]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield (folder := Path(chosen, f"rtfilter-{install}"))
        if _can_write(folder):
            return
    if sys.platform != "win32":  # there, its rights cannot be read from its mode, and its path may be too long
        yield _PACKAGE / "__pycache__" / "compiled"
    import platformdirs

    yield platformdirs.user_cache_path("rtfilter", False) / install


def _is_private(status: os.stat_result) -> bool:
    """Whether nobody but this user and root can change the file or folder."""
    if sys.platform == "win32":
        return True
    return status.st_uid in (0, os.geteuid()) and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def _can_write(folder: Path) -> bool:
    """Makes the folder if need be, and tells whether it is private and takes a file."""
    with contextlib.suppress(OSError):
        folder.mkdir(mode=0o755, parents=True, exist_ok=True)
        if _is_private(folder.stat()):
            with tempfile.NamedTemporaryFile(dir=folder):
                return True
    return False


def is_compiled() -> bool:
    """Whether the engine seems to be in the cache. If not, its first use compiles it, which is worth a word."""
    package = _ALWAYS_COMPILED_IN[1]
    return any(any(folder.glob(f"{_family(package)}-{_source_key(package)}-*.bin")) for folder in _folders())


def read(package: str) -> bytes | None:
    """The package's object code, if a private folder has it whole and for these sources, tools and processor."""
    for folder in _folders():
        with contextlib.suppress(OSError), open(folder / f"{_name(package)}.bin", "rb") as file:
            if _is_private(folder.stat()) and _is_private(os.fstat(file.fileno())):
                digest, code = file.read(_DIGEST_BYTES), file.read()
                if digest == hashlib.sha256(_key(package) + code).digest():
                    return code
    return None


def write(package: str, code: bytes) -> None:
    """Keep the code if there is anywhere to, and drop what older sources left. Several processes may do so at once."""
    folder = next(filter(_can_write, _folders()), None)
    if folder is None:
        return
    with contextlib.suppress(OSError), tempfile.TemporaryDirectory(dir=folder) as scratch:
        partial = Path(scratch, "code")
        partial.write_bytes(hashlib.sha256(_key(package) + code).digest() + code)
        partial.chmod(0o644)
        partial.replace(folder / f"{_name(package)}.bin")
        for other in folder.glob(f"{_family(package)}-*"):
            if _source_key(package) not in other.name:
                shutil.rmtree(other) if other.is_dir() else other.unlink()


def numba_folder(package: str) -> Path | None:
    """A private folder for Numba's own cache, which sees a change only in a function's own file but for this name."""
    folder = next(filter(_can_write, _folders()), None)
    if folder is None:
        return None
    own = folder / f"{_family(package)}-{_source_key(package)}"
    with contextlib.suppress(OSError):
        own.mkdir(mode=0o700, exist_ok=True)
        return own if _is_private(own.stat()) else None
    return None
