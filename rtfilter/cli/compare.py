"""``rtfilter compare``: a preset's tolerances, met by every method that can."""

import click

from rtfilter.errors import RtfilterError, SpecError
from rtfilter.spec.keys import SAMPLE_RATE
from rtfilter.spec.limits import DEFAULT_SAMPLE_RATE
from rtfilter.spec.units import format_hertz


@click.command("compare")
@click.argument("name", metavar="PRESET")
@click.option("--sample-rate", metavar="HZ", help="The rate to design for.  [default: the preset's, or 48000]")
def command(name: str, sample_rate: str | None) -> None:
    """Meet a preset's tolerances by every method, in one table.

    Each filter of PRESET that has tolerances gets a table. Quantization is left out.
    """
    from rtfilter.analysis.naming import channels_name, method_title
    from rtfilter.design.compare import LEGEND, compare, comparison_rows, has_tolerances
    from rtfilter.formats.presets.files import load_preset
    from rtfilter.formats.reports.report import table_lines
    from rtfilter.spec.filter import channels_of

    preset = load_preset(name)
    rate = (preset.sample_rate or DEFAULT_SAMPLE_RATE) if sample_rate is None else SAMPLE_RATE.parse(sample_rate)
    enabled = {index: spec for index, spec in enumerate(preset.filters) if spec.enabled}
    if not enabled:
        raise RtfilterError("every filter of this preset is disabled, so there is nothing to compare")
    comparable = {index: spec for index, spec in enabled.items() if has_tolerances(spec)}
    sections = []
    for index, spec in enabled.items():
        if comparable and index not in comparable:
            sections.append(f"Filter {index + 1} has no tolerances to meet.")
            continue
        try:
            candidates = compare(spec, rate)
        except SpecError as error:
            raise error.in_filter(index) from None
        met = [each for each in candidates if each.filter]
        if not met:
            own = next((each for each in candidates if each.spec.method == spec.method), candidates[0])
            raise SpecError(f"no method meets these tolerances. {method_title(own.spec)}: {own.reason}", index=index)
        header, rows = comparison_rows(met)
        where = f" ({channels_name(channels)})" if (channels := channels_of(spec)) else ""
        lines = [f"Filter {index + 1}: {met[0].spec.band}{where} at a sample rate of {format_hertz(rate, 9)}", ""]
        lines += table_lines([header, *rows], left=1)
        sections.append("\n".join(lines))
        sections.append("\n".join(f"{method_title(each.spec)}: {each.reason}" for each in candidates if each.reason))
    click.echo("\n\n".join(filter(None, [*sections, "\n".join(LEGEND)])))
