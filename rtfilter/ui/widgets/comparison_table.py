"""The same tolerances met by every method, with the slot that each is in."""

from collections.abc import Sequence
from typing import NamedTuple

from rtfilter.formats.presets.workspace import Workspace
from rtfilter.spec.preset import Preset
from rtfilter.ui.widgets.text import CHOSEN, KEY, MUTED, Text, performs, spread, styled


class Comparison(NamedTuple):
    """The first rows are the `presets`', in the order of the slots. `reasons` are those of the methods that failed."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    presets: Sequence[Preset]
    reasons: Sequence[str]

    def holds(self, workspace: Workspace, number: int) -> bool:
        """Whether slot `number` still holds the preset that its row describes."""
        slot = workspace.slots[number]
        return slot is not None and slot.preset == self.presets[number]


class ComparisonTable(Text):
    """The columns that do not fit are left out, from the right."""

    DEFAULT_CSS = "ComparisonTable { display: none; height: auto; padding: 0 1; text-wrap: nowrap; }"

    def show_comparison(self, comparison: Comparison, workspace: Workspace) -> None:
        table, width = [comparison.header, *comparison.rows], self.size.width
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        gap = "  " if sum(widths) + 2 * len(widths) + 1 <= width else " "
        while len(widths) > 2 and sum(widths) + len(gap) * (len(widths) - 1) + 3 > width:
            widths.pop()

        def line(cells: Sequence[str]) -> str:
            figures = (cell.rjust(size) for cell, size in zip(cells[1:], widths[1:], strict=False))
            return gap.join([cells[0].ljust(widths[0]), *figures])

        close = performs(styled("esc", KEY) + styled(" Close"), "cancel")
        rows = [spread(styled("Same tolerances, every method", "bold"), close, width)]
        rows.append(styled(f"   {line(comparison.header)}", MUTED))
        for number, cells in enumerate(comparison.rows):
            text = line(cells) if comparison.holds(workspace, number) else f"{cells[0]} (changed since)"
            if number == workspace.active:
                row = styled(f"▸{number + 1} {text}", CHOSEN)
            else:
                row = styled(f" {number + 1} ", KEY) + styled(text)
            rows.append(performs(row, f"slot_{number + 1}"))
        reasons = (styled(f" ✗ {reason}", MUTED).truncate(width, ellipsis=True) for reason in comparison.reasons)
        self.show(*rows, *(performs(reason, "details") for reason in reasons))
