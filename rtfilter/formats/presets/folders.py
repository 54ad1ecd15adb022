"""Where presets, labs and the workspace are kept. Nothing here creates a folder."""

import os
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[2]


def _home() -> Path | None:
    home = os.environ.get("RTFILTER_HOME")
    return Path(os.path.expanduser(home)) if home else None


def _user_folder() -> Path:
    import platformdirs  # a preset given by its path needs no folder

    return _home() or platformdirs.user_config_path("rtfilter", appauthor=False, roaming=True)


def builtin_presets() -> Path:
    """The folder of built-in presets: inside the package when it is installed, and beside it in a checkout."""
    installed = _PACKAGE / "presets"
    return installed if installed.is_dir() else _PACKAGE.parent / "presets"


def user_presets() -> Path:
    return _user_folder() / "presets"


def user_labs() -> Path:
    return _user_folder() / "labs"


def state_folder() -> Path:
    import platformdirs

    home = _home()
    return home / "state" if home else platformdirs.user_state_path("rtfilter", appauthor=False)
