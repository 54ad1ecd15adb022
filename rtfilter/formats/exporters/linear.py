"""What the formats that hold only coefficients have in common."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rtfilter.chain import Chain, Filter, Floats
from rtfilter.formats.text import one_line


class Tap(NamedTuple):
    """A filter that only delays and scales."""

    delay: int
    gain: float


def plain_tap(each: Filter) -> Tap | None:
    """The one tap of a gain or a delay, which most formats can write in a better way than as a list of zeros."""
    if each.taps is None or each.target.method.given_by not in ("gain", "time") or each.taps[:-1].any():
        return None
    return Tap(len(each.taps) - 1, float(each.taps[-1]))


def is_skipped(each: Filter) -> bool:
    return any(note.kind == "skipped" for note in each.notes) and each.is_pure_delay


def title(chain: Chain) -> str:
    return one_line(chain.preset.name) or "Filter"


def number(value: float) -> str:
    """The shortest text that reads back as the same float, in every language we write: YAML 1.1 needs the point."""
    text = repr(float(value) + 0.0)
    return text if "." in text else text.replace("e", ".0e")


def numbers(values: Iterable[float], separator: str = ", ") -> str:
    return separator.join(map(number, values))


def wrapped(items: list[str], per_line: int, indent: str = "    ") -> list[str]:
    """Lines of a comma-separated list."""
    return [f"{indent}{', '.join(items[at : at + per_line])}," for at in range(0, len(items), per_line)]


def as_bytes(lines: Iterable[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()


def coefficients(chain: Chain, gain: float = 1.0) -> list[Floats]:
    """Each filter's sections (2-D) or taps (1-D), as copies, with `gain` in the first. No filters give one tap."""
    parts = [np.array(each.taps if each.sos is None else each.sos) for each in chain.filters] or [np.ones(1)]
    if parts[0].ndim == 2:
        parts[0][0, :3] *= gain
    else:
        parts[0] *= gain
    return parts


def without_delays(chain: Chain) -> tuple[Chain, int]:
    """The chain without its plain delays, and their sum in samples."""
    delays = {each: tap.delay for each in chain.filters if (tap := plain_tap(each)) and tap.gain == 1}
    rest = tuple(each for each in chain.filters if each not in delays)
    return replace(chain, filters=rest), sum(delays.get(each, 0) for each in chain.filters)


def losses(chain: Chain) -> tuple[str, ...]:
    """Notes on what is heard but is not in the coefficients."""
    quantization = chain.quantization
    notes = []
    if lost := [key for key in ("signal_bits", "arithmetic_bits") if getattr(quantization, key)]:
        notes.append(f"this format cannot carry {' or '.join(lost)}; the c format does")
    if not chain.stable:
        notes.append("these quantized coefficients are UNSTABLE, and no limit guards them here; do not play them")
    return tuple(notes)
