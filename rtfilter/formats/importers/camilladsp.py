"""A CamillaDSP configuration: the filters that its pipeline runs, each on its channels."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import yaml

from rtfilter.chain import Floats
from rtfilter.errors import RtfilterError
from rtfilter.formats.importers import Imported, NotUnderstood, Source, remarks
from rtfilter.formats.importers.impulse_response import audio_frames, check_response, raw_taps
from rtfilter.formats.importers.number_rows import read_column
from rtfilter.formats.importers.parts import Channels, Parts, biquad, shelf_q, ten_digits
from rtfilter.formats.importers.referred import find_referred, is_empty
from rtfilter.formats.importers.settings import Settings
from rtfilter.formats.presets.toml_file import LongLists
from rtfilter.formats.text import MAX_LONG_BYTES, decode, read_bytes
from rtfilter.spec import limits
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.keys import SAMPLE_RATE
from rtfilter.spec.methods import GAIN_BANDS
from rtfilter.spec.words import quoted

Specs = list[FilterSpec] | None  # None for a type that is not supported

# This loader makes only tables, lists and text, and it neither merges nor copies what an alias points at.
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_DEEPEST, _MOST_VALUES, _MOST_STEPS = 20, 200_000, 10_000

_BANDS = {name: name for name in ("lowpass", "highpass", "bandpass", "notch", "allpass", "lowshelf", "highshelf")}
_BANDS["peaking"] = "peak"
_CROSSOVER = re.compile("(butterworth|linkwitzriley)(lowpass|highpass)")
_FIVE_POINTS = {"ls": "lowshelf", "p1": "peak", "p2": "peak", "p3": "peak", "hs": "highshelf"}
_RAW = {"float32le": "float32", "f32le": "float32", "float64le": "float64", "f64le": "float64", "s16le": "int16"}
_RAW |= {"s24le3": "int24", "s243le": "int24", "s32le": "int32"}
_MILLISECONDS = {"ms": 1.0, "us": 1e-3, "s": 1e3, "mm": 1 / 343}


def read_camilladsp(source: Source) -> Imported:
    lists = LongLists()
    top = Settings(_load(lists.lift(source.text)))
    if not top.table("filters").keys() and not top.has("pipeline"):
        raise NotUnderstood("it is YAML, but has no filters of CamillaDSP")
    devices = top.table("devices")
    stated = SAMPLE_RATE.parse(devices.number("samplerate")) if devices.has("samplerate") else None
    rate = stated or remarks.stated_rate(source.head.partition("\n")[0]) or source.sample_rate
    reader = _Reader(source, top, lists, rate)
    if top.has("pipeline"):
        for step in top.items("pipeline", _MOST_STEPS):
            reader.add_step(Settings(step))
    else:
        reader.add_filters(top.table("filters").keys(), None)
        reader.parts.notes.append("the file has no pipeline, so all its filters are run, on every channel")
    return reader.parts.finish(top.text("title", ""), rate)


def _load(text: str) -> Any:
    if len(text) > limits.MAX_TEXT_BYTES:
        raise RtfilterError("the file is above the limit of 16 MB, not counting long lists of taps")
    try:
        depth = 0
        for count, event in enumerate(yaml.parse(text, _LOADER)):  # building a deep tree would overflow the C stack
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if depth > _DEEPEST or count > _MOST_VALUES:
                raise RtfilterError(f"the YAML is above the limit of {_MOST_VALUES} values, nested {_DEEPEST} deep")
        return yaml.load(text, _LOADER)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or "a character is not allowed"
        raise RtfilterError(f"{f'line {mark.line + 1}: ' if mark else ''}the YAML is not valid: {problem}") from None


class _Reader:
    def __init__(self, source: Source, top: Settings, lists: LongLists, rate: float | None) -> None:
        self.parts = Parts()
        self._source, self._top, self._lists, self._rate = source, top, lists, rate
        capture = top.table("devices").table("capture")
        self._channel_count = int(capture.number("channels", 0))
        self._steps = 0

    def add_step(self, step: Settings) -> None:
        kind = step.word("type")
        if step.switch("bypassed"):
            return
        if kind == "filter":
            self.add_filters(step.items("names", _MOST_STEPS), self._channels(step))
        elif kind != "mixer" or not self._add_mixer(self._top.table("mixers").table(step.text("name"))):
            what = f"the {kind} {quoted(step.text('name', ''))}"
            self.parts.notes.append(f"{what} is not supported and is left out; each channel is filtered as it comes in")

    def _channels(self, step: Settings) -> Channels:
        if not step.has("channel") and not step.has("channels"):
            return None
        numbers = [step.number("channel")] if step.has("channel") else step.numbers("channels", limits.MAX_CHANNELS)
        channels = frozenset(map(int, numbers))
        if not channels <= set(range(limits.MAX_CHANNELS)):
            raise RtfilterError(f"a channel is a number from 0 to {limits.MAX_CHANNELS - 1}")
        every = len(channels) == self._channel_count > max(channels, default=math.inf)
        return None if every else channels

    def _add_mixer(self, mixer: Settings) -> bool:
        """Adds the gains of a mixer that leaves each channel in its place; False if it is of another kind."""
        self._channel_count = int(mixer.table("channels").number("out", 0))
        gains = {}
        for mapping in map(Settings, mixer.items("mapping", limits.MAX_CHANNELS)):
            sources = [Settings(each) for each in mapping.items("sources", limits.MAX_CHANNELS)]
            sources = [each for each in sources if not each.switch("mute") and not mapping.switch("mute")]
            if [each.number("channel") for each in sources] != [mapping.number("dest")]:
                return False
            gains[int(mapping.number("dest"))] = sources[0]
        if not gains or sorted(gains) != list(range(min(self._channel_count, limits.MAX_CHANNELS + 1))):
            return False
        for channel, settings in gains.items():
            self._add_gain(settings, frozenset([channel]))
        return True

    def add_filters(self, names: list[Any], channels: Channels) -> None:
        self._steps += len(names)
        if self._steps > _MOST_STEPS:
            raise RtfilterError(f"the filters are far above the limit of {limits.MAX_FILTERS} in a preset")
        for written in names if channels != frozenset() else ():
            name = self._filled_in(written if isinstance(written, str) else "")
            if not self._top.table("filters").has(name):
                raise RtfilterError(f"the pipeline names the filter {quoted(name)}, which is not defined")
            try:
                self._add(name, self._top.table("filters").table(name), channels)
            except RtfilterError as error:
                raise RtfilterError(f"filter {quoted(name)}: {error}") from None
            except (OverflowError, ZeroDivisionError):
                raise RtfilterError(f"filter {quoted(name)}: a parameter is out of range") from None

    def _filled_in(self, text: str) -> str:
        rate = self._rate or limits.DEFAULT_SAMPLE_RATE
        return text.replace("$samplerate$", f"{rate:.0f}").replace("$channels$", str(self._channel_count or 2))

    def _add(self, name: str, entry: Settings, channels: Channels) -> None:
        kind, given = entry.word("type"), entry.table("parameters")
        specs: Specs = []
        if kind == "gain":
            self._add_gain(given, channels)
        else:
            specs = self._convolution(given) if kind == "conv" else _READERS.get(kind, lambda _: None)(given)
        if specs is None:
            what = " ".join(filter(None, (entry.text("type"), given.text("type", ""))))
            self.parts.notes.append(f"filter {quoted(name)} is left out: its type, {quoted(what)}, is not supported")
        if kind == "delay" and given.switch("subsample"):
            self.parts.notes.append(f"filter {quoted(name)}: the delay is rounded to a whole sample")
        for spec in specs or ():
            self.parts.add(spec, channels)

    def _add_gain(self, given: Settings, channels: Channels) -> None:
        if given.switch("mute"):
            self.parts.add_factor(0, channels)
        elif given.word("scale", "db") == "linear":
            self.parts.add_factor(given.number("gain", 1) * (-1 if given.switch("inverted") else 1), channels)
        else:
            self.parts.add_gain(given.number("gain", 0), channels, given.switch("inverted"))

    def _convolution(self, given: Settings) -> Specs:
        kind, made_for = given.word("type"), self._rate
        if kind == "values":
            values = given.items("values", limits.MAX_RESPONSE_TAPS)
            lifted = self._lists.lists.get(values[0]) if values and isinstance(values[0], str) else None
            taps = np.array(lifted or given.numbers("values", limits.MAX_RESPONSE_TAPS), dtype=float)
        elif kind in ("wav", "raw", "file"):
            path = find_referred(self._filled_in(given.text("filename")), self._source.path, self.parts.notes)
            if kind == "wav":
                frames, made_for = audio_frames(path, self.parts.notes)
                if not 0 <= given.number("channel", 0) < frames.shape[1]:
                    raise RtfilterError(f"{quoted(path.name)} has no channel {given.number('channel'):g}")
                taps = frames[:, int(given.number("channel", 0))]
            else:
                taps = check_response(_raw(b"" if is_empty(path) else read_bytes(path, MAX_LONG_BYTES), given))
        else:
            return [] if kind == "dummy" else None
        return [FilterSpec(method="coefficients", b=taps, response_rate=made_for if len(taps) > 1 else None)]


def _raw(data: bytes, given: Settings) -> Floats:
    name = given.word("format", "text")
    skip, count = (max(int(given.number(key, 0)), 0) for key in ("skip_bytes_lines", "read_bytes_lines"))
    if name == "text":
        text = decode(data, "its file", words_matter=False)
        start = sum(len(line) + 1 for line in text.split("\n", min(skip, limits.MAX_RESPONSE_TAPS))[:skip])
        return np.array(read_column(text, start)[: count or None])
    data = data[skip:][: count or None]
    if name in ("s24le", "s244rjle") and len(data) % 4 == 0:  # three bytes, and a fourth of padding
        return raw_taps(np.frombuffer(data, np.uint8).reshape(-1, 4)[:, :3].tobytes(), "int24")
    if name not in _RAW:
        raise RtfilterError(f"the format {quoted(given.text('format'))} is not known")
    return raw_taps(data, _RAW[name])


def _resonance(given: Settings, frequency: str, q: str) -> list[float]:
    omega = math.tau * given.number(frequency)
    return [1.0, omega / given.number(q), omega**2]


def _biquad(given: Settings) -> Specs:
    kind = given.word("type")
    if kind == "free":
        b0, b1, b2, a1, a2 = map(given.number, ("b0", "b1", "b2", "a1", "a2"))
        return [FilterSpec(method="coefficients", sos=[[b0, b1, b2, 1, a1, a2]])]
    if kind == "linkwitztransform":
        actual, target = (_resonance(given, f"freq_{end}", f"q_{end}") for end in ("act", "target"))
        return [FilterSpec(method="analog", b=actual, a=target)]
    if (band := _BANDS.get(kind.removesuffix("fo"))) is None:
        return None
    keys: dict[str, float] = {"gain": given.number("gain")} if band in GAIN_BANDS else {}
    if kind.endswith("fo"):
        keys["order"] = 1
    elif given.has("slope"):
        keys["q"] = shelf_q(given.number("gain"), given.number("slope"))
    else:
        width = "bandwidth" if given.has("bandwidth") else "q"
        keys[width] = given.number(width)
    return [biquad(band, given.number("freq"), **keys)]


def _combo(given: Settings) -> Specs:
    kind, number = given.word("type"), given.number
    if crossover := _CROSSOVER.fullmatch(kind):
        return [FilterSpec(method=crossover[1], band=crossover[2], order=number("order"), cutoff=number("freq"))]
    if kind == "tilt":
        half = number("gain") / 2
        return [biquad("lowshelf", 110, q=0.35, gain=-half), biquad("highshelf", 3500, q=0.35, gain=half)]
    if kind == "fivepointpeq":
        points = _FIVE_POINTS.items()
        return [biquad(band, number(f"f{at}"), q=number(f"q{at}"), gain=number(f"g{at}")) for at, band in points]
    if kind != "graphicequalizer":
        return None
    low, high, gains = number("freq_min", 20), number("freq_max", 20_000), given.numbers("gains", 1000)
    if not 0 < low < high:
        raise RtfilterError("freq_min must be between 0 Hz and freq_max")
    octaves = math.log2(high / low) / len(gains)
    bands = [(ten_digits(low * 2 ** ((at + 0.5) * octaves)), gain) for at, gain in enumerate(gains) if gain]
    return [biquad("peak", centre, bandwidth=ten_digits(octaves), gain=gain) for centre, gain in bands]


def _delay(given: Settings) -> Specs:
    delay, unit = given.number("delay"), given.word("unit", given.word("delay_unit", "ms"))
    if unit in _MILLISECONDS:
        delay, unit = ten_digits(delay * _MILLISECONDS[unit]), "ms"
    return [FilterSpec(method="delay", delay=f"{delay} {unit}")] if delay else []


def _difference_equation(given: Settings) -> Specs:
    b, a = (given.numbers(side, limits.MAX_TAPS) or [1.0] for side in "ba")
    return [FilterSpec(method="coefficients", b=b, a=[1.0, *a[1:]])]  # CamillaDSP takes a0 to be 1


_READERS: dict[str, Callable[[Settings], Specs]] = {
    "biquad": _biquad,
    "biquadcombo": _combo,
    "delay": _delay,
    "diffeq": _difference_equation,
}
