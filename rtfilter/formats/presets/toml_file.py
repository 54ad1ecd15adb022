"""Reading a TOML file as people really save it."""

import json
import os
import re
import tomllib
from pathlib import Path
from typing import Any

from rtfilter.errors import RtfilterError
from rtfilter.formats.presets.toml_mending import COMMENT, STRING, mend
from rtfilter.formats.text import MAX_LONG_BYTES, read_text, too_large
from rtfilter.spec import limits
from rtfilter.spec.words import quoted

MOST_NUMBERS = limits.MAX_FILTERS * limits.MAX_TAPS
LONG_LIST = r"\[[-+0-9.eE, \t\n]{2000,}+\]"

_LONG_LIST = re.compile(rf"{STRING}|{COMMENT}|(?P<list>{LONG_LIST})")
_MIXED_COMMAS = re.compile(r"\d,\d++,\s")
_PLACE = re.compile(r"(.*) \(at (?:line (\d+), column \d+|end of document)\)", re.DOTALL)


class LongLists:
    """Stands in for long lists of numbers, over which a TOML parser or writer would take seconds."""

    def __init__(self) -> None:
        self.lists: dict[str, list[float]] = {}

    def stand_in(self, numbers: list[float]) -> str:
        """Keeps `numbers`, and returns a random string to stand in their place."""
        name = f"list-{os.urandom(8).hex()}"
        self.lists[name] = numbers
        return name

    def lift(self, text: str, keep_lines: bool = True) -> str:
        """`text` with each long list as a list that holds only its stand-in."""

        def replacement(found: re.Match[str]) -> str:
            if not found["list"] or ("." not in found[0] and _MIXED_COMMAS.search(found[0])):
                return found[0]  # whether those are decimal commas is for `mend` to judge
            if found[0].count(",") > limits.MAX_RESPONSE_TAPS:
                raise RtfilterError(f"a list of numbers is above the limit of {limits.MAX_RESPONSE_TAPS} taps")
            try:
                numbers = json.loads(found[0][:-1].rstrip().removesuffix(",") + "]")
            except ValueError:
                return found[0]
            return "[" + json.dumps(self.stand_in(numbers)) + "\n" * (found[0].count("\n") if keep_lines else 0) + "]"

        if text.count(",") > MOST_NUMBERS:
            raise RtfilterError(f"the lists are far above the limit of {limits.MAX_RESPONSE_TAPS} taps")
        return _LONG_LIST.sub(replacement, text)

    def restore(self, value: Any) -> Any:
        """A parsed value with the lists back in place."""
        if isinstance(value, dict):
            return {key: self.restore(item) for key, item in value.items()}
        if not isinstance(value, list):
            return value
        if len(value) == 1 and isinstance(value[0], str) and value[0] in self.lists:
            return self.lists[value[0]]
        return [self.restore(item) for item in value]


def read_toml(path: str | Path) -> dict[str, Any]:
    """The file's tables, with table headers in lower case. Errors name the file and the line."""
    return parse_toml(read_text(path, MAX_LONG_BYTES), path)


def parse_toml(text: str, path: str | Path) -> dict[str, Any]:
    lists = LongLists()
    try:
        if len(rest := lists.lift(text)) <= limits.MAX_TEXT_BYTES:
            table: dict[str, Any] = lists.restore(tomllib.loads(mend(rest)))
            return table
    except RtfilterError as error:
        raise RtfilterError(f"{path}: {error}") from None
    except tomllib.TOMLDecodeError as error:
        raise RtfilterError(f"{path}: {_explained(error, text)}") from None
    except (ValueError, RecursionError):
        raise RtfilterError(f"{path}: a number or a dotted key is too long") from None
    raise too_large(path)


def _explained(error: tomllib.TOMLDecodeError, text: str) -> str:
    found = _PLACE.fullmatch(str(error))
    if not found or not found[2]:
        return "the file ends in the middle of a value; close its quotes or brackets"
    reason, number = found[1], int(found[2])
    line = text.split("\n")[number - 1].strip()
    if reason.startswith("Cannot overwrite"):
        cure = "this key is given twice; keep one, or start a new table above it"
    elif reason.startswith("Cannot declare"):
        cure = "this table is given twice; one that repeats has double brackets, as in [[filter]]"
    elif "=" not in line and reason.startswith(("Expected '='", "Invalid statement")):
        cure = "write key = value, or start a comment with #"
    else:
        cure = f"{reason[:1].lower()}{reason[1:80]}; check the quotes, commas and brackets"
    return f"line {number}, {quoted(line)}: {cure}"
