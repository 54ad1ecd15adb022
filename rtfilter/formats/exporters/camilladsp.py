"""The ``filters`` and ``pipeline`` sections of a CamillaDSP configuration."""

import json
import math
from itertools import groupby
from typing import NamedTuple

from rtfilter.chain import Chain, Filter
from rtfilter.formats.exporters.linear import as_bytes, is_skipped, losses, number, plain_tap, title, wrapped
from rtfilter.formats.exporters.table import Exported
from rtfilter.spec.filter import channels_of

_WIDEST_GAIN = 150  # dB, the range of its Gain filter
_COLUMNS = {"b0": 0, "b1": 1, "b2": 2, "a1": 4, "a2": 5}


class _Entry(NamedTuple):
    name: str
    kind: str
    parameters: list[str]
    channels: frozenset[int] | None = None


def write_camilladsp(chain: Chain) -> Exported:
    entries = [_gain("gain", chain.preset.gain)] if chain.preset.gain else []
    for index, each in enumerate(chain.filters, 1):
        entries += [entry._replace(channels=channels_of(each.spec)) for entry in _entries(f"filter_{index}", each)]
    lines = [
        f"# For CamillaDSP 3 or later. Add your own devices section, with samplerate: {chain.sample_rate}",
        f"title: {json.dumps(title(chain), ensure_ascii=False)}",  # a JSON string is a YAML string
        "filters:",
    ]
    entries = entries or [_gain("gain", 0)]
    for name, kind, parameters, _ in entries:
        lines += [f"  {name}:", f"    type: {kind}", "    parameters:", *(f"      {line}" for line in parameters)]
    lines.append("pipeline:")
    for channels, step in groupby(entries, lambda entry: entry.channels):
        lines += ["  - type: Filter", *([f"    channels: {sorted(channels)}"] if channels else []), "    names:"]
        lines += [f"      - {entry.name}" for entry in step]
    return Exported(as_bytes(lines), losses(chain))


def _entries(name: str, each: Filter) -> list[_Entry]:
    if is_skipped(each):
        return []
    if (tap := plain_tap(each)) and tap.delay and tap.gain == 1:
        return [_Entry(name, "Delay", [f"delay: {tap.delay}", "unit: samples", "subsample: false"])]
    if tap and not tap.delay and tap.gain:
        return [_gain(name, float(f"{20 * math.log10(abs(tap.gain)):.15g}"), tap.gain < 0)]
    if each.sos is None:
        assert each.taps is not None
        return [_values(name, list(map(number, each.taps)))]
    rows = [[f"{key}: {number(row[column])}" for key, column in _COLUMNS.items()] for row in each.sos]
    return [_Entry(f"{name}_section_{at}", "Biquad", ["type: Free", *row]) for at, row in enumerate(rows, 1)]


def _gain(name: str, decibels: float, inverted: bool = False) -> _Entry:
    if abs(decibels) > _WIDEST_GAIN:
        return _values(name, [number((-1 if inverted else 1) * 10 ** (decibels / 20))])
    return _Entry(name, "Gain", [f"gain: {number(decibels)}", *(["inverted: true"] if inverted else [])])


def _values(name: str, taps: list[str]) -> _Entry:
    return _Entry(name, "Conv", ["type: Values", "values: [", *wrapped(taps, 4, "  "), "  ]"])
