"""What a lab says: its notes, the step that the student is at, and how near its goal is."""

from collections.abc import Sequence

from textual.content import Content

from rtfilter.formats.presets.workspace import Workspace
from rtfilter.ui.services.goals import Reading, reading_text
from rtfilter.ui.services.session import Session
from rtfilter.ui.widgets.text import GOOD, KEY, MUTED, WARNING, Text, packed, performs, spread, styled

_GAP = Content("  ")
_SHARE_OF_SCREEN = 0.22  # that the text may take


class LabPanel(Text):
    """Text that is longer than its place can be read whole in the details. The goal and the keys are always in view."""

    DEFAULT_CSS = "LabPanel { display: none; height: auto; padding: 0 1; background: $surface; text-wrap: nowrap; }"

    def show_lab(self, session: Session, wanted: bool) -> None:
        workspace, width = session.shown, max(self.screen.size.width - 2, 8)
        if self.display != (shown := wanted and bool(workspace.notes or workspace.steps)):
            self.display = shown
        if shown:
            rows = self._text_rows(workspace, width, max(round(_SHARE_OF_SCREEN * self.screen.size.height), 1))
            rows += packed(_goal(workspace, session.goal_readings), _GAP, width)
            self.show(*(_with_keys(rows, workspace, width) if workspace.steps else rows))

    @staticmethod
    def _text_rows(workspace: Workspace, width: int, room: int) -> list[Content]:
        """The notes introduce the first step, and give way to it."""
        with_notes = bool(workspace.notes) and workspace.step == 0
        notes = (styled(f"{workspace.title}: ", KEY) + styled(workspace.notes)).wrap(width) if with_notes else []
        step = []
        if workspace.steps:
            place = f"{workspace.step + 1} of {len(workspace.steps)}: "
            title = f"Step {place}" if with_notes else f"{workspace.title}, step {place}"
            step = _cut((styled(title, KEY) + styled(workspace.lab_step.text)).wrap(width), room, width)
        return [performs(row, "details") for row in (*_cut(notes, room - len(step), width), *step)]


def _cut(rows: list[Content], room: int, width: int) -> list[Content]:
    if len(rows) <= room or room <= 0:
        return rows[: max(room, 0)]
    more = styled("… ") + styled("i", KEY) + styled(" shows the rest")
    return [*rows[: room - 1], rows[room - 1].rstrip().truncate(max(width - more.cell_length, 0)) + more]


def _with_keys(rows: list[Content], workspace: Workspace, width: int) -> list[Content]:
    """The keys go at the end of the last row if there is room, since a small screen has none to spare."""
    keys = [performs(styled("(", KEY) + styled(" Back"), "previous_step")] if workspace.step else []
    last = workspace.step == len(workspace.steps) - 1
    key, label, action = ("l", " Labs", "lab") if last else (")", " Next", "next_step")
    right = _GAP + _GAP.join([*keys, performs(styled(key, KEY) + styled(label), action)])
    if rows[-1].cell_length + right.cell_length > width:
        rows = [*rows, Content()]
    return [*(row.truncate(width, ellipsis=True) for row in rows[:-1]), spread(rows[-1], right, width)]


def _goal(workspace: Workspace, readings: Sequence[Reading]) -> list[Content]:
    if not readings:
        return []
    met = all(reading.met for reading in readings)
    slot = "" if workspace.goal_slot == workspace.active else f" in slot {workspace.goal_slot + 1}"
    parts = [styled(f"✓ Goal met{slot}", f"{GOOD} reverse") if met else styled(f"Goal{slot}:", "bold")]
    for reading in readings:
        mark = styled("✓ ", GOOD) if reading.met else styled("○ ", WARNING)
        parts.append(mark + styled(reading_text(reading), "" if reading.figure is not None else MUTED))
    return parts


def lab_sections(session: Session) -> dict[str, list[str]]:
    """All that the lab says just now, for the details."""
    workspace = session.workspace
    goal = [f"{'Met' if each.met else 'Not met'}: {reading_text(each)}" for each in session.goal_readings]
    return {
        workspace.title: workspace.notes.splitlines(),
        f"Step {workspace.step + 1} of {len(workspace.steps)}": [*workspace.lab_step.text.splitlines(), *goal],
    }
