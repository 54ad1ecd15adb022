"""Design a digital filter and hear it at once.

The names in ``__all__`` are the whole public interface. Each is imported on first use, so that commands which need
neither SciPy nor Numba start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rtfilter.audio.player import Player
    from rtfilter.design.build import build
    from rtfilter.engine.processor import Processor
    from rtfilter.errors import RtfilterError
    from rtfilter.formats.presets.files import load_preset
    from rtfilter.spec.filter import FilterSpec
    from rtfilter.spec.preset import Preset

__all__ = ["FilterSpec", "Player", "Preset", "Processor", "RtfilterError", "build", "load_preset"]

_HOMES = {
    "FilterSpec": "spec.filter",
    "Player": "audio.player",
    "Preset": "spec.preset",
    "Processor": "engine.processor",
    "RtfilterError": "errors",
    "build": "design.build",
    "load_preset": "formats.presets.files",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rtfilter' has no attribute {name!r}")
    return getattr(import_module(f"rtfilter.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
