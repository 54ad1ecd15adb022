"""The rows of the form: which keys are shown, and how their values read."""

from dataclasses import dataclass, replace
from typing import Any, Literal, cast

from rtfilter.analysis.naming import counted
from rtfilter.formats.presets.workspace import LISTENING_KEYS, Slot, Workspace
from rtfilter.spec import limits, rules
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.keys import FILTER_KEYS, GAIN, QUANTIZATION_KEYS, SIDES, Key
from rtfilter.spec.methods import METHODS, TOLERANCE_KEYS
from rtfilter.spec.preset import Preset
from rtfilter.spec.units import format_hertz
from rtfilter.ui.state.conversion import BY_BOTH, DESIGN_MODES, design_mode

Scope = Literal["filter", "band", "poles", "zeros", "quantization", "preset", "listening"]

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
ROOT_COLUMNS = (
    Key("radius", "number", "How far it is from the origin (Delete removes it)", low=0, high=1e15),
    Key("frequency", "edges", "Its angle, as a frequency (Delete removes it)", high=1),
)
EVERY_CHANNEL = "all"
LIST_NOUNS = {"numbers": "value", "sections": "section", "points": "point"}  # by the kind of key
BITS_KEYS = ("coefficient_bits", "signal_bits", "arithmetic_bits")

_PRESET_GAIN = replace(GAIN, help="Boost or cut in dB, before the filters")
_CHANNEL = Key("channel", "word", FILTER_KEYS["channel"].help, (EVERY_CHANNEL, *SIDES))
_BIQUAD_KEYS = {
    "order": replace(FILTER_KEYS["order"], high=2),
    "q": replace(FILTER_KEYS["q"], help="Sharpness; 0.707 is flat, and 1 oct gives a width"),
    "bandwidth": replace(FILTER_KEYS["bandwidth"], help="The width in octaves (Delete goes back to Q)"),
}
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
    "response_rate": "Made at",
    "listen": "Listen to",
    "match_loudness": "Same loudness",
    "align_delay": "Same delay",
}


@dataclass(frozen=True)
class Field:
    """One value of the workspace. `position` is its place in a pair of edges, or in a list of bands or roots."""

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
        if self.scope != "filter":
            return f" {self.position + 1} {self.key.name}"
        return f"{label} {('low', 'high')[self.position]}"

    @property
    def text(self) -> str:
        """The value as it is shown."""
        if self.key.name in BITS_KEYS:
            return "off" if self.value is None else counted(self.value, "bit")
        if self.value is None:
            return "none"
        if self.key.kind == "roots":
            return f"{len(self.value)} listed" if self.value else "none"
        if self.key.kind in LIST_NOUNS:
            fits = self.key.kind != "points" and 0 < len(self.editable_text) <= _LONGEST_SHOWN_LIST
            return self.editable_text if fits else counted(len(self.value), LIST_NOUNS[self.key.kind])
        return value_text(self.key, self.value, digits=7 if self.key.name == "radius" else 5)

    @property
    def editable_text(self) -> str:
        """The value as it would be typed; nothing where a list is too long for that."""
        if self.value is None:
            return ""
        if self.key.kind in (*LIST_NOUNS, "roots"):
            rows = (self.value,) if self.key.kind == "numbers" else self.value
            if sum(map(len, rows)) > _LONGEST_EDITED_LIST:
                return ""
            return "; ".join(" ".join(str(item).removesuffix(".0").replace(" ", "") for item in row) for row in rows)
        return value_text(self.key, self.value, digits=12)

    def is_blamed_by(self, key: str | None) -> bool:
        return self.scope != "preset" and key == self.key.name


def value_text(key: Key, value: Any, digits: int = 5) -> str:
    if key.kind == "switch":
        return "on" if value else "off"
    if key.name == "method":
        return METHODS[value].title
    if key.kind in ("edges", "rate") and not isinstance(value, str):
        return format_hertz(value, digits)
    if isinstance(value, tuple):
        return ", ".join(map(str, value))
    if isinstance(value, str | int):
        return str(value)
    unit = " dB" if key.kind in ("decibels", "tolerance") else " oct" if key.name == "bandwidth" else ""
    return f"{value:.{digits}g}{unit}"


def _shown_keys(spec: FilterSpec) -> list[str]:
    given, shaping = spec.given, rules.shaping_keys(spec.given)
    shown = {key for key in shaping if key in given or FILTER_KEYS[key].default is not None}
    shown |= {key for key in ("window", "beta", "sidelobe") if key in shaping}
    shown |= {key for key in TOLERANCE_KEYS if key in given or (key in shaping and design_mode(spec) == BY_BOTH)}
    shown |= {key for key in ("order",) if key in shaping and METHODS[spec.method].given_by == "centre"}
    shown |= set(METHODS[spec.method].offered)
    if rules.by_tolerance(given):
        shown -= {"samples", "beta", "sidelobe"} - set(given)
    return [key for key in FILTER_KEYS if key in shown]


def _filter_fields(spec: FilterSpec) -> list[Field]:
    method = METHODS[spec.method]
    fields = [Field("filter", FILTER_KEYS["method"], spec.method)]
    if method.given_by not in ("H(z)", "roots") and (method.needs_band or spec.band):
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
        elif key.kind == "roots":
            fields.append(Field("filter", key, value))
            for number, root in enumerate(value):
                columns = zip(ROOT_COLUMNS, root, strict=True)
                fields += [Field(cast(Scope, name), column, item, number) for column, item in columns]
        elif method.given_by == "centre" and name in _BIQUAD_KEYS:
            fields.append(Field("filter", _BIQUAD_KEYS[name], value or 2))
        else:
            fields.append(Field("filter", replace(key, high=method.max_taps) if name == "taps" else key, value))
    return fields


def channel_field(spec: FilterSpec) -> Field:
    """The usual choices, and whatever else the preset names."""
    value = spec.channel or EVERY_CHANNEL
    choices: tuple[Any, ...] = _CHANNEL.choices if value in _CHANNEL.choices else (*_CHANNEL.choices, value)
    return Field("filter", replace(_CHANNEL, choices=choices), value)


def _channel_matters(slot: Slot) -> bool:
    """A lone filter is for every channel, unless it says otherwise or is of a kind that corrects one loudspeaker."""
    return len(slot.preset.filters) > 1 or slot.spec.channel is not None or not METHODS[slot.spec.method].bands


def _quantization_fields(preset: Preset) -> list[Field]:
    quantization = preset.quantization
    may_feed_back = any(METHODS[spec.method].family != "fir" for spec in preset.filters)
    rounds_samples = quantization.signal_bits or quantization.arithmetic_bits
    matters = {
        "coefficient_rounding": quantization.coefficient_bits,
        "optimize": quantization.coefficient_bits,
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
        *([channel_field(workspace.slot.spec)] if _channel_matters(workspace.slot) else []),
        *_quantization_fields(preset),
        Field("preset", _PRESET_GAIN, preset.gain),
        *(Field("listening", key, getattr(workspace, name)) for name, key in LISTENING_KEYS.items()),
    ]


def first_field(fields: list[Field]) -> Field:
    """Where the cursor starts: on a frequency if there is one, and always where the first arrow key is heard."""
    names = ("cutoff", "passband", "to", "frequency", "delay", "sections", "taps", *BITS_KEYS, "gain")
    return next(field for name in names for field in fields if field.key.name == name and field.value is not None)
