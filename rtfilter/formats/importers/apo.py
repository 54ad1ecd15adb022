"""Equalizer APO's configuration text, which REW and AutoEq write too."""

import os
import re
from pathlib import Path

from rtfilter.errors import RtfilterError
from rtfilter.formats.importers import Imported, Source, remarks
from rtfilter.formats.importers.apo_filters import read_filter
from rtfilter.formats.importers.curve_table import curve_points
from rtfilter.formats.importers.impulse_response import add_response, audio_frames
from rtfilter.formats.importers.parts import Channels, Parts
from rtfilter.formats.importers.referred import find_referred, is_empty
from rtfilter.formats.text import decode, one_line, read_bytes
from rtfilter.spec import limits
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.units import parse_decibels, parse_number
from rtfilter.spec.words import quoted

_UNSUPPORTED = ("copy", "vstplugin", "loudnesscorrection", "eval", "stage")
_COMMAND = re.compile(r"(filter)[ \d]*+:?\s*+((?:on|off)\b.*)|([a-z]++)[ \d]*+:(.*)|(preamp) (.*)")
# The order of the loudspeakers in a 7.1 stream, which starts as a stereo or a 5.1 stream does.
_CHANNELS = {"l": 0, "r": 1, "c": 2, "lfe": 3, "sub": 3, "rl": 4, "rr": 5, "sl": 6, "sr": 7}
_CHANNELS |= {str(number + 1): number for number in range(limits.MAX_CHANNELS)}
_DEEPEST, _MOST_FILES, _MOST_LINES = 8, 100, 100_000


def read_apo(source: Source) -> Imported:
    reader = _Reader()
    reader.read_file(source.text, source.path)
    stated = remarks.stated_rate(source.head) if remarks.is_own_export(source.head) else None
    return reader.parts.finish(remarks.stated_name(source.head), stated or source.sample_rate)


def _decimal_points(text: str) -> str:
    return re.sub(r",(?=\d)", ".", text)


class _Reader:
    def __init__(self) -> None:
        self.parts = Parts()
        self._open: list[Path] = []  # the file being read, after those that include it
        self._place = ""
        self._files = self._lines = self._characters = 0
        self._conditions = 0
        self._channels: Channels = None
        self._device: str | None = None  # the one that is imported
        self._other_device = False

    def _note(self, note: str) -> None:
        self.parts.notes.append(f"{self._place}: {note}")

    def read_file(self, text: str, path: Path) -> None:
        self._lines, self._characters = self._lines + text.count("\n"), self._characters + len(text)
        if self._lines > _MOST_LINES or self._characters > limits.MAX_TEXT_BYTES:
            raise RtfilterError(
                f"the text is above the limit of {_MOST_LINES} lines or 16 MB, with all that it includes"
            )
        where = f"{one_line(path.name)}, " if self._open else ""
        self._open.append(path)
        for number, line in enumerate(text.split("\n"), 1):
            self._place = f"{where}line {number}"
            try:
                self._read_line(line)
            except RtfilterError as error:
                raise RtfilterError(f"{where}line {number}: {error}") from None
            except (OverflowError, ZeroDivisionError):
                raise RtfilterError(f"{where}line {number}: the gain, slope or bandwidth is out of range") from None
        self._open.pop()

    def _read_line(self, written: str) -> None:
        line = " ".join(written.partition("#")[0].replace("−", "-").split()).strip('",; ')
        found = _COMMAND.fullmatch(line.lower())
        command, rest = (part.strip() for part in found.groups() if part is not None) if found else ("", "")
        if command == "if":
            self._conditions += 1
            self._note(f"{quoted(line)} is not supported, so everything up to its EndIf is left out")
        elif command == "endif":
            self._conditions = max(self._conditions - 1, 0)
        elif self._conditions:
            return
        elif command == "device":
            self._select_device(rest, line)
        elif self._other_device:
            return
        elif command == "channel":
            self._select_channels(rest)
        elif command == "include":
            self._include(self._referred(written))
        elif self._channels != frozenset():
            self._add(command, rest, line, written)

    def _add(self, command: str, rest: str, line: str, written: str) -> None:
        if command == "preamp":
            self.parts.add_gain(parse_decibels(_decimal_points(rest)), self._channels)
        elif command == "filter" and rest.startswith(("on", "off")):
            if spec := read_filter(rest, self._note):
                self.parts.add(spec, self._channels)
        elif command == "delay":
            self.parts.add(FilterSpec(method="delay", delay=_decimal_points(rest)), self._channels)
        elif command == "graphiceq":
            self._add_curve(rest)
        elif command == "convolution":
            add_response(self.parts, *audio_frames(self._referred(written), self.parts.notes), self._channels)
        elif command in _UNSUPPORTED or re.search(r"\bfc ?\d", line.lower()):
            self._note(f"{quoted(line)} is not supported and is left out")

    def _select_device(self, rest: str, line: str) -> None:
        names = [name.strip() for name in rest.split(";")]
        if "all" in names:
            self._other_device = False
            return
        self._device = self._device or names[0]
        self._other_device = self._device not in names
        if self._other_device:
            self._note(f"the lines under {quoted(line)} are left out, since a preset is for one device")
        else:
            self._note(f"{quoted(line)} is not supported; the lines under it apply to every device")

    def _select_channels(self, rest: str) -> None:
        names = re.sub("[,;]", " ", rest).split()
        if "all" in names or not names:
            self._channels = None
            return
        for name in set(names) - _CHANNELS.keys():
            self._note(f"channel {quoted(name.upper())} is not supported, so its filters are left out")
        self._channels = frozenset(_CHANNELS[name] for name in names if name in _CHANNELS)

    def _add_curve(self, text: str) -> None:
        if text.count(" ") > 20 * limits.MAX_CURVE_POINTS:
            raise RtfilterError(f"the points are far above the limit of {limits.MAX_CURVE_POINTS}")
        # Equalizer APO takes commas for decimal points only in a line that has no point.
        numbers = [
            parse_number(each) for each in re.findall(r'[^\s;,"]+', text if "." in text else _decimal_points(text))
        ]
        if len(numbers) % 2:
            raise RtfilterError("GraphicEQ takes pairs of a frequency and a gain, as in 25 -1.5; 40 0")
        if numbers:
            points = curve_points(numbers[::2], numbers[1::2], self.parts.notes)
            self.parts.add(FilterSpec(method="curve", points=points), self._channels)

    def _referred(self, line: str) -> Path:
        self._files += 1
        if self._files > _MOST_FILES:
            raise RtfilterError(f"the files that are referred to are above the limit of {_MOST_FILES}")
        name = re.split(r"\s#", line.partition(":")[2], maxsplit=1)[0].strip().strip('",; \t')
        return find_referred(name, self._open[-1], self.parts.notes)

    def _include(self, path: Path) -> None:
        if os.path.realpath(path) in map(os.path.realpath, self._open):
            raise RtfilterError(f"{quoted(path.name)} includes itself, in a cycle; remove this line")
        if len(self._open) > _DEEPEST:
            raise RtfilterError(f"the includes are nested above the limit of {_DEEPEST} deep")
        if not is_empty(path):
            selection = self._channels, self._other_device  # which an included file changes only for itself
            self.read_file(decode(read_bytes(path), path, words_matter=False), path)
            self._channels, self._other_device = selection
