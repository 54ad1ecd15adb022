"""A table of another tool's JSON or YAML, whose values are checked as they are taken."""

import json
import re
from typing import Any

from rtfilter.errors import RtfilterError, SpecError
from rtfilter.spec.units import parse_number
from rtfilter.spec.words import quoted

_NOTHING = (None, "", "null", "~", "Null", "NULL")


def load_json(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise RtfilterError(f"line {error.lineno}: the JSON is not valid: {error.msg.lower()}") from None
    except (RecursionError, ValueError):
        raise RtfilterError("the JSON is nested too deeply, or a number in it is too long") from None


class Settings:
    def __init__(self, table: object) -> None:
        if not isinstance(table, dict) and table not in _NOTHING:
            raise RtfilterError(f"expected a table of settings, not {_shown(table)}")
        self._table: dict[str, Any] = table if isinstance(table, dict) else {}

    def keys(self) -> list[str]:
        return list(self._table)

    def has(self, key: str) -> bool:
        return self._table.get(key) not in _NOTHING

    def table(self, key: str) -> "Settings":
        return Settings(self._table.get(key))

    def text(self, key: str, default: str | None = None) -> str:
        if not self.has(key):
            if default is None:
                raise RtfilterError(f"{quoted(key)} is missing")
            return default
        if isinstance(value := self._table[key], dict | list):
            raise RtfilterError(f"{quoted(key)} must be one value, not {_shown(value)}")
        return str(value)

    def word(self, key: str, default: str | None = None) -> str:
        """The value in lower case, without spaces or punctuation."""
        return re.sub(r"[\W_]", "", self.text(key, default)[:40]).lower()

    def switch(self, key: str, default: bool = False) -> bool:
        return self.word(key, str(default)) in ("true", "yes", "on", "1")

    def number(self, key: str, default: float | None = None) -> float:
        return _number(key, self.text(key, None if default is None else str(default)))

    def items(self, key: str, most: int) -> list[Any]:
        value = self._table[key] if self.has(key) else []
        if not isinstance(value, list):
            raise RtfilterError(f"{quoted(key)} must be a list, not {_shown(value)}")
        if len(value) > most:
            raise RtfilterError(f"{quoted(key)} is above the limit of {most} items")
        return value

    def numbers(self, key: str, most: int) -> list[float]:
        return [_number(key, _shown(each) if isinstance(each, dict | list) else each) for each in self.items(key, most)]


def _shown(value: object) -> str:
    """A table or a list is never spelled out: with YAML's aliases, a small file can hold a vast one."""
    return "a table" if isinstance(value, dict) else "a list" if isinstance(value, list) else quoted(value)


def _number(key: str, value: object) -> float:
    try:
        return parse_number(value)
    except SpecError as error:
        raise SpecError(error.reason, key) from None
