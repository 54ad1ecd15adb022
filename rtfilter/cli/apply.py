"""``rtfilter apply``: filter audio files."""

import contextlib
import gc
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import click

from rtfilter.errors import RtfilterError
from rtfilter.spec.keys import CHANNELS, GAIN, SAMPLE_RATE

_REDRAW_INTERVAL = 0.1  # seconds
_BLAS_THREADS = "OPENBLAS_NUM_THREADS"


@click.command("apply")
@click.argument("preset")
@click.argument("files", metavar="IN... OUT", nargs=-1)
@click.option("--gain", metavar="DB", default="0", help="Added to the preset's gain.")
@click.option("--tail", is_flag=True, help="Go on past the input's end until the filters have rung out.")
@click.option("--remove-delay", is_flag=True, help="Take out the delay of linear-phase filters, to line up with IN.")
@click.option("--zero-phase", is_flag=True, help="Filter forward and backward: no phase shift, twice the gain in dB.")
@click.option("--sample-rate", metavar="HZ", help="Resample the filtered audio. Default: the input's rate.")
@click.option("--channels", metavar="N", help="1 mixes down; a mono input is copied to N. Default: the input's.")
@click.option(
    "--sample-format",
    type=click.Choice(["8", "16", "24", "32", "float", "double"], case_sensitive=False),
    help="Bits of an integer sample, or floating point. Default: the input's.",
)
@click.option("--bit-rate", metavar="KBPS", help="Of a lossy output, such as 192k. Default: near the input's quality.")
@click.option("--force", is_flag=True, help="Replace files that exist, even the input.")
def command(
    preset: str,
    files: tuple[str, ...],
    gain: str,
    tail: bool,
    remove_delay: bool,
    zero_phase: bool,
    sample_rate: str | None,
    channels: str | None,
    sample_format: str | None,
    bit_rate: str | None,
    force: bool,
) -> int:
    """Filter an audio file, or several into a folder.

    The preset is designed at each file's own rate. OUT's suffix chooses the format: .wav, .flac, .aiff, .ogg, .opus,
    .mp3 or .m4a. `-` as IN or OUT is WAV on a pipe. With several inputs OUT is a folder, and each file keeps its name.
    """
    with _quick_imports():
        import rtfilter.engine.native.loader  # noqa: F401  # the engine would import it later
        from rtfilter.engine.native.cache import is_compiled
        from rtfilter.formats.atomic import make_folder
        from rtfilter.formats.presets.files import load_preset
        from rtfilter.offline import batch
        from rtfilter.offline.filtering import filter_file
        from rtfilter.offline.planning import Settings
        from rtfilter.offline.quality import parse_bit_rate

    if len(files) < 2:
        raise RtfilterError("apply takes a preset, an input and an output, as in `rtfilter apply hiss in.wav out.wav`")
    inputs, output = [Path(name) for name in files[:-1]], files[-1]
    loaded = load_preset(preset)
    loaded = loaded.replace(gain=loaded.gain + GAIN.parse(gain) / (2 if zero_phase else 1))  # --gain counts once
    rate = None if sample_rate is None else SAMPLE_RATE.parse(sample_rate)
    if rate and not isinstance(rate, int):
        raise RtfilterError(f"an audio file's sample rate is a whole number of Hz, not {rate:g}")
    count = None if channels is None else CHANNELS.parse(channels)
    bits = None if bit_rate is None else parse_bit_rate(bit_rate)
    if batch.names_folder(inputs, output):
        jobs = batch.plan_folder(inputs, Path(output))
        make_folder(Path(output))
    else:
        jobs = [batch.Job(inputs[0], Path(output))]

    if sys.stderr.isatty() and not is_compiled():
        click.echo("rtfilter: compiling the engine; this happens once", err=True)
    work = partial(
        filter_file, Settings(loaded, rate, count, sample_format, bits, tail, remove_delay, zero_phase, force)
    )
    statuses = []
    with (
        _terminate_as_interrupt(),
        _progress_bar() as (progress, tell),
        contextlib.closing(batch.run_jobs(jobs, work, progress)) as outcomes,
    ):
        for job, notes, error in outcomes:
            for note in notes:
                tell(f"rtfilter: {job.destination}: {note}")
            if error:
                tell(f"rtfilter: {error}")
                statuses.append(error.exit_status)
    if len(jobs) > 1:
        click.echo(f"{len(jobs) - len(statuses)} of {len(jobs)} files written to {output}", err=True)
    return min(statuses, default=0)


@contextlib.contextmanager
def _quick_imports() -> Iterator[None]:
    """On a short file most of the time goes on importing, so that is spared two things.

    NumPy starts no threads for linear algebra, and the garbage collector never walks what was imported, even at exit.
    """
    one_thread = _BLAS_THREADS not in os.environ
    os.environ.setdefault(_BLAS_THREADS, "1")
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
        if one_thread:  # the design worker does use them
            del os.environ[_BLAS_THREADS]


@contextlib.contextmanager
def _terminate_as_interrupt() -> Iterator[None]:
    """A request to terminate ends the run as Ctrl-C does, so that unfinished files are removed."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    numbers = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]  # nohup ignores one
    for number in numbers:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


@contextlib.contextmanager
def _progress_bar() -> Iterator[tuple[Callable[[float], None], Callable[[str], None]]]:
    """Yields a function that takes the share done, and one that prints a line. Only a terminal gets the bar."""
    if not sys.stderr.isatty():
        yield (lambda share: None), partial(click.echo, err=True)
        return
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, auto_refresh=False, redirect_stdout=False) as bar:
        task = bar.add_task("Filtering", total=1)
        drawn = -1.0

        def show(share: float) -> None:
            nonlocal drawn
            if share == 1 or time.monotonic() - drawn > _REDRAW_INTERVAL:
                bar.update(task, completed=share, refresh=True)
                drawn = time.monotonic()

        yield show, partial(console.out, highlight=False)
