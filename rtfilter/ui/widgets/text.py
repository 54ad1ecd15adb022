"""Styled text that is never read as markup, and the widget that shows it."""

from collections.abc import Iterable

from textual.content import Content
from textual.style import Style
from textual.widgets import Static

MUTED = "$foreground 65%"
KEY = "bold $text-accent"
GOOD = "bold $text-success"
WARNING = "$text-warning"
BAD = "bold $text-error"
CHOSEN = "bold $block-cursor-foreground on $block-cursor-background"


def styled(text: str, style: str = "") -> Content:
    return Content.styled(text, style) if style else Content(text)


def clickable(content: Content, action: str) -> Content:
    """A click on `content` runs that Textual action."""
    return content.stylize(Style.from_meta({"@click": action}))


def performs(content: Content, name: str) -> Content:
    """A click on `content` runs that row of the table of actions."""
    return clickable(content, f"app.perform({name!r})")


def fitted(text: str, width: int) -> str:
    """`text` cut to at most `width` cells."""
    return Content(text).truncate(width, ellipsis=True).plain if width > 0 else ""


def spread(left: Content, right: Content, width: int) -> Content:
    """One row with `right` at its far end. `left` gives way."""
    room = max(width - right.cell_length, 0)
    return left.truncate(room, ellipsis=True, pad=True) + right if room else right


def packed(parts: Iterable[Content], gap: Content, width: int) -> list[Content]:
    """`parts` in as few rows as hold them, with `gap` between neighbours."""
    rows: list[Content] = []
    for part in parts:
        if rows and (rows[-1] + gap + part).cell_length <= width:
            rows[-1] += gap + part
        else:
            rows.append(part)
    return rows


def heading(title: str, width: int, end: Content | None = None) -> Content:
    """A title with a rule after it, and `end` at the far end of that."""
    start, end = styled(f" {title} ", "bold $text-primary"), end or Content(" ")
    return start + styled("─" * (width - start.cell_length - end.cell_length), "$foreground 20%") + end


def progress(doing: str, seconds: float) -> str:
    return f"{'◐◓◑◒'[int(seconds * 5) % 4]} {doing}… {seconds:.0f} s"


class Text(Static):
    """It is redrawn only when its text changes, and the screen is laid out again only when its height does."""

    ALLOW_SELECT = False

    def __init__(self, *, id: str | None = None) -> None:
        super().__init__(markup=False, id=id)
        self.auto_links = False
        self._shown = Content()

    @property
    def plain(self) -> str:
        return self._shown.plain

    def show(self, *rows: Content) -> None:
        content = Content("\n").join(rows)
        if not content.is_same(self._shown):
            self.update(content, layout=self._height_of(content) != self._height_of(self._shown))
            self._shown = content

    def _height_of(self, content: Content) -> int:
        automatic = self.styles.height is None or self.styles.height.is_auto
        return content.get_height(self.styles, max(self.size.width, 1)) if automatic else 0  # type: ignore[arg-type]
