"""``rtfilter import``: a filter from another tool, as a preset."""

from pathlib import Path

import click


@click.command("import")
@click.argument("file", type=click.Path(readable=False, path_type=Path))
@click.option(
    "-o",
    "--output",
    metavar="PRESET",
    help="The file to write. A bare name, with no folder or suffix, is saved among your presets. Default: print it.",
)
@click.option(
    "--sample-rate",
    metavar="HZ",
    help="The rate that raw coefficients were made for, or that an impulse response is resampled to.",
)
@click.option(
    "--as",
    "kind",
    metavar="KIND",
    help="What the file holds, where it cannot tell: taps, ba, sos, biquads (b0 b1 b2 a1 a2), cmsis (the same with a1 "
    "and a2 negated), curve; raw taps in float32, float64, int16, int24 or int32; or a format, such as apo.",
)
@click.option("--correct", is_flag=True, help="FILE is a measured curve or impulse response; make its correction.")
@click.option("--force", is_flag=True, help="Replace the output file if it exists.")
def command(
    file: Path, output: str | None, sample_rate: str | None, kind: str | None, correct: bool, force: bool
) -> None:
    """Turn a filter from another tool into a preset.

    FILE is from Equalizer APO, REW, AutoEq, CamillaDSP, EasyEffects, Peace, PipeWire or miniDSP; a table of frequency
    and level; coefficients as text, CSV, C, .fcf, .coe, .npy, .npz or .mat; or an impulse response in an audio file.
    """
    from rtfilter.audio.devices.quiet_stderr import quiet_stderr
    from rtfilter.formats.importers.table import import_file
    from rtfilter.formats.presets.files import save_preset, user_preset_path
    from rtfilter.formats.presets.writing import preset_text

    with quiet_stderr():  # the MP3 decoder prints its own complaints
        preset, notes = import_file(file, sample_rate, kind, correct)
    for note in notes:
        click.echo(f"rtfilter: {file}: {note}", err=True)
    if output is None or output == "-":
        click.echo(preset_text(preset).encode(), nl=False)
        return
    path = user_preset_path(output) if Path(output).stem == output else Path(output)
    save_preset(preset, path, force)
    count = len(preset.filters)
    click.echo(f"Wrote {path}: {count} filter{'' if count == 1 else 's'}")
