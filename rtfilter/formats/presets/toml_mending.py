"""Turning TOML as people type it into TOML, with every line and comment left in its place.

A statement that is already valid keeps its meaning. One that could be read in two ways is refused.
"""

import json
import re
import tomllib
from collections.abc import Iterator
from itertools import islice

from rtfilter.errors import RtfilterError
from rtfilter.spec import limits
from rtfilter.spec.units import parse_number
from rtfilter.spec.words import quoted

# A closing quote is optional, so that a string left open costs one pass and is then reported by the parser.
STRING = (
    r'"""(?:[^\\"]++|\\[\s\S]|""?(?!"))*+"{0,5}'
    r"|'''(?:[^']++|''?(?!'))*+'{0,5}"
    r'|"(?:[^\\"\n]++|\\.)*+"?'
    r"|(?<!\w)'[^'\n]*+'?"
)
COMMENT = r"#[^\n]*+"

_CURLY = r"""[“”„«»][^“”«»"\n]*+[“”«»"]?|[‘‚’][^‘’'\n]*+[‘’']?"""
_TOKEN = re.compile(rf"(?P<string>{STRING})|(?P<curly>{_CURLY})|(?P<comment>{COMMENT})|(?P<bracket>[][{{}}])")
_STATEMENT_END = re.compile(rf"{_TOKEN.pattern}|\n")
_HEADER = re.compile(rf"\s*(\[\[?[\w\s.-]+\]\]?)(\s*(?:{COMMENT})?)")
_ASSIGNMENT = re.compile(r"""\s*+("[^"]*"|[\w-][\w\s.-]*+)\s*=(.*)""", re.DOTALL)
_SETTING_WITHOUT_EQUALS = re.compile(r"\s*(gain|sample.?rate|format)\W*\d", re.IGNORECASE)
_MOST_TITLE_LINES = 3
# Well past any real file; mending and parsing 16 MB of such things would take a minute.
_MOST_STATEMENTS, _MOST_ITEMS, _DEEPEST = 50_000, 4 * limits.MAX_TAPS, 20

_NUMBER = re.compile(r"([-+]?(?:\d++(?:[.,]\d*+)?|[.,]\d++)(?:e[-+]?\d++)?)\s*+([a-zπ%/* ]*+)", re.IGNORECASE)
_TIGHT_COMMA = re.compile(r"(?<=\d),(?=\d)")
_SEPARATOR = re.compile(r"(;|,(?!\d)|(?<!\d),)")
_GAP = re.compile(r"(?<=[\w%.])(\s++)(?=[-+.]?\d)")
_WHOLE_OR_COMMA = re.compile(r"[-+]?\d+(,\d+(e[-+]?\d+)?)?", re.IGNORECASE)
_PLAIN = str.maketrans({"\u2212": "-", "\u2013": "-", "\u200b": None, "\ufeff": None})
_ODD_SPACE = re.compile(r"[^\S \t\n]")


def mend(text: str) -> str:
    """`text` as valid TOML, as far as it can be mended. An ambiguous comma or an absurd size is an RtfilterError."""
    if text.count(",") + text.count(";") > _MOST_ITEMS:
        raise RtfilterError(f"the lists are far above the limit of {limits.MAX_TAPS} taps")
    statements = list(islice(_statements(text), _MOST_STATEMENTS + 1))
    if len(statements) > _MOST_STATEMENTS:
        raise RtfilterError(f"over {_MOST_STATEMENTS} lines are far above the limit of {limits.MAX_FILTERS} filters")
    mender = _Mender()
    mended = []
    titles_left = _MOST_TITLE_LINES
    for line, statement in statements:
        content = _plain(statement).strip()
        if not content or content.startswith("#"):
            mended.append(statement[statement.find("#") :] if content else "")
        elif header := _HEADER.fullmatch(_plain(statement)):
            mended.append(header[1].lower() + header[2])
            titles_left = 0
        elif assignment := _ASSIGNMENT.fullmatch(statement):
            mended.append(mender.assignment(line, assignment))
            titles_left = 0
        elif titles_left and _is_title(statement):
            mended.append(f"# {content}")
            titles_left -= 1
        else:
            mended.append(statement)
    mender.refuse_doubtful_list()
    return "\n".join(mended)


def _plain(text: str) -> str:
    return _ODD_SPACE.sub(" ", text).translate(_PLAIN)


def _is_title(statement: str) -> bool:
    if "\n" in statement or statement.lstrip().startswith("[") or _SETTING_WITHOUT_EQUALS.match(statement):
        return False
    return not _is_valid(statement)


def _is_valid(statement: str) -> bool:
    try:
        tomllib.loads(statement)
    except ValueError:
        return False
    return True


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Each statement with the number of its first line. One goes on past a line's end inside brackets or quotes."""
    start, depth, line = 0, 0, 1
    for token in _STATEMENT_END.finditer(text):
        if token["bracket"]:
            depth = depth + 1 if token[0] in "[{" else max(depth - 1, 0)
            if depth > _DEEPEST:
                raise RtfilterError(f"line {line}: brackets are nested too deeply; close them")
        elif token[0] == "\n" and not depth:
            statement = text[start : token.start()]
            yield line, statement
            start, line = token.end(), line + statement.count("\n") + 1
    yield line, text[start:]


def _ambiguous(line: int, items: str) -> RtfilterError:
    return RtfilterError(
        f"line {line}: the commas in {quoted(' '.join(items.split()))} are ambiguous; "
        "write decimals with a point, and put a space after each comma between numbers"
    )


class _Mender:
    """Mends values, and remembers what they show of the writer's commas."""

    def __init__(self) -> None:
        self._line = 0
        self._has_decimal_commas = False
        self._doubtful: RtfilterError | None = None

    def refuse_doubtful_list(self) -> None:
        """Refuses a list like ``[1,5]`` in a file that has decimal commas; in any other it is two numbers."""
        if self._has_decimal_commas and self._doubtful:
            raise self._doubtful

    def assignment(self, line: int, found: re.Match[str]) -> str:
        self._line = line
        key, value = found.groups()
        if _is_valid(found[0]):
            if value.lstrip().startswith("["):
                self._value(value)  # only to look at its commas
            return found[0]
        key = re.sub(r"\s+", "_", key.strip())
        if value.lstrip().startswith(tuple("[{\"'“”„«»‘‚’")):
            return f"{key} ={self._value(value)}"
        bare, mark, comment = value.partition("#")
        return f"{key} ={self._scalar(_plain(bare).rstrip().rstrip(';,'))}{' ' + mark + comment if mark else ''}"

    def _value(self, value: str) -> str:
        parts, opened, position = [], [""], 0
        for token in _TOKEN.finditer(value):
            parts.append(self._between(value[position : token.start()], opened[-1]))
            position = token.end()
            parts.append(json.dumps(token[0][1:-1], ensure_ascii=False) if _is_closed_curly(token) else token[0])
            if token[0] in ("[", "{"):
                opened.append(token[0])
            elif token["bracket"] and len(opened) > 1:
                opened.pop()
        return "".join(parts) + self._between(value[position:], opened[-1])

    def _between(self, text: str, inside: str) -> str:
        """Mend the unquoted text between two tokens."""
        text = _plain(text)
        if inside == "[":
            return self._items(text)
        if inside == "{":
            values = re.sub(r"(?<==)(?:[^,;]|(?<=\d),(?=\d))+", lambda found: self._scalar(found[0]), text)
            return values.replace(";", ",")
        return "" if text.strip() in (";", ",") else text

    def _items(self, text: str) -> str:
        spaced = not _SEPARATOR.search(text)
        parts = (_GAP if spaced else _SEPARATOR).split(text)
        items = [item.strip() for item in parts[::2] if item.strip()]
        if _TIGHT_COMMA.search(text) and not self._commas_are_decimal(text, items):
            spaced, parts = False, re.split("([,;])", text)
        if spaced and any(re.fullmatch(r"0\d\d", item) for item in items):
            return text  # "1 000" is a number with grouped digits, which the parser will point out
        parts[::2] = map(self._scalar, parts[::2])
        parts[1::2] = ["," + gap if spaced else "," for gap in parts[1::2]]
        return "".join(parts)

    def _commas_are_decimal(self, text: str, items: list[str]) -> bool:
        if any(item.count(",") > 1 or ("," in item and "." in item) for item in items):
            return False
        if (
            "." in text
            and not any(_NUMBER.fullmatch(item) and item[-1].isalpha() for item in items)
            and ";" not in text
        ):
            return False
        if not _is_valid(f"x = [{text.strip().lstrip(',')}]"):
            if len(items) == 1 and not _WHOLE_OR_COMMA.fullmatch(items[0]):
                raise _ambiguous(self._line, text)
            return True
        # [0,1] is the unit delay; any other number after "0," is far more likely a fraction.
        if len(items) > 1 or re.fullmatch(r"[-+]?0,(?!1$)\d+", items[0]):
            raise _ambiguous(self._line, text)
        self._doubtful = self._doubtful or _ambiguous(self._line, text)
        return False

    def _scalar(self, text: str) -> str:
        """An unquoted value as TOML, between the same white space."""
        value = text.strip()
        if not value:
            return text
        if value.lower() in ("true", "false"):
            mended = value.lower()
        elif number := _NUMBER.fullmatch(value):
            mended = self._number(*number.groups())
        else:
            mended = value if _is_valid(f"x = {value}") else json.dumps(value, ensure_ascii=False)
        return text.replace(value, mended, 1)

    def _number(self, digits: str, unit: str) -> str:
        try:
            number = parse_number(digits)
        except RtfilterError as error:
            raise RtfilterError(f"line {self._line}: {error}") from None
        self._has_decimal_commas |= "," in digits
        written = str(int(digits)) if digits.lstrip("+-").isdigit() else repr(number)
        return json.dumps(f"{written} {unit}", ensure_ascii=False) if unit else written


def _is_closed_curly(token: re.Match[str]) -> bool:
    return bool(token["curly"]) and len(token[0]) > 1 and token[0][-1] in "“”«»\"‘’'"
