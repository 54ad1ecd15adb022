"""Matching what was typed against a fixed vocabulary, with a suggestion when it is not there."""

import difflib
import re
from collections.abc import Collection, Mapping
from typing import Any

from rtfilter.errors import SpecError

_LONGEST_QUOTE = 40

# What textbooks and other tools call our words, where the spelling is no guide.
_ALSO_CALLED = {
    "equiripple": "remez parksmcclellan firpm",
    "least-squares": "firls",
    "window": "fir fir1 firwin kaiser hamming hann blackman",
    "elliptic": "cauer",
    "chebyshev1": "chebyshev cheby",
    "triangular": "triangle",
    "rectangular": "boxcar fourier",
    "bandstop": "bandreject notch",
    "band": "type btype",
    "cutoff": "frequency freq fc f0 center centre",
    "taps": "length",
    "sample_rate": "fs",
    "nearest": "round",
    "floor": "truncate",
}
# Other names that can mean only one thing, and are read as ours.
_SYNONYMS = {"hanning": "hann", "vonhann": "hann", "triang": "triangular"}


def quoted(value: object) -> str:
    """`value` for a message: on one line, short, with control characters escaped."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):
        text = f"a huge {type(value).__name__}"
    return text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 1] + "…"


def _folded(word: str) -> str:
    return re.sub(r"[\s_-]", "", word).casefold()


def find_word(word: object, choices: Collection[str]) -> str | None:
    """The choice that `word` spells, whatever its letter case, hyphens and spaces."""
    if not isinstance(word, str):
        return None
    if word in choices:
        return word
    folded = _folded(word)
    return next((choice for choice in choices if _folded(choice) == folded), None)


def suggestion(word: object, choices: Collection[str]) -> str:
    """The nearest choice as a question, or all the choices when none is near."""
    typed = word[:_LONGEST_QUOTE].casefold() if isinstance(word, str) else ""
    near = [choice for choice in choices if _folded(typed) in _ALSO_CALLED.get(choice, "").split()]
    near = near or difflib.get_close_matches(typed, list(choices), n=1)
    near = near or [choice for choice in choices if len(typed) > 2 and choice.startswith(typed)]
    return f"did you mean {near[0]!r}?" if near else f"choose from {', '.join(choices)}"


def parse_word(word: object, choices: Collection[str]) -> str:
    found = find_word(word, choices) or find_word(_SYNONYMS.get(find_word(word, _SYNONYMS) or ""), choices)
    if found is None:
        raise SpecError(f"{quoted(word)} is not known; {suggestion(word, choices)}")
    return found


def known_keys(table: object, names: Collection[str], what: str) -> dict[str, Any]:
    """`table` with each key spelled as in `names`, and without the keys set to None. Any other key is refused."""
    if not isinstance(table, Mapping):
        raise SpecError(f"expected {what} as a table of keys, not {quoted(table)}")
    result: dict[str, Any] = {}
    for key, value in table.items():
        name = find_word(key, names)
        if name is None:
            raise SpecError(f"not a key of {what}; {suggestion(key, names)}", quoted(key).strip("'"))
        if name in result:
            raise SpecError("given twice, in different spellings; keep one", name)
        if value is not None:
            result[name] = value
    return result
