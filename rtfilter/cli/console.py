"""Printing to any terminal or file: a Windows console, or output that is redirected in a legacy code page."""

import codecs
import io
import re
import sys
import unicodedata

import click

_SPELL_OUT = "rtfilter-spell-out"
_POWER = re.compile("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹ⁿ]+")
_SIGNS = {
    "→": "->", "←": "<-", "≤": "<=", "≥": ">=", "≈": "~", "≠": "!=", "±": "+/-", "∞": "inf", "√": "sqrt", "…": "...",
    "·": "*", "°": " deg", "µ": "u", "⁻": "-", "Σ": "sum", "Π": "product",
    "✓": "ok", "✗": "x", "∫": "integral", "½": "1/2",
    "\N{MULTIPLICATION SIGN}": "x", "\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\N{EM DASH}": "-",
}  # fmt: skip


def say(message: str) -> None:
    """One line on stderr.

    `click.echo(err=True)` would not do: in a Windows console it writes to the handle that stderr had when click was
    imported, and that is closed when PortAudio's start replaces descriptor 2.
    """
    click.echo(f"rtfilter: {message}", file=sys.stderr)


def say_if_compiling() -> None:
    from rtfilter.engine.native.cache import is_compiled

    if not is_compiled():
        say("Compiling the audio engine; this happens once and takes some seconds")


def tolerate_any_encoding() -> None:
    """Have stdout and stderr spell out what their encoding lacks, as "pi" for π."""
    codecs.register_error(_SPELL_OUT, _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_SPELL_OUT)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text = error.object
    if power := _POWER.match(text, error.start):  # whole, so that z⁻¹ becomes z^-1 and not z^-¹
        mark = "" if error.start and _POWER.match(text, error.start - 1) else "^"
        return mark + "".join(map(_in_ascii, power[0])), power.end()
    return _in_ascii(text[error.start]), error.start + 1


def _in_ascii(character: str) -> str:
    if character in _SIGNS:
        return _SIGNS[character]
    name = unicodedata.name(character, "").split()
    if name[:1] == ["GREEK"] and name[2:3] == ["LETTER"]:
        return name[3].lower() if name[1] == "SMALL" else name[3].capitalize()
    # Only letters and digits, so that no quote or separator appears in what another program will read.
    return (
        "".join(each for each in unicodedata.normalize("NFKD", character) if each.isascii() and each.isalnum()) or "?"
    )
