"""Tables for Arm's CMSIS-DSP library, with the calls that run them."""

import json
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rtfilter.analysis.verdict import judge
from rtfilter.chain import Chain, Design, Filter, Floats, Verdict
from rtfilter.design.fixed_point.quantize import quantize
from rtfilter.errors import RtfilterError
from rtfilter.formats.exporters.c_text import function, header_file, prefix, state_type, table
from rtfilter.formats.exporters.linear import as_bytes, coefficients, losses, plain_tap
from rtfilter.formats.exporters.measuring import BY_THE_FORMAT, departure, float32_noise
from rtfilter.formats.exporters.table import Exported
from rtfilter.spec.keys import Overflow
from rtfilter.spec.preset import Quantization

_MOST_TAPS = 65_534  # the count is a uint16_t, and even for q15
_FEWEST_Q15_TAPS = 4
_DELAY = """\
for (uint32_t n = 0; n < count; n++) {{
    const {} oldest = ring[*at];
    ring[*at] = input[n];
    output[n] = oldest;
    *at = *at + 1 < length ? *at + 1 : 0;
}}"""


class _Type(NamedTuple):
    name: str
    c_type: str
    cure: str  # where it spoils a filter
    bits: int = 0
    overflow: Overflow | None = None  # what the library's filters do


_F32 = _Type("f32", "float32_t", "float32 is too short for it, so export the c format, or use a lower sample rate")
_Q15 = _Type("q15", "q15_t", "export cmsis-q31, or try [quantization] optimize = true", 16, "saturate")
_Q31 = _Type("q31", "q31_t", "export the c format, or try [quantization] optimize = true", 32, "wrap")


class _Table(NamedTuple):
    """One filter in the library's order: a row for each section, or the taps reversed."""

    values: Floats
    shift: int = 0  # the values are stored divided by 2**shift
    delay: int = 0  # samples, of a delay line, which has no values


def write_cmsis(chain: Chain) -> Exported:
    bits = max(chain.quantization.coefficient_bits or 0, chain.quantization.arithmetic_bits or 0)
    return write_f32(chain) if not bits else _write_fixed(chain, _Q15 if bits <= _Q15.bits else _Q31)


def write_q15(chain: Chain) -> Exported:
    return _write_fixed(chain, _Q15)


def write_q31(chain: Chain) -> Exported:
    return _write_fixed(chain, _Q31)


def write_f32(chain: Chain) -> Exported:
    tables, notes, gain = [], list(losses(chain)), chain.gain
    for number, each in chain.numbered(strict=False):
        if delay := _delay_line(each):
            tables.append(delay)
            continue
        [part] = coefficients(replace(chain, filters=(each,)), gain)
        rounded = _rounded_to_float32(part)
        tables.append(_Table(_in_library_order(rounded, _F32)))
        notes += _float_notes(number, each, rounded, gain)
        gain = 1.0  # the first table has it
    return Exported(_source(chain, _F32, tables, gain), tuple(notes))


def _delay_line(each: Filter) -> _Table | None:
    tap = plain_tap(each)
    return _Table(np.zeros(0), delay=tap.delay) if tap and tap.delay and tap.gain == 1 else None


def _float_notes(number: int, heard: Filter, rounded: Floats, gain: float) -> list[str]:
    """Measures the very floats of the table. They are rounded with the `gain` in them, so it is taken out after."""
    values = rounded.copy()
    (values[0, :3] if values.ndim == 2 else values)[:] /= gain
    design = Design(sos=values, order=heard.order) if values.ndim == 2 else Design(taps=values, order=heard.order)
    notes = _measured_notes(number, heard, design, judge(design, heard.target, quantized=True), _F32)
    if design.sos is not None and heard.verdict.stable and (depth := float32_noise(design.sos)) is not None:
        notes.append(
            f"filter {number} in f32 adds round-off noise only about {depth:.0f} dB under the signal; {_F32.cure}"
        )
    return notes


def _rounded_to_float32(values: Floats) -> Floats:
    if abs(values).max() > np.finfo(np.float32).max:
        raise RtfilterError("a coefficient is too large for a 32-bit float; lower the gain")
    return values.astype(np.float32).astype(np.float64)


def _write_fixed(chain: Chain, kind: _Type) -> Exported:
    tables, notes, exact = [], [], True
    for number, each in chain.numbered(strict=False):
        if delay := _delay_line(each):
            tables.append(delay)
            continue
        rounded, words = _quantized(each, chain.quantization, kind)
        tables.append(words)
        exact &= not words.shift if each.sos is None else np.array_equal(np.asarray(rounded.sos), each.sos)
        notes += [f"filter {number} in {kind.name}: {note}" for note in rounded.notes if note not in each.notes]
        notes += _measured_notes(number, each, rounded, rounded.verdict, kind)
    if needed := _settings_to_match(chain, kind):
        notes.append(f"to hear exactly what CMSIS-DSP computes in {kind.name}, set {', '.join(needed)}")
    elif not exact:
        notes.append(f"a coefficient is past what {kind.name} holds, so the last bits differ from those heard")
    return Exported(_source(chain, kind, tables, chain.gain), tuple(notes))


def _quantized(each: Filter, quantization: Quantization, kind: _Type) -> tuple[Filter, _Table]:
    """The filter as the library can run it, and its table of whole numbers."""
    bits = min(quantization.coefficient_bits or kind.bits, kind.bits)
    wanted = replace(quantization, coefficient_bits=bits, structure="cascade-df1")
    in_sections = each.sos is None or quantization.structure.startswith("cascade")
    rounded = each if in_sections and bits == quantization.coefficient_bits else quantize(each.ideal or each, wanted)
    assert rounded.realization is not None and rounded.realization.fraction_bits is not None
    values = _in_library_order(np.asarray(rounded.taps if rounded.sos is None else rounded.sos), kind)
    shift = bits - 1 - rounded.realization.fraction_bits
    if values.max() >= 2.0**shift:  # the most negative word has no opposite, and the feedback is negated
        if bits == kind.bits:
            shorter = replace(wanted, coefficient_bits=bits - 1)
            return _quantized(quantize(each.ideal or each, shorter), shorter, kind)
        shift += 1
    if shift >= kind.bits - 1:
        raise RtfilterError(f"a coefficient of {abs(values).max():.4g} is too large for {kind.name}; export cmsis-f32")
    return rounded, _Table(values * 2.0 ** (kind.bits - 1 - shift), shift)


def _in_library_order(part: Floats, kind: _Type) -> Floats:
    if part.ndim == 2:
        rows = np.column_stack([part[:, :3], -part[:, 4:]])
        return np.insert(rows, 1, 0, axis=1) if kind is _Q15 else rows
    if len(part) > _MOST_TAPS:
        raise RtfilterError(f"CMSIS-DSP runs at most {_MOST_TAPS} taps, not {len(part)}; export the c format")
    length = max(len(part) + len(part) % 2, _FEWEST_Q15_TAPS if kind is _Q15 else 0)
    return np.pad(part, (0, length - len(part)))[::-1]


def _measured_notes(number: int, heard: Filter, actual: Design, verdict: Verdict, kind: _Type) -> list[str]:
    if heard.verdict.stable and not verdict.stable:
        raise RtfilterError(f"filter {number} is unstable in {kind.name}; export cmsis-q31 or the c format")
    if not verdict.stable:
        return [] if kind is _F32 else [f"filter {number} is UNSTABLE, and no limit guards it here; do not play it"]
    notes = [f"filter {number} in {kind.name}: {miss}" for miss in verdict.misses]
    if not notes and abs(verdict.peak - heard.verdict.peak) > 0.5:
        notes.append(f"filter {number} peaks at {verdict.peak:.1f} dB in {kind.name}, not {heard.verdict.peak:.1f} dB")
    if not verdict.misses and heard.verdict.stable and not _is_judged_whole(heard):
        change = departure(heard, actual, heard.sample_rate, BY_THE_FORMAT)
        notes += [f"filter {number} in {kind.name} {change}; {kind.cure}"] if change else []
    return notes


def _is_judged_whole(each: Filter) -> bool:
    """Whether its tolerances say what may become of both the passband and the stopband."""
    return {bool(region.level) for region in each.target.regions if region.ceiling is not None} == {True, False}


def _settings_to_match(chain: Chain, kind: _Type) -> list[str]:
    """The preset lines that would make what is heard equal the library's arithmetic."""
    given = chain.quantization
    wanted: dict[str, object] = {
        "coefficient_bits": min(given.coefficient_bits or kind.bits, kind.bits),
        "signal_bits": given.signal_bits and kind.bits,
        "arithmetic_bits": kind.bits,
        "rounding": "floor",
        "overflow": kind.overflow,
        "dither": "none",
        "structure": "cascade-df1" if any(each.sos is not None for each in chain.filters) else given.structure,
    }
    needed = [f"{key} = {json.dumps(value)}" for key, value in wanted.items() if getattr(given, key) != value]
    return needed if chain.gain == 1 else [*needed, "gain = 0"]


def _source(chain: Chain, kind: _Type, tables: list[_Table], gain: float) -> bytes:
    p, suffix = prefix(chain), kind.name
    block = f"{p.upper()}_BLOCK_SIZE"
    declarations, fields, starts, calls = [], [], [], []
    if gain != 1 or not tables:
        calls.append(f"arm_scale_{suffix}(input, {_gain_arguments(gain, kind)}, output, count);")
    for number, (values, shift, delay) in enumerate(tables, 1):
        given = "output" if calls else "input"
        if delay:
            fields += [f"{kind.c_type} past_{number}[{delay}];", f"uint32_t at_{number};"]
            starts += [f"memset(state->past_{number}, 0, sizeof state->past_{number});", f"state->at_{number} = 0;"]
            calls.append(f"{p}_delay(state->past_{number}, {delay}, &state->at_{number}, {given}, output, count);")
            continue
        name, instance = f"{p}_coefficients_{number}", f"&state->filter_{number}"
        items = [f"{value + 0.0:.9e}f" if kind is _F32 else str(round(value)) for value in values.ravel()]
        if values.ndim == 2:
            layout = f"Each row is a section: b0, {'0, ' if kind is _Q15 else ''}b1, b2, -a1, -a2."
            declarations += ["", f"/* {layout} */", *table(kind.c_type, name, items, values.shape[1])]
            family, structure, memory = "biquad_cascade_df1", "biquad_casd_df1_inst", str(4 * len(values))
            last = "" if kind is _F32 else f", {p.upper()}_POST_SHIFT_{number}"
            if kind is not _F32:
                declarations.append(f"#define {p.upper()}_POST_SHIFT_{number} {shift}")
        else:
            layout = (
                f"The taps, last first, padded to an even count{f' and divided by {2**shift}' if shift > 0 else ''}."
            )
            declarations += ["", f"/* {layout} */", *table(kind.c_type, name, items, 5)]
            family, structure, memory, last = "fir", "fir_instance", f"{len(values)} + 3 * {block} + 8", f", {block}"
        fields += [f"arm_{structure}_{suffix} filter_{number};", f"{kind.c_type} past_{number}[{memory}];"]
        starts.append(f"arm_{family}_init_{suffix}({instance}, {len(values)}, {name}, state->past_{number}{last});")
        calls.append(f"arm_{family}_{suffix}({instance}, {given}, output, count);")
        if values.ndim == 1 and shift:
            calls.append(f"arm_shift_{suffix}(output, {shift}, output, count);")
    about = [
        "For CMSIS-DSP. Include this file, and keep one state for each channel:",
        "",
        f"    static {p}_state state;",
        f"    {p}_init(&state);",
        f"    {p}_process(&state, input, output, count);  // up to {block} samples of {kind.c_type}",
    ]
    samples = f"const {kind.c_type} *input, {kind.c_type} *output, uint32_t count"
    unused = [] if tables else ["(void)state;"]
    body = [f"#ifndef {block}", f"#define {block} 128", "#endif", *declarations, ""]
    body += [*state_type(p, fields), ""]
    includes = ['"arm_math.h"']
    if any(each.delay for each in tables):
        includes.append("<string.h>")
        ring = f"{kind.c_type} *ring, uint32_t length, uint32_t *at"
        body += [*function(f"void {p}_delay({ring},\n    {samples})", _DELAY.format(kind.c_type).splitlines()), ""]
    body += [*function(f"void {p}_init({p}_state *state)", starts + unused), ""]
    body += function(f"void {p}_process({p}_state *state, {samples})", calls + unused)
    return as_bytes(header_file(chain, about, includes, body))


def _gain_arguments(gain: float, kind: _Type) -> str:
    """The gain as arm_scale takes it: a float, or in fixed point a fraction and a shift."""
    if kind is _F32:
        return f"{gain:.9e}f"
    fraction, shift = math.frexp(gain)
    if not 1 - kind.bits < shift < kind.bits - 1:
        raise RtfilterError(
            f"a gain of {20 * math.log10(gain):.0f} dB is out of the range of {kind.name}; use cmsis-f32"
        )
    return f"{min(round(fraction * 2 ** (kind.bits - 1)), 2 ** (kind.bits - 1) - 1)}, {shift}"
