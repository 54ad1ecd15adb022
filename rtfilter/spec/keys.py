"""Every key of a preset: what it holds, its range and how its value is read."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, cast, get_args

from rtfilter.errors import SpecError
from rtfilter.spec import limits, units
from rtfilter.spec.methods import ALL_BANDS, METHODS
from rtfilter.spec.words import known_keys, parse_word, quoted

Kind = Literal[
    "word", "switch", "integer", "number", "decibels", "tolerance", "rate", "edges", "numbers", "sections", "bands",
    "channels", "duration", "points", "roots",
]  # fmt: skip


class Band(NamedTuple):
    """One band of a multiband filter: ``from``, ``to``, a linear ``level`` and a ``weight``."""

    start: units.Quantity
    end: units.Quantity
    level: float
    weight: float


class Root(NamedTuple):
    """A pole or a zero. A frequency between 0 Hz and half the sample rate stands for the conjugate pair."""

    radius: float
    frequency: units.Quantity


BAND_KEYS = ("from", "to", "level", "weight")
SIDES = ("left", "right")
Channel = Literal["left", "right"] | int


@dataclass(frozen=True)
class Key:
    """`low` and `high` bound a number, or the length of a list. `default` applies where the key is left out."""

    name: str
    kind: Kind
    help: str
    choices: tuple[str, ...] = ()
    low: float = float("-inf")
    high: float = float("inf")
    default: Any = None
    since_format: int = 1  # the first version of the preset format that has it

    def parse(self, value: object) -> Any:
        """`value` in its normal, immutable form. Parsing that form again changes nothing."""
        if hasattr(value, "tolist"):  # NumPy arrays and scalars
            value = value.tolist()
        try:
            return _PARSERS[self.kind](self, value)
        except SpecError as error:
            raise SpecError(str(error), self.name) from None

    def within_range(self, number: float, unit: str = "") -> float:
        if number > self.high:
            raise SpecError(f"{number:.10g}{unit} is above the limit of {self.high:.10g}{unit}")
        if number < self.low:
            raise SpecError(f"{number:.10g}{unit} is below the limit of {self.low:.10g}{unit}")
        return number


def _switch(key: Key, value: object) -> bool:
    if isinstance(value, bool):
        return value
    if isinstance(value, str) and value.strip().lower() in ("true", "false"):
        return value.strip().lower() == "true"
    raise SpecError(f"expected true or false, not {quoted(value)}")


def _integer(key: Key, value: object) -> int:
    number = units.parse_number(value)
    if not number.is_integer():
        raise SpecError(f"expected a whole number, not {quoted(value)}")
    return int(key.within_range(number))


def _tolerance(key: Key, value: object) -> units.Quantity:
    tolerance = units.parse_tolerance(value)
    if isinstance(tolerance, float):
        return key.within_range(tolerance, " dB")
    if float(tolerance[:-1]) < 1e-8:
        raise SpecError(f"{tolerance} is below the limit of 1e-08%")
    return tolerance


def _rate(key: Key, value: object) -> float:
    rate = units.parse_frequency(value)
    if isinstance(rate, str):
        raise SpecError(f"give it in Hz or kHz, not as {quoted(value)}")
    key.within_range(rate, " Hz")
    return int(rate) if rate.is_integer() else rate


def _items(key: Key, value: object, what: str) -> Sequence[Any]:
    if not isinstance(value, list | tuple) or not value:
        raise SpecError(f"expected a list of {what}, not {quoted(value)}")
    if len(value) > key.high:
        raise SpecError(f"{len(value)} {what} are above the limit of {key.high:.10g}")
    return value


def _edges(key: Key, value: object) -> units.Quantity | tuple[units.Quantity, ...]:
    if not isinstance(value, list | tuple):
        return units.parse_frequency(value)
    edges = tuple(units.parse_frequency(edge) for edge in _items(key, value, "frequencies"))
    return edges if len(edges) > 1 else edges[0]


def _numbers(key: Key, value: object) -> tuple[float, ...]:
    items = [value] if isinstance(value, int | float) else _items(key, value, "numbers")
    # A finite float is taken as it is: an impulse response has a hundred thousand of them.
    return tuple(item if type(item) is float and item - item == 0 else units.parse_number(item) for item in items)


def _sections(key: Key, value: object) -> tuple[tuple[float, ...], ...]:
    if isinstance(value, list | tuple) and len(value) == 6 and isinstance(value[0], int | float):
        value = [value]
    if isinstance(value, list | tuple) and len(value) > key.high:
        raise SpecError(f"{len(value)} sections are above the limit of {key.high:.10g} (order {limits.MAX_ORDER})")
    rows = [row.tolist() if hasattr(row, "tolist") else row for row in _items(key, value, "sections")]
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list | tuple) or len(row) != 6:
            raise SpecError(f"section {number} must be six numbers, b0 b1 b2 a0 a1 a2, not {quoted(row)}")
    return tuple(tuple(units.parse_number(item) for item in row) for row in rows)


def _band(value: object) -> Band:
    if isinstance(value, Band):
        return value
    table = known_keys(value, BAND_KEYS, "a band")
    for name in BAND_KEYS[:3]:
        if name not in table:
            raise SpecError(f"every band needs {name!r}, as in {{from = 0, to = 500, level = 1}}")
    level, weight = units.parse_number(table["level"]), units.parse_number(table.get("weight", 1))
    if not 0 <= level <= 1e6:
        raise SpecError(f"a band's level is linear, from 0 to 1e6 (0 stops, 1 passes), not {level:g}")
    if not 1e-12 <= weight <= 1e12:
        raise SpecError(f"a band's weight must be from 1e-12 to 1e12, not {weight:g}")
    return Band(units.parse_frequency(table["from"]), units.parse_frequency(table["to"]), level, weight)


def _channel(value: object) -> Channel:
    if isinstance(value, str) and not value.strip().isdigit():
        return cast(Channel, parse_word(value, SIDES))
    return _integer(CHANNELS, value)


def _channels(key: Key, value: object) -> Channel | tuple[Channel, ...]:
    if not isinstance(value, list | tuple):
        return _channel(value)
    channels = tuple(dict.fromkeys(map(_channel, _items(key, value, "channels"))))
    return channels if len(channels) > 1 else channels[0]


def _points(key: Key, value: object) -> tuple[tuple[float, float], ...]:
    points: list[tuple[float, float]] = []
    for number, item in enumerate(_items(key, value, "points"), 1):
        pair = item.tolist() if hasattr(item, "tolist") else item
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise SpecError(f"point {number} must be a frequency and a level, as in [1000, -3], not {quoted(pair)}")
        hertz, level = units.parse_frequency(pair[0]), units.parse_decibels(pair[1])
        if isinstance(hertz, str) or hertz == 0:
            raise SpecError(f"point {number} needs a frequency in Hz or kHz, above 0 Hz, not {quoted(pair[0])}")
        if points and hertz <= points[-1][0]:
            raise SpecError(f"the frequencies must rise, but point {number} is at {units.format_hertz(hertz)}")
        points.append((hertz, GAIN.within_range(level, " dB")))
    return tuple(points)


def _root(value: object) -> Root:
    if isinstance(value, Root):
        value = value._asdict()
    table = known_keys(value, Root._fields, "a pole or a zero")
    if len(table) < len(Root._fields):
        raise SpecError("each needs a radius and a frequency, as in {radius = 0.98, frequency = 700}")
    radius = units.parse_number(table["radius"])
    if not 0 <= radius <= limits.MAX_RADIUS:
        raise SpecError(f"a radius is from 0 to 1e15, not {radius:g}; a negative root is at half the sample rate")
    return Root(radius, units.parse_frequency(table["frequency"]))


def _roots(key: Key, value: object) -> tuple[Root, ...]:
    return () if value in ([], ()) else tuple(map(_root, _items(key, value, key.name)))


_PARSERS: dict[Kind, Callable[[Key, Any], Any]] = {
    "word": lambda key, value: parse_word(value, key.choices),
    "switch": _switch,
    "integer": _integer,
    "number": lambda key, value: key.within_range(units.parse_number(value)),
    "decibels": lambda key, value: key.within_range(units.parse_decibels(value), " dB"),
    "tolerance": _tolerance,
    "rate": _rate,
    "edges": _edges,
    "numbers": _numbers,
    "sections": _sections,
    "channels": _channels,
    "duration": lambda key, value: units.parse_duration(value),
    "points": _points,
    "roots": _roots,
    "bands": lambda key, value: tuple(_band(band) for band in _items(key, value, "bands")),
}


def plain(value: Any) -> Any:
    """A parsed value as TOML or JSON holds it."""
    if isinstance(value, Band):
        return dict(zip(BAND_KEYS, map(plain, value), strict=True))
    if isinstance(value, Root):
        return dict(zip(Root._fields, map(plain, value), strict=True))
    if isinstance(value, tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return int(value)
    return value


def _table(*keys: Key) -> Mapping[str, Key]:
    return {key.name: key for key in keys}


WindowName = Literal["rectangular", "bartlett", "triangular", "hann", "hamming", "blackman", "kaiser", "chebyshev"]
TransformName = Literal["bilinear", "impulse", "step", "matched"]
Rounding = Literal["nearest", "floor", "toward-zero"]
Overflow = Literal["saturate", "wrap"]
Dither = Literal["none", "triangular"]
Structure = Literal["cascade-df1", "cascade-df2", "cascade-df2t", "direct-df1", "direct-df2", "parallel"]
WINDOWS: tuple[WindowName, ...] = get_args(WindowName)
TRANSFORMS: tuple[TransformName, ...] = get_args(TransformName)
ROUNDINGS: tuple[Rounding, ...] = get_args(Rounding)
STRUCTURES: tuple[Structure, ...] = get_args(Structure)

SAMPLE_RATE = Key("sample_rate", "rate", "Samples a second", low=limits.MIN_SAMPLE_RATE, high=limits.MAX_SAMPLE_RATE)
CHANNELS = Key("channels", "integer", "How many channels", low=1, high=limits.MAX_CHANNELS)
GAIN = Key("gain", "decibels", "Boost or cut in dB", low=-200, high=200, default=0.0)

FILTER_KEYS = _table(
    Key("method", "word", "How the filter is designed", tuple(METHODS)),
    Key("band", "word", "Which frequencies pass", ALL_BANDS),
    Key("window", "word", "The taper on the ideal impulse response", WINDOWS),
    Key("order", "integer", "The number of poles", low=1, high=limits.MAX_ORDER),
    Key("taps", "integer", "The length of the impulse response", low=1, high=limits.MAX_TAPS),
    Key("cutoff", "edges", "Where the response turns", high=2),
    Key("passband", "edges", "The edge of what passes", high=2),
    Key("stopband", "edges", "The edge of what is stopped", high=2),
    Key("bands", "bands", "Each band's edges, linear level and weight", high=limits.MAX_BANDS),
    Key("ripple", "tolerance", "Passband variation: dB peak to peak, or %", low=1e-9, high=100),
    Key("attenuation", "tolerance", "Stopband depth: dB, or %", low=1e-3, high=limits.MAX_DECIBELS),
    Key("q", "number", "Sharpness; 0.707 is flat", low=1e-3, high=1e5, default=0.5**0.5),
    Key("bandwidth", "number", "The width in octaves, in place of Q", low=1e-4, high=12, since_format=2),
    Key("points", "points", "The curve, as pairs of Hz and dB", high=limits.MAX_CURVE_POINTS, since_format=2),
    Key(
        "sections",
        "integer",
        "How many peaks and shelves",
        low=1,
        high=limits.MAX_FITTED_SECTIONS,
        default=10,
        since_format=2,
    ),
    Key("poles", "roots", "Each pole's radius and frequency", high=limits.MAX_ORDER, default=(), since_format=2),
    Key("zeros", "roots", "Each zero's radius and frequency", high=limits.MAX_ORDER, default=(), since_format=2),
    GAIN,
    Key("invert", "switch", "Reverse the polarity", default=False, since_format=2),
    Key("delay", "duration", "How late the sound is, in ms or samples", since_format=2),
    Key("beta", "number", "Kaiser's shape: more gives lower sidelobes", low=0, high=100),
    Key("sidelobe", "decibels", "How far down the window's sidelobes are", low=1, high=limits.MAX_DECIBELS),
    Key("normalize", "switch", "Rescale for a passband gain of exactly 1", default=False),
    Key("samples", "numbers", "Amplitudes from 0 Hz upward", high=limits.MAX_TAPS // 2 + 1),
    Key("transition_samples", "integer", "Free samples between the bands", low=0, high=4, default=0),
    Key("grid", "integer", "1 has a sample at 0 Hz; 2 is offset by half a bin", low=1, high=2, default=1),
    Key("phase", "word", "Linear phase, or the least delay", ("linear", "minimum"), default="linear"),
    Key("b", "numbers", "Numerator coefficients", high=limits.MAX_RESPONSE_TAPS),
    Key("a", "numbers", "Denominator coefficients", high=limits.MAX_TAPS),
    Key("sos", "sections", "Rows of b0 b1 b2 a0 a1 a2", high=limits.MAX_ORDER // 2),
    Key("transform", "word", "From the analog prototype to a digital filter", TRANSFORMS, default="bilinear"),
    Key("prewarp", "switch", "Undo the bilinear warping at the edges", default=True),
    Key("match", "word", "The edge that is met exactly", ("passband", "stopband"), default="passband"),
    replace(SAMPLE_RATE, name="response_rate", help="The rate of b, if it is to be resampled", since_format=2),
    Key("channel", "channels", "Which channels it filters", high=limits.MAX_CHANNELS, since_format=2),
    Key("enabled", "switch", "Whether the filter runs", default=True),
)

QUANTIZATION_KEYS = _table(
    Key("coefficient_bits", "integer", "Word length of the coefficients", low=2, high=32),
    Key("signal_bits", "integer", "Word length of the converters", low=1, high=32),
    Key("arithmetic_bits", "integer", "Word length of every stored value", low=4, high=32),
    Key("coefficient_rounding", "word", "How coefficients are rounded", ROUNDINGS, default="nearest"),
    Key("rounding", "word", "How the signal and the arithmetic are rounded", ROUNDINGS, default="nearest"),
    Key("overflow", "word", "What a value past full scale becomes", get_args(Overflow), default="saturate"),
    Key("dither", "word", "Noise added before rounding", get_args(Dither), default="none"),
    Key("structure", "word", "How an IIR filter is wired", STRUCTURES, default="cascade-df1"),
    Key("optimize", "switch", "Design for the word length, and not only round to it", default=False, since_format=2),
)
