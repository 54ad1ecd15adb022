"""The ``rtfilter`` command: finds the subcommand, and turns every error into a line and an exit status."""

import contextlib
import os
import sys
from importlib import import_module
from pathlib import Path
from typing import NoReturn

import click

from rtfilter.cli.console import say, tolerate_any_encoding
from rtfilter.errors import RtfilterError

# Each module has a click command called `command`, and imports SciPy, Numba and Textual only inside it.
_MODULES = {
    "ui": "ui",
    "play": "play",
    "design": "design",
    "compare": "compare",
    "apply": "apply",
    "import": "import_",
    "presets": "presets",
    "lab": "lab",
    "devices": "devices",
    "check": "check",
    "measure": "measure",
}
_INTERRUPTED = 130


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"rtfilter.cli.{_MODULES[cmd_name]}").command if cmd_name in _MODULES else None

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if not args or args[0] not in (*_MODULES, "-h", "--help", "--version"):
            self._refuse_misspelt_command(args)
            args = ["ui", *args]
        return super().parse_args(ctx, args)

    def _refuse_misspelt_command(self, args: list[str]) -> None:
        from difflib import get_close_matches

        near = get_close_matches(args[0], _MODULES, n=1, cutoff=0.75) if args else []
        if near and not Path(args[0]).exists():
            from rtfilter.formats.presets.files import load_preset

            try:
                load_preset(args[0])
            except RtfilterError:
                raise RtfilterError(f"{args[0]!r} is not a command or a preset; did you mean {near[0]!r}?") from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="rtfilter")
def cli() -> None:
    """Design a digital filter and hear it at once.

    With no command, `rtfilter [PRESET ...]` opens the terminal UI with one preset in each slot; `rtfilter ui --help`
    lists its options (--source, --add, --input-device, --output-device, --sample-rate, --volume and more).
    """


def _fail(message: str, status: int) -> NoReturn:
    say(message)
    sys.exit(status)


def main(args: list[str] | None = None) -> None:
    tolerate_any_encoding()
    try:
        status = cli.main(args, prog_name="rtfilter", standalone_mode=False)
        sys.stdout.flush()
    except RtfilterError as error:
        _fail(str(error), error.exit_status)
    except click.ClickException as error:
        _fail(f"{error.format_message()} See --help.", 2)
    except (click.Abort, KeyboardInterrupt):
        _fail("interrupted", _INTERRUPTED)
    except MemoryError:
        _fail("out of memory; try a smaller filter or fewer channels", 1)
    except OSError as error:
        with contextlib.suppress(OSError):  # what is left in the buffer would fail again at exit
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        _fail(f"{error.filename or 'cannot write'}: {error.strerror or error}", 1)
    sys.exit(status if isinstance(status, int) else 0)
