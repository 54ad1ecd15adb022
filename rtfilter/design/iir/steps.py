"""The wording that the worked steps of IIR designs share."""

from collections.abc import Iterable, Sequence

from rtfilter.chain import Complexes, Floats, Step

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def _sum_text(terms: Iterable[tuple[float, int]], variable: str) -> str:
    words = []
    for value, power in terms:
        if value:
            symbol = {0: "", 1: variable}.get(power, variable + str(power).translate(_SUPERSCRIPTS))
            number = "" if symbol and abs(value) == 1 else f"{abs(value):.7g}"
            words.append(f"{'-' if value < 0 else '+'} {' '.join(filter(None, (number, symbol)))}")
    text = " ".join(words) or "+ 0"
    return text[2:] if text[0] == "+" else "-" + text[2:]


def polynomial_text(coefficients: Sequence[float]) -> str:
    """A polynomial in s, from its coefficients with the highest power first."""
    return _sum_text(zip(coefficients, range(len(coefficients) - 1, -1, -1), strict=True), "s")


def root_lines(name: str, roots: Complexes) -> tuple[str, ...]:
    """A line for each real root and each conjugate pair, with repeats counted."""
    counts: dict[str, int] = {}
    for root in roots[roots.imag >= 0].tolist():
        text = f"{root.real:z.6g} ± {root.imag:.6g}j" if root.imag else f"{root.real:z.6g}"
        counts[text] = counts.get(text, 0) + 1
    return tuple(f"{name} {text}" + (f" ({count} times)" if count > 1 else "") for text, count in counts.items())


def sections_step(sos: Floats) -> Step:
    def side(coefficients: list[float]) -> str:
        return _sum_text(zip(coefficients, (0, -1, -2), strict=True), "z")

    lines = [f"H{number}(z) = ({side(row[:3])}) / ({side(row[3:])})" for number, row in enumerate(sos.tolist(), 1)]
    return Step("Sections, in the order they run", tuple(lines))
