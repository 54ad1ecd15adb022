"""The presets of desktop equalizers: EasyEffects (once PulseEffects) and Peace."""

import configparser
import re

from rtfilter.errors import RtfilterError
from rtfilter.formats.importers import Imported, Source
from rtfilter.formats.importers.impulse_response import add_response, audio_frames
from rtfilter.formats.importers.parts import Channels, Parts, biquad
from rtfilter.formats.importers.referred import find_referred
from rtfilter.formats.importers.settings import Settings, load_json
from rtfilter.spec import limits
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.keys import SIDES
from rtfilter.spec.methods import GAIN_BANDS
from rtfilter.spec.units import parse_number
from rtfilter.spec.words import quoted

_BANDS = {"bell": "peak", "peak": "peak", "hipass": "highpass", "lopass": "lowpass", "hishelf": "highshelf"}
_BANDS |= {"loshelf": "lowshelf", "notch": "notch", "allpass": "allpass", "bandpass": "bandpass"}
_PEACE_BANDS = {0: "peak", 14: "lowshelf", 15: "highshelf"}
_PEACE_CURE = "import the peace.txt that Peace writes into Equalizer APO's config folder"
_MOST_PEACE_LINES = 10_000


def read_easyeffects(source: Source) -> Imported:
    top, parts = Settings(load_json(source.text)), Parts()
    side = top.table("output") if top.has("output") else top.table("input")
    order = side.items("plugins_order", limits.MAX_FILTERS) if side.has("plugins_order") else side.keys()
    for name in (each for each in order if isinstance(each, str) and each != "blocklist"):
        plugin, kind = side.table(name), name.partition("#")[0]
        if plugin.switch("bypass") or not plugin.switch("state", default=True) or not side.has(name):
            continue
        if kind not in ("equalizer", "convolver"):
            parts.notes.append(f"the plugin {quoted(name)} is not supported and is left out")
            continue
        try:
            parts.add_gain(plugin.number("input-gain", 0) + plugin.number("output-gain", 0))
            if kind == "equalizer":
                _add_equalizer(parts, plugin)
            else:
                _add_convolver(parts, plugin, source)
        except RtfilterError as error:
            raise RtfilterError(f"{quoted(name)}: {error}") from None
    return parts.finish(sample_rate=source.sample_rate)


def _add_equalizer(parts: Parts, plugin: Settings) -> None:
    for key in ("balance", "pitch-left", "pitch-right"):
        if plugin.number(key, 0):
            parts.notes.append(f"the equalizer's {key} is not supported and is left out")
    if plugin.word("mode", "iir") != "iir":
        parts.notes.append("the equalizer is imported as biquads, whose phase is not that of its mode")
    sides: dict[str, Channels] = {side: frozenset([at]) for at, side in enumerate(SIDES)}
    for side, channels in (sides if plugin.switch("split-channels") else {"left": None}).items():
        table = plugin.table(side) if plugin.has(side) else plugin
        count = min(int(plugin.number("num-bands", len(table.keys()))), len(table.keys()))
        bands = [table.table(f"band{at}") for at in range(count) if table.has(f"band{at}")]
        any_solo = any(band.switch("solo") for band in bands)
        for band in bands:
            if spec := _band(band, parts.notes):
                silent = band.switch("mute") or (any_solo and not band.switch("solo"))
                parts.add(spec.replace(enabled=False) if silent else spec, channels)


def _band(band: Settings, notes: list[str]) -> FilterSpec | None:
    kind = band.word("type", "bell")
    if kind not in _BANDS:
        notes += (
            [] if kind == "off" else [f"a band of type {quoted(band.text('type'))} is not supported and is left out"]
        )
        return None
    if not band.word("mode", "apo").startswith("apo"):
        notes.append(
            f"bands of mode {quoted(band.text('mode'))} become biquads of the same frequency, gain and Q, "
            "as in mode 'APO (DR)'; their skirts differ"
        )
        if band.word("slope", "x1") != "x1":
            notes.append(f"a band's slope of {quoted(band.text('slope'))} is not supported, and is read as x1")
    gain = band.number("gain", 0) if _BANDS[kind] in GAIN_BANDS else None
    return biquad(_BANDS[kind], band.number("frequency"), q=band.number("q", 0) or None, gain=gain)


def _add_convolver(parts: Parts, plugin: Settings, source: Source) -> None:
    name = plugin.text("kernel-path", "")
    if plugin.has("kernel-name"):
        name = f"../irs/{plugin.text('kernel-name')}.irs"  # beside the folder of presets
    if name:
        add_response(parts, *audio_frames(find_referred(name, source.path, parts.notes), parts.notes), None)
    if plugin.switch("autogain") or plugin.number("ir-width", 100) != 100:
        parts.notes.append("the convolver's autogain and stereo width are not supported and are left out")


def read_peace(source: Source) -> Imported:
    """The peaks and shelves of the sliders for all loudspeakers. Whatever else Peace can do is refused."""
    sections = _ini_sections(source.text)
    general, parts = sections.get("general", {}), Parts()
    beyond = [name for name in sections if re.fullmatch(r"(gains|filters)\d+|commands\d*|disabled\d*", name)]
    if any(value not in ("", "0") for name in beyond for value in sections[name].values()):
        raise RtfilterError(
            f"this Peace preset has commands, or sliders for one speaker or switched off; {_PEACE_CURE}"
        )
    if any("graphic" in key and value != "0" for key, value in general.items()):
        raise RtfilterError(f"this Peace preset is in graphic mode; {_PEACE_CURE}")
    if others := [key for key, value in general.items() if key not in ("preamp", "description") and value != "0"]:
        parts.notes.append(f"these settings of Peace are left out: {', '.join(map(quoted, others[:8]))}")

    def number(section: str, key: str, default: float) -> float:
        return parse_number(sections.get(section, {}).get(key, "").replace(",", ".") or default)

    parts.add_gain(number("general", "preamp", 0))
    for slider in (key.removeprefix("frequency") for key in sections.get("frequencies", {})):
        band = _PEACE_BANDS.get(int(number("filters", f"filter{slider}", 0)))
        if band is None:
            raise RtfilterError(f"slider {quoted(slider)} of this Peace preset is not a peak or a shelf; {_PEACE_CURE}")
        if gain := number("gains", f"gain{slider}", 0):
            hertz, q = number("frequencies", f"frequency{slider}", 0), number("qualities", f"quality{slider}", 1.41)
            parts.add(biquad(band, hertz, q=q, gain=gain))
    return parts.finish(sample_rate=source.sample_rate)


def _ini_sections(text: str) -> dict[str, dict[str, str]]:
    lines = [line.strip().strip('",;') for line in text.lower().replace("−", "-").split("\n", _MOST_PEACE_LINES)]
    start = next((at for at, line in enumerate(lines) if line.startswith("[")), 0)
    parser = configparser.RawConfigParser(strict=False, delimiters="=", allow_no_value=True)
    try:
        if len(lines) > _MOST_PEACE_LINES or max(map(len, lines)) > _MOST_PEACE_LINES:
            raise configparser.Error
        parser.read_string("\n".join(" ".join(line.split()) for line in lines[start:]))
    except configparser.Error:
        raise RtfilterError(f"this Peace preset is damaged or far too large; {_PEACE_CURE}") from None
    return {name: {key: value or "" for key, value in parser.items(name)} for name in parser.sections()}
