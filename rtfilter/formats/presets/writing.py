"""A preset as the text of its file: written afresh, or worked into an existing file so that its comments survive."""

import re
from collections.abc import Callable, Iterable, Mapping, MutableMapping
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, Item, Table

from rtfilter.errors import RtfilterError
from rtfilter.formats.presets.toml_file import LONG_LIST, LongLists, parse_toml
from rtfilter.formats.presets.toml_mending import COMMENT, STRING, mend
from rtfilter.spec.filter import spec_table
from rtfilter.spec.keys import FILTER_KEYS, QUANTIZATION_KEYS
from rtfilter.spec.preset import Preset, preset_from_table, preset_table
from rtfilter.spec.words import find_word

_TOP_KEYS = ("format", "name", "description", "sample_rate", "gain")
_NUMBERS_A_LINE = 4
_SHORT_LIST = 6
_LONG = 100  # items, from which a list is kept away from tomlkit
_ESCAPED = re.compile(r'["\\\x00-\x1f\x7f]')


def preset_text(preset: Preset, existing: str | None = None) -> str:
    """The preset as TOML. Of an `existing` text, every comment is kept, and each unchanged value's spelling."""
    if not existing:
        return _fresh(preset)
    try:
        text = _updated(existing, preset)
        if preset_from_table(parse_toml(text, "")) != preset:
            text = _fresh(preset)
    except (RtfilterError, TOMLKitError):  # a broken file has no layout to keep
        text = _fresh(preset)
    kept = set(_comments(text))
    return "".join(f"{comment}\n" for comment in _comments(existing) if comment not in kept) + text


def _comments(text: str) -> list[str]:
    found = re.findall(rf"{STRING}|{LONG_LIST}|({COMMENT})", text)
    return [re.sub(r"[\x00-\x08\x0b-\x1f\x7f]", " ", comment).rstrip() for comment in found if comment]


def _toml_value(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        short = {'"': '\\"', "\\": "\\\\", "\n": "\\n"}
        return '"' + _ESCAPED.sub(lambda found: short.get(found[0], f"\\u{ord(found[0]):04x}"), value) + '"'
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml_value(item)}" for key, item in value.items()) + "}"
    if not isinstance(value, list):
        return repr(value)
    if not value:
        return "[]"
    nested = isinstance(value[0], list | dict)
    items = list(map(_toml_value if nested or len(value) <= _SHORT_LIST else repr, value))
    if not nested and len(items) <= _SHORT_LIST:
        return f"[{', '.join(items)}]"
    step = 1 if nested else _NUMBERS_A_LINE
    return "[\n" + "".join(f"    {', '.join(items[at : at + step])},\n" for at in range(0, len(items), step)) + "]"


def _fresh(preset: Preset) -> str:
    table = preset_table(preset)
    blocks = [("", {key: table[key] for key in _TOP_KEYS if key in table})]
    blocks += [("[[filter]]\n", each) for each in table["filter"]]
    blocks += [("[quantization]\n", table["quantization"])] if "quantization" in table else []
    return "\n".join(
        header + "".join(f"{key} = {_toml_value(value)}\n" for key, value in keys.items()) for header, keys in blocks
    )


def _updated(existing: str, preset: Preset) -> str:
    old = preset_from_table(parse_toml(existing, ""))
    lists = LongLists()
    document = tomlkit.parse(mend(lists.lift(existing, keep_lines=False)).rstrip("\n") + "\n")

    def item(value: Any) -> Item:
        if isinstance(value, list) and len(value) > _LONG:
            value = [lists.stand_in(value)]
        return tomlkit.value(_toml_value(value))

    before, after = preset_table(old), preset_table(preset)
    before["format"] = document.get(_key_in(document, "format") or "format")
    _update(document, before, after, _TOP_KEYS, item)
    _update_filters(document, old, preset, item)
    if before.get("quantization") != after.get("quantization"):
        table = document.setdefault(_key_in(document, "quantization") or "quantization", tomlkit.table())
        _update(table, before.get("quantization", {}), after.get("quantization", {}), QUANTIZATION_KEYS, item)
    return re.sub(
        r'\["(list-\w+)"\]',
        lambda found: _toml_value(lists.lists[found[1]]) if found[1] in lists.lists else found[0],
        document.as_string(),
    )


def _key_in(table: Mapping[str, Any], name: str) -> str | None:
    """The key as the file spells it."""
    return find_word(name, list(table))


def _update(
    table: MutableMapping[str, Any],
    before: Mapping[str, Any],
    after: Mapping[str, Any],
    keys: Iterable[str],
    item: Callable[[Any], Item],
) -> None:
    for name in keys:
        if before.get(name) == after.get(name):
            continue
        key = _key_in(table, name) or name
        if name in after:
            table[key] = item(after[name])
        else:
            del table[key]


def _update_filters(document: tomlkit.TOMLDocument, old: Preset, new: Preset, item: Callable[[Any], Item]) -> None:
    key = _key_in(document, "filter") or "filter"
    tables = list(document[key]) if isinstance(document[key], AoT) else [document[key]]
    if not all(isinstance(table, Table) for table in tables):
        raise RtfilterError("the filters are not written as [[filter]] tables")
    sources = _sources(old, new)
    result = []
    for spec, source in zip(new.filters, sources, strict=True):
        table = tomlkit.table() if source is None else tables[source]
        _update(table, {} if source is None else spec_table(old.filters[source]), spec_table(spec), FILTER_KEYS, item)
        result.append(table)
    if sources != list(range(len(tables))):
        document[key] = AoT(result)


def _sources(old: Preset, new: Preset) -> list[int | None]:
    """For each new filter, the old one whose comments belong to it: the same filter, or else the most alike."""
    unused = list(range(len(old.filters)))
    sources: list[int | None] = [None] * len(new.filters)

    def likeness(pair: tuple[int, int]) -> tuple[bool, int, int]:
        before, after = old.filters[pair[0]].given, new.filters[pair[1]].given
        shared = sum(before.get(key) == value for key, value in after.items())
        return before == after, shared, -abs(pair[0] - pair[1])

    pairs = [(source, place) for source in unused for place in range(len(sources))]
    for source, place in sorted(pairs, key=likeness, reverse=True):
        if source in unused and sources[place] is None:
            sources[place] = source
            unused.remove(source)
    return sources
