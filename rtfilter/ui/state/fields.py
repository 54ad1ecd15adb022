"""The rows of the form: which keys are shown, and how their values read."""

from dataclasses import dataclass, replace
from typing import Any, Literal

from rtfilter.analysis.naming import counted
from rtfilter.formats.presets.workspace import LISTENING_KEYS, Workspace
from rtfilter.spec import limits, rules
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.keys import FILTER_KEYS, GAIN, QUANTIZATION_KEYS, Key
from rtfilter.spec.methods import METHODS, TOLERANCE_KEYS
from rtfilter.spec.preset import Preset
from rtfilter.spec.units import format_hertz
from rtfilter.ui.state.conversion import BY_BOTH, DESIGN_MODES, design_mode

Scope = Literal["filter", "band", "quantization", "preset", "listening"]

DESIGN_MODE = Key(
    "mode", "word", "Give the size, or tolerances to find it from, or a size to check against them", DESIGN_MODES
)
BAND_COUNT = Key("bands", "integer", "How many bands there are", low=1, high=limits.MAX_BANDS)
BAND_COLUMNS = (
    Key("from", "edges", "Where the band starts", high=1),
    Key("to", "edges", "Where the band ends", high=1),
    Key("level", "number", "Linear gain: 0 stops, 1 passes", low=0, high=1e6),
    Key("weight", "number", "How much this band's error counts", low=1e-12, high=1e12),
)
BITS_KEYS = ("coefficient_bits", "signal_bits", "arithmetic_bits")

_PRESET_GAIN = replace(GAIN, help="Boost or cut in dB, before the filters")
_LONGEST_SHOWN_LIST = 20  # letters
_LONGEST_EDITED_LIST = 400  # numbers
_LABELS = {
    "mode": "Design by",
    "b": "b",
    "a": "a",
    "sos": "sos",
    "transition_samples": "Transition",
    "coefficient_bits": "Coefficients",
    "signal_bits": "Signal",
    "arithmetic_bits": "Arithmetic",
    "coefficient_rounding": "Coeff. round",
    "listen": "Listen to",
    "match_loudness": "Same loudness",
    "align_delay": "Same delay",
}


@dataclass(frozen=True)
class Field:
    """One value of the workspace. `position` is its place in a pair of edges, or its band in a list of bands."""

    scope: Scope
    key: Key
    value: Any
    position: int | None = None

    @property
    def name(self) -> tuple[Scope, str, int | None]:
        """The field's identity, which stays the same when its value changes."""
        return self.scope, self.key.name, self.position

    @property
    def label(self) -> str:
        label = _LABELS.get(self.key.name, self.key.name.capitalize())
        if self.position is None:
            return "Input gain" if self.scope == "preset" else label
        if self.scope == "band":
            return f" {self.position + 1} {self.key.name}"
        return f"{label} {('low', 'high')[self.position]}"

    @property
    def text(self) -> str:
        """The value as it is shown."""
        if self.key.name in BITS_KEYS:
            return "off" if self.value is None else counted(self.value, "bit")
        if self.value is None:
            return "none"
        if self.key.kind in ("numbers", "sections"):
            noun = "value" if self.key.kind == "numbers" else "section"
            fits = 0 < len(self.editable_text) <= _LONGEST_SHOWN_LIST
            return self.editable_text if fits else counted(len(self.value), noun)
        return value_text(self.key, self.value)

    @property
    def editable_text(self) -> str:
        """The value as it would be typed; nothing where a list is too long for that."""
        if self.value is None:
            return ""
        if self.key.kind in ("numbers", "sections"):
            rows = self.value if self.key.kind == "sections" else (self.value,)
            if sum(map(len, rows)) > _LONGEST_EDITED_LIST:
                return ""
            return "; ".join(" ".join(repr(number).removesuffix(".0") for number in row) for row in rows)
        return value_text(self.key, self.value, digits=12)

    def is_blamed_by(self, key: str | None) -> bool:
        return self.scope != "preset" and key == self.key.name


def value_text(key: Key, value: Any, digits: int = 5) -> str:
    if key.kind == "switch":
        return "on" if value else "off"
    if key.name == "method":
        return METHODS[value].title
    if isinstance(value, str | int):
        return str(value)
    if key.kind == "edges":
        return format_hertz(value, digits)
    return f"{value:.{digits}g}" + (" dB" if key.kind in ("decibels", "tolerance") else "")


def _shown_keys(spec: FilterSpec) -> list[str]:
    given, shaping = spec.given, rules.shaping_keys(spec.given)
    shown = {key for key in shaping if key in given or FILTER_KEYS[key].default is not None}
    shown |= {key for key in ("window", "beta", "sidelobe") if key in shaping}
    shown |= {key for key in TOLERANCE_KEYS if key in given or (key in shaping and design_mode(spec) == BY_BOTH)}
    shown |= set(METHODS[spec.method].offered)
    if rules.by_tolerance(given):
        shown -= {"samples", "beta", "sidelobe"} - set(given)
    return [key for key in FILTER_KEYS if key in shown]


def _filter_fields(spec: FilterSpec) -> list[Field]:
    method = METHODS[spec.method]
    fields = [Field("filter", FILTER_KEYS["method"], spec.method)]
    if method.given_by != "H(z)" and (method.needs_band or spec.band):
        fields.append(Field("filter", replace(FILTER_KEYS["band"], choices=method.bands), rules.band_of(spec.given)))
    if method.searches:
        fields.append(Field("filter", DESIGN_MODE, design_mode(spec)))
    for name in _shown_keys(spec):
        key, value = FILTER_KEYS[name], rules.window_of(spec.given) if name == "window" else getattr(spec, name)
        if name == "bands":
            fields.append(Field("filter", BAND_COUNT, len(value)))
            for number, band in enumerate(value):
                fields += [Field("band", column, item, number) for column, item in zip(BAND_COLUMNS, band, strict=True)]
        elif key.kind == "edges" and isinstance(value, tuple):
            fields += [Field("filter", key, edge, position) for position, edge in enumerate(value)]
        else:
            fields.append(Field("filter", replace(key, high=method.max_taps) if name == "taps" else key, value))
    return fields


def _quantization_fields(preset: Preset) -> list[Field]:
    quantization = preset.quantization
    may_feed_back = any(METHODS[spec.method].family != "fir" for spec in preset.filters)
    rounds_samples = quantization.signal_bits or quantization.arithmetic_bits
    matters = {
        "coefficient_rounding": quantization.coefficient_bits,
        "structure": may_feed_back and (quantization.coefficient_bits or quantization.arithmetic_bits),
    }
    return [
        Field("quantization", key, getattr(quantization, name))
        for name, key in QUANTIZATION_KEYS.items()
        if name in BITS_KEYS or matters.get(name, rounds_samples)
    ]


def form_fields(workspace: Workspace) -> list[Field]:
    preset = workspace.slot.preset
    return [
        *_filter_fields(workspace.slot.spec),
        *_quantization_fields(preset),
        Field("preset", _PRESET_GAIN, preset.gain),
        *(Field("listening", key, getattr(workspace, name)) for name, key in LISTENING_KEYS.items()),
    ]


def first_field(fields: list[Field]) -> Field:
    """Where the cursor starts: on a frequency if there is one, and always where the first arrow key is heard."""
    names = ("cutoff", "passband", "to", "taps", *BITS_KEYS, "gain")
    return next(field for name in names for field in fields if field.key.name == name and field.value is not None)
