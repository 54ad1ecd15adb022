"""``design``'s report: what each filter is, what it achieves and whether it meets its tolerances."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from rtfilter.analysis.achieved import Row, achieved_rows, has_response
from rtfilter.analysis.effects import quantization_effects
from rtfilter.analysis.figures import MOST_HALF_POWER_POINTS, chain_delay, figures
from rtfilter.analysis.naming import channels_name, filter_name, size_name
from rtfilter.analysis.noise import predicted_snr
from rtfilter.chain import Chain, Filter
from rtfilter.design.fir.amplitude import TYPE_NAMES
from rtfilter.formats.reports.summary import Bits, MinBits, filter_numbers, fixed_coefficients
from rtfilter.formats.text import one_line
from rtfilter.spec.limits import PROBE_LEVEL
from rtfilter.spec.preset import preset_table
from rtfilter.spec.units import format_hertz

if TYPE_CHECKING:
    from rtfilter.engine.probe import Measurement

_MOST_TAPS_SHOWN = 64
_TAPS_IN_A_ROW = 4
_LABEL_WIDTH = 14


def report(chain: Chain, measurements: "Mapping[Chain, Measurement]", explain: bool, min_bits: MinBits | None) -> str:
    """`measurements` are by signal path."""
    preset = chain.preset
    lines = [text for text in (one_line(preset.name), one_line(preset.description)) if text]
    gain = f", gain {preset.gain:+g} dB" if preset.gain else ""
    lines.append(f"Sample rate {format_hertz(chain.sample_rate, 9)}{gain}")
    lines += [f"Note: {note}" for note in chain.notes]
    if not chain.filters:
        lines.append("Every filter is disabled.")
    if chain.named_channels:
        lines += _channels(chain)
    for number, each in chain.numbered():
        rows = [*_verdict(each), *_figures(each), *(("Note", note) for note in each.notes)]
        effects = quantization_effects(each, chain.quantization)
        rows += [("Effect", f"{effect.name}: {effect.message}") for effect in effects]
        lines += _section(f"Filter {number}: {_title(each)}", rows)
        if min_bits and number in min_bits:
            for how, bits in zip(("plainly rounded", "optimized"), min_bits[number], strict=True):
                lines += _block(f"Fewest coefficient bits that meet the tolerances, {how}", _fewest_bits(each, bits))
        if explain:
            for count, step in enumerate(each.steps, 1):
                lines += _block(f"Step {count}. {step.title}", step.lines)
        lines += _coefficients(each)
    if chain.quantization.active:
        settings = ", ".join(f"{key} = {value}" for key, value in preset_table(preset)["quantization"].items())
        rows = [("Settings", settings.replace("= True", "= true"))]
        for channels, path in chain.signal_paths():
            where = f"{channels_name(channels)}: " if len(chain.signal_paths()) > 1 else ""
            rows += [(label, where + text) for label, text in _noise(path, measurements.get(path))]
        lines += _section("Quantization", rows)
    return "\n".join(lines) + "\n"


def table_lines(rows: Sequence[Sequence[object]], left: int = 0) -> list[str]:
    """Rows in columns: the first `left` of them flush left, and the rest flush right."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(len(row[column]) for row in cells if column < len(row)) for column in range(len(cells[0]))]
    return [
        "  ".join(f"{cell:{'<' if column < left else '>'}{widths[column]}}" for column, cell in enumerate(row)).rstrip()
        for row in cells
    ]


def _section(title: str, rows: list[Row]) -> list[str]:
    return ["", title, *(f"  {label:{_LABEL_WIDTH}}{text}" for label, text in rows)]


def _block(title: str, lines: Sequence[str]) -> list[str]:
    return ["", f"  {title}", *(f"    {line}" for line in lines)]


def _channels(chain: Chain) -> list[str]:
    """Which filters each channel runs, and how late it is, since a difference between channels is heard."""
    rows = []
    for channels, path in chain.signal_paths():
        numbers = filter_numbers(chain, path)
        runs = f"filter{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}" if numbers else "no filter"
        late = f"mean delay {1000 * chain_delay(path) / chain.sample_rate:z.3f} ms"
        rows.append((channels_name(channels), f"{runs}; {late}" if all(map(has_response, path.filters)) else runs))
    return ["", "Channels", *(f"  {line}" for line in table_lines(rows, left=2))]


def _is_plain(each: Filter) -> bool:
    """Whether it is only a gain or a delay, of which a filter's figures say nothing."""
    return each.target.method.given_by in ("gain", "time")


def _title(each: Filter) -> str:
    size = size_name(each)
    order = "" if each.taps is None or _is_plain(each) else f" (order {each.order})"
    return filter_name(each.spec) + (f", {size}{order}" if size else "")


def _verdict(each: Filter) -> Iterator[Row]:
    verdict, target = each.verdict, each.target
    if verdict.meets is not None:
        quantized = each.realization is not None and each.realization.fraction_bits is not None
        outcome = f"tolerances {'met' if verdict.meets else 'MISSED'}" + (" after quantizing" if quantized else "")
        yield "Verdict", outcome + ("" if verdict.stable else ": UNSTABLE")
    elif not has_response(each):
        yield "Verdict", "nothing passes" if verdict.stable else "UNSTABLE"
    elif not _is_plain(each):
        yield "Verdict", "no tolerances were given"
    yield from (("", miss) for miss in verdict.misses)
    for key in ("cutoff", "passband", "stopband"):
        if edges := getattr(target, key):
            yield "Cutoff" if key == "cutoff" else f"{key.capitalize()} edge", ", ".join(map(format_hertz, edges))
    yield from achieved_rows(each)


def _figures(each: Filter) -> Iterator[Row]:
    found = figures(each)
    if points := found.half_power_points:
        more = ", ..." if len(points) == MOST_HALF_POWER_POINTS else ""
        yield "-3 dB at", ", ".join(map(format_hertz, points)) + more
    if has_response(each):
        mean = "" if found.linear_phase_type else ", the mean over what passes"
        yield "Delay", f"{found.delay_ms:z.3f} ms ({found.delay_samples:z.1f} samples{mean})"
    if (largest := found.largest_delay) and largest.frequency is not None:
        where = f"the largest in the passband, at {format_hertz(largest.frequency, 4)}"
        yield "Max delay", f"{largest.ms:z.3f} ms ({largest.samples:z.1f} samples, {where})"
    folded = f", or {found.folded_multiplies} in folded form" if found.folded_multiplies else ""
    yield "Multiplies", f"{found.multiplies} per sample{folded}"
    if _is_plain(each):
        return
    if found.linear_phase_type:
        yield "Phase", f"linear, type {TYPE_NAMES[found.linear_phase_type - 1]}"
    elif each.spec.phase == "minimum":
        yield "Phase", "minimum"
    if found.alternations is not None:
        yield "Alternations", str(found.alternations)


def _fewest_bits(each: Filter, bits: Bits) -> list[str]:
    shown = bits if each.taps is None else {"FIR, in any structure": next(iter(bits.values()))}
    return table_lines([(name, count or "none is enough") for name, count in shown.items()], left=2)


def _coefficients(each: Filter) -> list[str]:
    if each.target.method.given_by == "time":
        return []
    if each.taps is not None and len(each.taps) > _MOST_TAPS_SHOWN:
        return ["", f"  --format csv lists the {len(each.taps)} taps."]
    if each.realization is not None and each.realization.fraction_bits is not None:
        shown = fixed_coefficients(each.realization)
        unit = f", in steps of 2^{-shown['fraction_bits']}"
    else:
        shown = {name: array.tolist() for name in ("sos", "taps") if (array := getattr(each, name)) is not None}
        unit = ""

    def texts(values: Sequence[float]) -> list[str]:
        return [f"{value:z.10g}" for value in values]

    if "taps" in shown:
        taps = [str(tap) if isinstance(tap, int) else f"{tap:z.12f}" for tap in shown["taps"]]
        rows = [[f"h[{n}]", *taps[n : n + _TAPS_IN_A_ROW]] for n in range(0, len(taps), _TAPS_IN_A_ROW)]
        return _block(f"Taps{unit}", table_lines(rows, left=1))
    if "sos" in shown:
        return _block(f"Sections{unit}", table_lines([["b0", "b1", "b2", "a0", "a1", "a2"], *map(texts, shown["sos"])]))
    lines = [f"{side} = {', '.join(texts(stage[side]))}" for stage in shown["stages"] for side in "ba"]
    return _block(f"Coefficients{unit}", lines)


def _noise(chain: Chain, measurement: "Measurement | None") -> Iterator[Row]:
    snrs = {"predicted": predicted_snr(chain), "measured": measurement.snr if measurement else None}
    if known := [f"{snr:.1f} dB {how}" for how, snr in snrs.items() if snr is not None]:
        yield "SNR", f"{', '.join(known)}, for white noise at {PROBE_LEVEL:g} dBFS"
    if measurement is None:
        return
    if measurement.overflows:
        yield "Overflows", f"{measurement.overflows} during that noise; lower the preset's gain"
    if measurement.limit_cycle and chain.quantization.arithmetic_bits:
        steps = measurement.limit_cycle * 2 ** (chain.quantization.arithmetic_bits - 1)
        yield "Limit cycle", f"measured: after the input stops, the output stays up to {steps:.0f} steps from zero"
    if measurement.overflow_oscillation:
        yield "Oscillation", "measured: after an overload the filter keeps overflowing with no input"
