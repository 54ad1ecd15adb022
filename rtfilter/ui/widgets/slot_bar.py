"""The top row: the nine slots, and a flag for everything that changes what is heard."""

from collections.abc import Sequence

from textual.content import Content

from rtfilter.formats.presets.workspace import Workspace
from rtfilter.ui.services.session import Flag
from rtfilter.ui.state.edits import slot_name
from rtfilter.ui.widgets.text import CHOSEN, KEY, MUTED, Text, fitted, performs, spread, styled

_LONGEST_NAME = 28
_FLAG = "bold reverse $text-warning"


def _bar(workspace: Workspace, others: int, active: int, empty: bool) -> Content:
    """The slots in a row. `others` and `active` are the widest that names may be; `empty` shows empty slots too."""
    parts = []
    for number, slot in enumerate(workspace.slots):
        digit = str(number + 1)
        if slot is None:
            part = styled(f" {digit} " if empty else "", MUTED)
        elif number == workspace.active:
            part = styled(f"▸{digit} {fitted(slot_name(slot), active)} ", CHOSEN)
        else:
            part = styled(f" {digit}", KEY) + styled(f" {fitted(slot_name(slot), others)} " if others else "")
        parts.append(performs(part, f"slot_{digit}"))
    return Content().join(parts)


class SlotBar(Text):
    DEFAULT_CSS = "SlotBar { height: 1; text-wrap: nowrap; background: $panel; }"

    def show_slots(self, workspace: Workspace, flags: Sequence[Flag]) -> None:
        right = Content().join(styled(" ") + performs(styled(f" {text} ", _FLAG), action) for text, action, _ in flags)
        sizes = [(_LONGEST_NAME, _LONGEST_NAME, True)]
        sizes += [(others, _LONGEST_NAME, False) for others in (*range(_LONGEST_NAME, 3, -1), 0)]
        bars = (_bar(workspace, *size) for size in sizes)
        room = self.size.width - right.cell_length
        bar = next((bar for bar in bars if bar.cell_length <= room), None) or _bar(workspace, 0, 8, False)
        self.show(spread(bar, right, self.size.width))
