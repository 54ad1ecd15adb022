"""``rtfilter apply``: filter audio files."""

import contextlib
import gc
import signal
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import click

from rtfilter.errors import RtfilterError
from rtfilter.spec.keys import CHANNELS, GAIN, SAMPLE_RATE


@click.command("apply")
@click.argument("preset")
@click.argument("files", metavar="IN... OUT", nargs=-1)
@click.option("--gain", metavar="DB", default="0", help="Added to the preset's gain.")
@click.option("--tail", is_flag=True, help="Go on past the input's end until the filters have rung out.")
@click.option("--remove-delay", is_flag=True, help="Take out the delay of linear-phase filters, to line up with IN.")
@click.option("--sample-rate", metavar="HZ", help="Resample the filtered audio. Default: the input's rate.")
@click.option("--channels", metavar="N", help="1 mixes down; a mono input is copied to N. Default: the input's.")
@click.option(
    "--sample-format",
    type=click.Choice(["8", "16", "24", "32", "float", "double"], case_sensitive=False),
    help="Bits of an integer sample, or floating point. Default: the input's.",
)
@click.option("--force", is_flag=True, help="Replace files that exist, even the input.")
def command(
    preset: str,
    files: tuple[str, ...],
    gain: str,
    tail: bool,
    remove_delay: bool,
    sample_rate: str | None,
    channels: str | None,
    sample_format: str | None,
    force: bool,
) -> int:
    """Filter an audio file, or several into a folder.

    The preset is designed at each file's own rate. OUT's suffix chooses the format: .wav, .flac, .aiff, .ogg or .mp3.
    With several inputs OUT is a folder, and each file keeps its name.
    """
    from rtfilter.audio.devices.quiet_stderr import quiet_stderr
    from rtfilter.engine.native.cache import is_compiled
    from rtfilter.formats.atomic import is_stream, make_folder
    from rtfilter.formats.presets.files import load_preset
    from rtfilter.offline import batch

    if len(files) < 2:
        raise RtfilterError("apply takes a preset, an input and an output, as in `rtfilter apply hiss in.wav out.wav`")
    inputs, output = [Path(name) for name in files[:-1]], files[-1]
    loaded = load_preset(preset)
    loaded = loaded.replace(gain=loaded.gain + GAIN.parse(gain))
    rate = None if sample_rate is None else SAMPLE_RATE.parse(sample_rate)
    if rate and not isinstance(rate, int):
        raise RtfilterError(f"an audio file's sample rate is a whole number of Hz, not {rate:g}")
    count = None if channels is None else CHANNELS.parse(channels)
    if batch.names_folder(inputs, output):
        jobs = batch.plan_folder(inputs, Path(output))
        make_folder(Path(output))
    else:
        jobs = [batch.Job(inputs[0], Path(output))]

    if sys.stderr.isatty() and not is_compiled():
        click.echo("rtfilter: compiling the engine; this happens once", err=True)
    gc.disable()  # walking Numba's objects as they load, and once more at exit, would take a third of a second
    from rtfilter.offline.filtering import Settings, filter_file

    gc.freeze()
    gc.enable()
    work = partial(filter_file, Settings(loaded, rate, count, sample_format, tail, remove_delay, force))
    statuses = []
    with (
        # The MP3 decoder prints its own complaints. Quieting hides stdout too, which an output may be.
        quiet_stderr() if all(not is_stream(job.destination) for job in jobs) else contextlib.nullcontext(),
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
    with Progress(console=console, transient=True, auto_refresh=False) as bar:
        task = bar.add_task("Filtering", total=1)
        yield (lambda share: bar.update(task, completed=share, refresh=True)), partial(console.out, highlight=False)
