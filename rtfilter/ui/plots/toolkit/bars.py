"""The lines of text above and below a plot: the tabs, the legend and the readout."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

from rich.cells import cell_len, set_cell_size

from rtfilter.ui.plots.toolkit.palette import Ink, Span
from rtfilter.ui.plots.toolkit.picture import Key

_ARROW = 2  # cells
_SHORTEST_LABEL = 7


def width_of(spans: Sequence[Span]) -> int:
    return sum(cell_len(span.text) for span in spans)


def tabs(titles: Mapping[str, str], current: str, width: int, focused: bool) -> list[tuple[Span, str]]:
    """The page of tabs that holds `current`, each part with the view that a click on it opens."""
    names = list(titles)
    pages: list[list[str]] = [[]]
    paged = sum(len(title) + 2 for title in titles.values()) > width
    for name in names:
        if paged and pages[-1] and sum(len(titles[each]) + 2 for each in (*pages[-1], name)) > width - 2 * _ARROW:
            pages.append([])
        pages[-1].append(name)
    page = next(each for each in pages if current in each)
    chosen = Ink.MAIN if focused else Ink.LABEL
    parts = [
        (Span(f" {titles[name]} ", *((Ink.PAPER, chosen) if name == current else (Ink.LABEL, Ink.PAPER))), name)
        for name in page
    ]
    if not paged:
        return parts
    before, after = names[names.index(page[0]) - 1], names[(names.index(page[-1]) + 1) % len(names)]
    room = width - _ARROW - width_of([span for span, _ in parts])
    more = f" {len(names) - len(page)} more ›"
    return [(Span("‹ "), before), *parts, (Span((more if len(more) <= room else "›").rjust(room)), after)]


def legend(keys: Sequence[Key], width: int) -> list[Span]:
    """As much of the legend as fits: long labels are cut short first, then the last entries are counted, not shown."""
    labels = ["".join(each for each in " ".join(label.text.split()) if each.isprintable()) for _, label in keys]
    longest = min(max(map(cell_len, labels), default=0), width)

    def line(count: int, limit: int) -> list[Span]:
        spans = []
        for (sample, label), text in zip(keys[:count], labels, strict=False):
            short = text if cell_len(text) <= limit else set_cell_size(text, limit - 1).rstrip() + "…"
            # An entry with no label is one step of a scale, and touches the next.
            spans += [Span(" "), sample, label._replace(text=f" {short} ")] if text else [sample]
        return spans if count == len(keys) else [*spans, Span(f" +{len(keys) - count}")]

    for limit in range(max(longest, _SHORTEST_LABEL), _SHORTEST_LABEL - 1, -1):
        if width_of(spans := line(len(keys), limit)) <= width:
            return spans
    for count in range(len(keys) - 1, 0, -1):
        if width_of(spans := line(count, _SHORTEST_LABEL)) <= width:
            return spans
    return []


def readout(parts: Sequence[Span], width: int) -> list[Span]:
    """The leading parts that fit, spaced apart."""
    spans: list[Span] = []
    for part in parts:
        text = "".join(each for each in part.text if each.isprintable())
        if spans and width_of(spans) + cell_len(text) + 1 > width:
            break
        spans.append(part._replace(text=f" {text} "))
    return spans


def _with_hints(spans: list[Span], hints: Sequence[str], width: int) -> list[Span]:
    """The spans, and at the far end of their row the leading hints that fit."""
    room = width - width_of(spans)
    texts = (" · ".join(hints[:count]) + " " for count in range(len(hints), 0, -1))
    return [*spans, *[Span(text.rjust(room)) for text in texts if len(text) < room][:1]]


@lru_cache(maxsize=8)  # a live view asks for the same on every frame
def footer(
    keys: tuple[Key, ...],
    caption: Span | None,
    reading: tuple[Span, ...],
    hints: tuple[str, ...],
    width: int,
    rows: int,
) -> list[list[Span]]:
    """With one row, a reading takes the legend's place, and so does a warning."""
    remark = readout(reading or ([caption] if caption else []), width)
    key = legend(keys, width)
    if rows == 2:
        return [_with_hints(key, hints, width), remark]
    room = width - width_of(key) - width_of(remark)
    if key and room >= 0:
        return [[*key, Span(" " * room), *remark]]
    return [remark if reading or not key or (caption and caption.ink == Ink.ALERT) else _with_hints(key, hints, width)]
