"""``rtfilter design``: design a preset, and report on it or export it."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rtfilter.errors import RtfilterError, SpecError
from rtfilter.formats.exporters.table import EXPORTS, export
from rtfilter.spec.keys import SAMPLE_RATE
from rtfilter.spec.words import parse_word

if TYPE_CHECKING:
    from rtfilter.chain import Chain
    from rtfilter.engine.probe import Measurement
    from rtfilter.formats.reports.summary import MinBits

_FORMATS = ("report", "json", *EXPORTS)
_FILE = click.Path(readable=False, path_type=Path)


@click.command("design")
@click.argument("preset")
@click.option("--sample-rate", metavar="HZ", help="The rate to design for.  [default: the preset's, or 48000]")
@click.option(
    "--format",
    "format_name",
    metavar="NAME",
    help=f"One of {', '.join(_FORMATS)}.  [default: what the suffix of FILE implies, or report]",
)
@click.option("-o", "--output", type=_FILE, metavar="FILE", help="Write to this file instead of printing.")
@click.option("--plot", type=_FILE, metavar="FILE", help="Also draw the responses in a .png, .svg or .pdf file.")
@click.option("--force", is_flag=True, help="Replace files that exist.")
@click.option("--explain", is_flag=True, help="Show the worked steps, with this spec's numbers.")
@click.option(
    "--min-bits", is_flag=True, help="Find the fewest coefficient bits that meet the tolerances, rounded and optimized."
)
def command(
    preset: str,
    sample_rate: str | None,
    format_name: str | None,
    output: Path | None,
    plot: Path | None,
    force: bool,
    explain: bool,
    min_bits: bool,
) -> None:
    """Design a preset, and report on it or export it.

    PRESET is a file, or the name of a built-in or saved preset.
    """
    from rtfilter.design.build import build
    from rtfilter.formats.atomic import check_writable, write_bytes
    from rtfilter.formats.presets.files import load_preset

    output = None if output == Path("-") else output
    name = _chosen_format(format_name, output)
    if name in EXPORTS and (explain or min_bits):
        raise RtfilterError(f"--explain and --min-bits go with --format report or json, not {name}")
    if name in EXPORTS and EXPORTS[name].binary and output is None and sys.stdout.isatty():
        raise RtfilterError(f"{name} is not text; give -o FILE")
    if output and plot and os.path.realpath(output) == os.path.realpath(plot):
        raise RtfilterError(f"-o and --plot both name {plot}; give each its own file")
    for path in filter(None, (output, plot)):
        check_writable(path, force)
    chain = build(load_preset(preset), None if sample_rate is None else SAMPLE_RATE.parse(sample_rate))
    result = _export_data(chain, name) if name in EXPORTS else _report_text(chain, name, explain, min_bits)
    if plot:
        from rtfilter.formats.reports.sheet import write_sheet

        write_sheet(chain, plot, force)
    if output:
        write_bytes(output, result.encode() if isinstance(result, str) else result, force)
    else:
        click.echo(result, nl=False)


def _chosen_format(name: str | None, output: Path | None) -> str:
    if name is not None:
        try:
            return parse_word(name, _FORMATS)
        except SpecError as error:
            raise SpecError(error.reason, "--format") from None
    suffix = output.suffix.lower() if output else ".txt"
    suffix = {".c": ".h", ".yaml": ".yml"}.get(suffix, suffix)
    suffixes = {"report": ".txt", "json": ".json", **{each.name: each.suffix for each in EXPORTS.values()}}
    return next((name for name, own in suffixes.items() if own == suffix), "report")


def _tell(message: str) -> None:
    click.echo(f"rtfilter: {message}", err=True)


def _export_data(chain: "Chain", name: str) -> bytes:

    exported = export(chain, name)
    for number, each in chain.numbered():
        if each.verdict.meets is False:
            _tell(f"filter {number} misses its tolerances. {' '.join(each.verdict.misses)}")
        for note in each.notes:
            _tell(f"filter {number}: {note}")
    for text in dict.fromkeys((*chain.notes, *exported.notes)):
        _tell(text)
    return exported.data


def _report_text(chain: "Chain", name: str, explain: bool, min_bits: bool) -> str:
    from rtfilter.formats.reports.report import report
    from rtfilter.formats.reports.summary import chain_summary, summary_text

    fewest = _min_bits(chain) if min_bits else None
    if name == "json":
        return summary_text(chain_summary(chain, explain, fewest))
    return report(chain, _measured_noise(chain), explain, fewest)


def _min_bits(chain: "Chain") -> "MinBits":
    from rtfilter.design.fixed_point.min_bits import min_bits, min_optimized_bits

    filters = dict(chain.numbered())
    judged = {number: each for number, each in filters.items() if each.verdict.meets is not None}
    # With no tolerances anywhere, min_bits is left to say so.
    return {
        number: (min_bits(each, chain.quantization), min_optimized_bits(each, chain.quantization))
        for number, each in (judged or filters).items()
    }


def _measured_noise(chain: "Chain") -> "dict[Chain, Measurement]":
    """The quantization noise of each signal path. It is not measured unless signals are rounded."""
    if not (chain.quantization.signal_bits or chain.quantization.arithmetic_bits):
        return {}
    from rtfilter.engine.native.cache import is_compiled

    if not is_compiled():
        _tell("compiling the engine to measure the noise; this happens once")
    from rtfilter.engine.probe import measure_quantization

    return {path: measure_quantization(path) for _, path in chain.signal_paths()}
