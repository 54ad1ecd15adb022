"""One self-contained C99 file that computes what `Processor` does, for one channel."""

from string import Template
from typing import NamedTuple

import numpy as np

from rtfilter.chain import DITHER_SEED, UNSTABLE_GAIN, Chain, Filter, Floats, Realization, Stage
from rtfilter.errors import RtfilterError
from rtfilter.formats.exporters import c_runtime as runtime
from rtfilter.formats.exporters.c_text import function, header_file, prefix, state_type, table
from rtfilter.formats.exporters.linear import as_bytes, number, plain_tap
from rtfilter.formats.exporters.table import Exported
from rtfilter.spec.limits import MAX_CHANNELS

_LARGEST_64_BIT_SUM = 2.0**62  # leaves a 64-bit sum room for dither and rounding
_WITH_A_RING = ("fir", "delay")


class _Stage(NamedTuple):
    number: int  # from 1, along the whole chain
    form: str
    b: Floats
    a: Floats  # without a[0]
    shift: int
    stable: bool


def write_c(chain: Chain) -> Exported:
    source = _Source(chain)
    lines = header_file(chain, source.about(), ["<stdint.h>", "<string.h>"], source.body())
    unstable = "the quantized filter is unstable; as when it plays, it is bounded and turned down"
    return Exported(as_bytes(lines), () if chain.stable else (unstable,))


def _realization(each: Filter) -> Realization:
    if each.realization:
        return each.realization
    if each.sos is None:
        return Realization("fir", (Stage(np.asarray(each.taps), np.ones(1)),))
    return Realization("df2t", tuple(Stage(row[:3], row[3:]) for row in each.sos))


class _Source:
    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self._quantization = quantization = chain.quantization
        self._p = prefix(chain)
        self._bits = quantization.arithmetic_bits
        self._integer = bool(self._bits and quantization.coefficient_bits)
        self._dither = quantization.dither != "none" and bool(chain.input_words)
        self._generators = 0
        self._stages: list[_Stage] = []
        self._entry = [self._converted(bits) for bits in chain.input_words]
        self._filters = [line for each in chain.filters for line in self._filter(each)]
        self._exit = [self._converted(chain.output_word)] if chain.output_word else []

    def _dither_argument(self) -> str:
        """Takes the next dither generator along the signal path, and returns it as a C argument."""
        if not self._dither:
            return ""
        self._generators += 1
        return f", &state->noise[{self._generators - 1}]"

    def _converted(self, bits: int) -> str:
        return f"x = {self._p}_convert(x, {bits}{self._dither_argument()});"

    def _filter(self, each: Filter) -> list[str]:
        realization = _realization(each)
        if self._integer and realization.shift is None:
            raise RtfilterError("a coefficient is too large for 32-bit arithmetic; choose a cascade structure")
        shift = (realization.shift or 0) if self._integer else 0
        calls = []
        for b, a in realization.stages:
            length = max(len(b), len(a))
            b, a = (np.pad(part, (0, length - len(part))) * 2.0**shift for part in (b, a))
            feedback = a[:0] if realization.form == "fir" else a[1:]
            form = "delay" if (tap := plain_tap(each)) and tap.delay else realization.form
            stage = _Stage(len(self._stages) + 1, form, b, feedback, shift, each.verdict.stable)
            self._stages.append(stage)
            ring = f", &state->at_{stage.number}" if stage.form in _WITH_A_RING else ""
            arguments = f"state->past_{stage.number}{ring}, x{self._dither_argument() if self._bits else ''}"
            calls.append(f"{self._p}_{stage.form}(&{self._p}_stage_{stage.number}, {arguments})")
        if not realization.parallel:
            return [f"x = {call};" for call in calls]
        if self._integer:
            kind, result = "int64_t", f"({self._p}_value){self._p}_fit(sum, {self._bits})"
        else:
            top = number(2 ** (self._bits - 1)) if self._bits else None
            kind = "double"
            result = f"(double){self._p}_fit((int64_t)(sum * {top}), {self._bits}) / {top}" if top else "sum"
        return ["{", f"    {kind} sum = 0;", *(f"    sum += {call};" for call in calls), f"    x = {result};", "}"]

    def about(self) -> list[str]:
        p = self._p
        lines = [
            "Include this file, and keep one state for each channel:",
            "",
            f"    {p}_state state;",
            f"    {p}_init(&state, 0);      // the channel's number, from 0; it only seeds the dither",
            f"    y = {p}_step(&state, x);  // one sample, as a double with full scale at 1",
            "",
        ]
        if not self._integer:
            return [*lines, "Sums are taken in double precision."]
        return [
            *lines,
            f"The filters use only integers, and match rtfilter bit for bit. Without floating point, call {p}_filter",
            f"in place of {p}_step: it takes and returns a {self._bits}-bit word in an int32_t, and leaves out the",
            "preset's gain and the converters.",
        ]

    def body(self) -> list[str]:
        blocks = [
            [f"typedef {'int32_t' if self._integer else 'double'} {self._p}_value;"],
            self._state(),
            *(self._filled(template).splitlines() for template in self._templates()),
            *map(self._stage_tables, self._stages),
            *self._functions(),
        ]
        return [line for block in blocks for line in ("", *block)][1:]

    def _needs_wide_sum(self) -> bool:
        sums = [abs(stage.b).sum() + abs(stage.a).sum() + 2**stage.shift for stage in self._stages]
        return self._integer and max(sums, default=0) * 2.0 ** ((self._bits or 1) - 1) >= _LARGEST_64_BIT_SUM

    def _templates(self) -> list[str]:
        templates = [runtime.RANDOM] if self._dither else []
        if self._chain.input_words:
            templates += [runtime.FIT[self._quantization.overflow], runtime.CONVERT]
        forms = dict.fromkeys(stage.form for stage in self._stages)
        if forms and self._integer:
            accumulator = runtime.WIDE_SUM if self._needs_wide_sum() else runtime.NARROW_SUM
            templates += [runtime.STAGE, runtime.SHIFT_DOWN, accumulator]
        elif forms:
            store = runtime.ROUNDED_STORE if self._bits else runtime.BOUNDED_STORE
            templates += [runtime.STAGE, runtime.FLOAT_SUM, store]
        if forms.keys() & {"df1", "df2"}:
            templates.append(runtime.PUSH)
        return templates + [runtime.FORMS[form] for form in forms]

    def _filled(self, template: str) -> str:
        p, rounding, overflow = self._p, self._quantization.rounding, self._quantization.overflow
        parameter, argument = (", uint64_t *noise", ", noise") if self._dither else ("", "")
        wide = self._needs_wide_sum()
        field = "int shift; /* the coefficients' fraction bits */" if self._integer else "int bits;"
        return Template(template).substitute(
            p=p,
            bits=self._bits,
            rounding=rounding,
            noise_parameter=parameter,
            noise=argument,
            stage_parameter=parameter if self._bits else "",
            stage_noise=argument if self._bits else "",
            float_dither=f" + (double){p}_dither(noise, 32) / 4294967296.0" if self._dither else "",
            integer_dither=f" + {p}_dither(noise, shift)" if self._dither else "",
            beyond_integers=runtime.BEYOND_INTEGERS[overflow],
            to_integer=runtime.TO_INTEGER[rounding],
            round_total=Template(runtime.ROUND_TOTAL[rounding]).substitute(
                negative="high < 0" if wide else "total < 0"
            ),
            narrowed=runtime.NARROWED[overflow],
            stage_field=field if self._bits else "double bound;",
            zero="{0, 0}" if wide else "{0}",
            one="(int64_t)1 << stage->shift" if self._integer else "1",
            minus="-(int64_t)" if self._integer else "-",
        )

    def _state(self) -> list[str]:
        fields = [f"uint64_t noise[{self._generators}];"] if self._dither else []
        for stage in self._stages:
            count = 2 * len(stage.b) - 1 if stage.form == "df1" else len(stage.b)
            fields += [f"{self._p}_value past_{stage.number}[{count}];"]
            if stage.form in _WITH_A_RING:
                fields.append(f"long at_{stage.number};")
        return state_type(self._p, fields)

    def _stage_tables(self, stage: _Stage) -> list[str]:
        lines, pointers = [], []
        for letter, values in (("b", stage.b[-1:] if stage.form == "delay" else stage.b), ("a", stage.a)):
            name = f"{self._p}_{letter}_{stage.number}"
            items = [str(round(value)) if self._integer else number(value) for value in values]
            lines += table(f"{self._p}_value", name, items, 8 if self._integer else 4) if items else []
            pointers.append(name if items else "0")
        last = stage.shift if self._integer else self._bits or ("1e300" if stage.stable else "1.0")
        fields = f"{', '.join(pointers)}, {len(stage.b) - 1}, {last}"
        return [*lines, f"static const {self._p}_stage {self._p}_stage_{stage.number} = {{{fields}}};"]

    def _functions(self) -> list[list[str]]:
        p, chain = self._p, self._chain
        seeding = [
            f"for (int n = 0; n < {self._generators}; n++)",
            f"    state->noise[n] = UINT64_C(0x{DITHER_SEED:X}) * (uint64_t)(1 + channel + {MAX_CHANNELS} * n);",
        ]
        step = ["x = x > -1e300 && x < 1e300 ? x : 0; /* a NaN or an infinity counts as 0 */"]
        if chain.gain != 1:
            step.append(f"x *= {number(chain.gain)}; /* {chain.preset.gain:g} dB */")
        top = number(2 ** ((self._bits or 1) - 1))
        run = f"{p}_filter(state, (int32_t)(x * {top})) / {top}" if self._integer else f"{p}_filter(state, x)"
        step += [*self._entry, f"x = {run};", *self._exit]
        if not chain.stable:
            step += [f"x = {UNSTABLE_GAIN} * (x > 1 ? 1 : x < -1 ? -1 : x); /* unstable, so turned down */"]
        functions = {
            f"void {p}_init({p}_state *state, int channel)": [
                "memset(state, 0, sizeof *state);",
                *(seeding if self._dither else ["(void)channel;"]),
            ],
            f"{p}_value {p}_filter({p}_state *state, {p}_value x)": [*(self._filters or ["(void)state;"]), "return x;"],
            f"double {p}_step({p}_state *state, double x)": [*step, "return x;"],
        }
        return [function(*each) for each in functions.items()]
