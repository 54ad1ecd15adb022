"""A PipeWire filter chain: its built-in nodes in series, as one path for every channel or a path for each."""

import json
import re
from collections.abc import Iterator
from typing import Any

from rtfilter.errors import RtfilterError
from rtfilter.formats.importers import Imported, Source
from rtfilter.formats.importers.impulse_response import audio_frames
from rtfilter.formats.importers.parts import Channels, Parts, biquad
from rtfilter.formats.importers.referred import find_referred
from rtfilter.formats.importers.settings import Settings
from rtfilter.spec import limits
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.methods import BIQUAD_BANDS, GAIN_BANDS
from rtfilter.spec.words import quoted

# Its files are JSON in which quotes and commas are optional, "=" may stand for ":", and "#" starts a comment.
_TOKEN = re.compile(r'#[^\n]*+|("(?:[^"\\\n]++|\\.)*+"|[][{}]|(?:[^\s"#:=,[\]{}]|(?<=\d),(?=\d))++)')
_BANDS = {f"bq{band}": band for band in BIQUAD_BANDS} | {"bqpeaking": "peak"}
_DEEPEST, _MOST_TOKENS, _MOST_NODES = 20, 200_000, 1000


def read_pipewire(source: Source) -> Imported:
    try:
        graph, parts = Settings(_graph(source.text.replace("−", "-"))), Parts()
        paths = _paths(graph)
        for at, path in enumerate(paths):
            for node in path:
                _add(parts, node, frozenset([at]) if len(paths) > 1 else None, source)
        return parts.finish(sample_rate=source.sample_rate)
    except RtfilterError as error:
        raise RtfilterError(f"this PipeWire configuration (libpipewire) cannot be imported: {error}") from None


def _graph(text: str) -> Any:
    tokens = []
    for found in _TOKEN.finditer(text):
        tokens.append(found[1])
        if len(tokens) > _MOST_TOKENS:
            raise RtfilterError(f"it is above the limit of {_MOST_TOKENS} words")
    starts = [at for at, token in enumerate(tokens) if token and token.strip('"').lower() == "filter.graph"]
    if len(starts) != 1:
        raise RtfilterError(f"it needs one filter.graph, and has {len(starts)}")
    rest = filter(None, tokens[starts[0] + 1 :])
    return _value(next(rest, ""), rest, 0)


def _value(token: str, rest: Iterator[str], depth: int) -> Any:
    if token in ("", "]", "}") or depth > _DEEPEST:
        raise RtfilterError("its brackets do not match, or are nested too deeply")
    if token not in "[{":
        try:
            return json.loads(token) if token.startswith('"') else token
        except ValueError:
            return token[1:-1]
    items = []
    while (inner := next(rest, "")) != ("]" if token == "[" else "}"):
        items.append(_value(inner, rest, depth + 1))
    if token == "[":
        return items
    if len(items) % 2 or not all(isinstance(key, str) for key in items[::2]):
        raise RtfilterError("a key has no value; put quotes round one that has a space")
    return {key.lower(): value for key, value in zip(items[::2], items[1::2], strict=True)}


def _paths(graph: Settings) -> list[list[Settings]]:
    """The nodes that each channel passes, in order."""
    nodes = {node.text("name", ""): node for node in map(Settings, graph.items("nodes", _MOST_NODES))}
    links = [Settings(link) for link in graph.items("links", _MOST_NODES)]
    following = dict(zip(*(_nodes_of([link.text(end) for link in links]) for end in ("output", "input")), strict=True))
    ports = [_nodes_of(graph.items(side, limits.MAX_CHANNELS)) for side in ("inputs", "outputs")]
    paths = []
    for name in ports[0] or list(nodes)[:1]:
        paths.append([name])
        while paths[-1][-1] in following and len(paths[-1]) <= len(nodes):
            paths[-1].append(following[paths[-1][-1]])
    passed = [name for path in paths for name in path]
    in_series = sorted(passed) == sorted(nodes) and len(links) == len(passed) - len(paths)
    if not in_series or (ports[1] and ports[1] != [path[-1] for path in paths]):
        raise RtfilterError("its nodes are not linked in one series for each channel, and channels cannot be mixed")
    return [[nodes[name] for name in path] for path in paths]


def _nodes_of(ports: list[Any]) -> list[str]:
    """A port is written as node:Out."""
    return [str(port).partition(":")[0] for port in ports]


def _add(parts: Parts, node: Settings, channels: Channels, source: Source) -> None:
    label, control = node.word("label") if node.word("type") == "builtin" else "", node.table("control")
    if label == "bqhighshelf" and not control.number("freq", 0):  # the usual way to write a preamp
        parts.add_gain(control.number("gain", 0), channels)
    elif band := _BANDS.get(label):
        gain = control.number("gain", 0) if band in GAIN_BANDS else None
        parts.add(biquad(band, control.number("freq"), q=control.number("q", 0) or None, gain=gain), channels)
        if band in ("lowshelf", "highshelf", "lowpass", "highpass"):
            parts.notes.append("the Q of shelves and of low and high passes is taken as in the Audio EQ Cookbook")
    elif label in ("copy", "linear", "mixer", "invert"):
        parts.add_factor(-1 if label == "invert" else control.number("mult", control.number("gain 1", 1)), channels)
    elif label == "delay":
        parts.add(FilterSpec(method="delay", delay=f"{control.number('delay (s)', 0)} s"), channels)
    elif label == "convolver" and not {"delay", "offset", "length"} & set(node.table("config").keys()):
        config = node.table("config")
        frames, rate = audio_frames(find_referred(config.text("filename"), source.path, parts.notes), parts.notes)
        column = int(config.number("channel", min(channels or [0]))) % frames.shape[1]
        taps = frames[:, column] * config.number("gain", 1)
        parts.add(FilterSpec(method="coefficients", b=taps, response_rate=rate), channels)
    else:
        raise RtfilterError(f"the node {quoted(node.text('label', node.text('name', '')))} is not supported")
