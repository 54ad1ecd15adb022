"""Reading a user's file: its bytes within a limit, and its text however it was encoded."""

import codecs
import locale
import re
import sys
from pathlib import Path

from rtfilter.errors import RtfilterError
from rtfilter.spec.limits import MAX_RESPONSE_TAPS, MAX_TEXT_BYTES

MAX_LONG_BYTES = 2 * 32 * MAX_RESPONSE_TAPS  # for a file of taps: two sides of the longest response, with every digit

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DOS_END_OF_FILE = "\x1a"
# Western text has its accented letters one by one; Cyrillic, Greek and Asian code pages give runs of high bytes.
_NOT_WESTERN = re.compile(rb"[\xa1-\xff]{4}|(?:[\x81-\x83\x88-\x8f][@-\xfc]){2}")


def read_start(path: str | Path, size: int) -> bytes:
    """Up to `size` bytes from the start of a file."""
    try:
        with open(path, "rb") as file:
            pieces = []  # one read would allocate the whole limit, however small the file
            while size > 0 and (piece := file.read(min(size, 2**20))):
                pieces.append(piece)
                size -= len(piece)
            return b"".join(pieces)
    except FileNotFoundError:
        raise RtfilterError(f"{path}: no such file; check the name and the folder") from None
    except (OSError, ValueError) as error:
        reason = "it is a folder; name a file in it" if isinstance(error, IsADirectoryError) else system_reason(error)
        raise RtfilterError(f"{path}: cannot be read: {reason}") from None


def read_bytes(path: str | Path, limit: int = MAX_TEXT_BYTES) -> bytes:
    """The whole of a file that is within the size limit."""
    data = read_start(path, limit + 1)
    if len(data) > limit:
        raise too_large(path)
    return data


def too_large(path: str | Path) -> RtfilterError:
    return RtfilterError(
        f"{path}: the file is above the limit of {MAX_TEXT_BYTES // 2**20} MB, "
        f"or {MAX_LONG_BYTES // 2**20} MB with long lists of taps"
    )


def read_text(path: str | Path, limit: int = MAX_TEXT_BYTES) -> str:
    """The file's text, without a byte-order mark and with ``\\n`` ending each line."""
    return decode(read_bytes(path, limit), path)


def decode(data: bytes, path: str | Path, words_matter: bool = True) -> str:
    """`data` as text. Without `words_matter` an unknown code page is let through, as only numbers are wanted."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise RtfilterError(f"{path}: the {encoding.upper()} text is damaged; save it again as UTF-8") from None
        text = _legacy_text(data, path, words_matter)
    text = text.lstrip("\ufeff").rstrip(_DOS_END_OF_FILE)
    if "\0" in text:
        raise RtfilterError(f"{path}: not a text file; save it as plain text")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _legacy_text(data: bytes, path: str | Path, words_matter: bool) -> str:
    """Decodes text that is not valid UTF-8. Only names and comments depend on the code page; the rest is ASCII."""
    text = data.decode(errors="replace")
    if 3 * text.count("\ufffd") < len(text) - len(text.encode("ascii", "ignore")):  # UTF-8 with a stray byte
        return text
    if sys.platform == "win32":
        return data.decode(locale.getencoding(), errors="replace")
    for number, line in enumerate(data.splitlines() if words_matter else (), 1):
        if _NOT_WESTERN.search(line.partition(b"#")[0]):
            raise RtfilterError(f"{path}: line {number}: the code page of this text is ambiguous; save it as UTF-8")
    return data.decode("cp1252", errors="replace")


def _unmarked_utf16(data: bytes) -> str | None:
    """The encoding, if `data` is UTF-16 with no byte-order mark: Latin text then has a zero in every other byte."""
    even, odd = data[:4096:2], data[1:4096:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None


def system_reason(error: Exception) -> str:
    """What the operating system said, without its error number."""
    return str(getattr(error, "strerror", None) or error)


def one_line(text: str) -> str:
    """`text` with line breaks and control characters as single spaces, to stand in a comment or a table."""
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())
