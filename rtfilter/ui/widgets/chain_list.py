"""The filters of the active slot, in the order in which they run."""

from dataclasses import dataclass

from textual import events
from textual.content import Content
from textual.message import Message

from rtfilter.analysis.naming import filter_name
from rtfilter.formats.presets.workspace import Slot
from rtfilter.ui.widgets.text import KEY, MUTED, Text, clickable, heading, performs, spread, styled

_BUTTONS = (("+", "add_filter"), ("−", "remove_filter"), ("↑", "move_earlier"), ("↓", "move_later"))
_SCREEN_SHARE = 8  # the list takes at most this part of the screen's height


class ChainList(Text):
    DEFAULT_CSS = "ChainList { height: auto; text-wrap: nowrap; }"

    @dataclass
    class FilterChosen(Message):
        """With `toggled`, its on/off mark was clicked."""

        index: int
        toggled: bool = False

    _selected = _count = 0
    _drawn: object = None

    def show_chain(self, slot: Slot) -> None:
        specs, width = slot.preset.filters, self.size.width
        if (state := (slot, width, self.screen.size.height)) == self._drawn:
            return
        self._selected, self._count, self._drawn = slot.selected, len(specs), state
        buttons = [performs(styled(f" {sign} ", KEY), name) for sign, name in _BUTTONS[: 4 if len(specs) > 1 else 1]]
        title = f"Filter {slot.selected + 1} of {len(specs)}" if len(specs) > 1 else "Filter"
        rows = [heading(title, width, Content().join(buttons))]
        room = max(self.screen.size.height // _SCREEN_SHARE, 1)
        first = max(min(slot.selected - room // 2, len(specs) - room), 0)
        for index, spec in (
            list(enumerate(specs))[first : first + room] if len(specs) > 1 or not specs[0].enabled else ()
        ):
            name = styled(f"{'▸' if index == slot.selected else ' '}{index + 1} {filter_name(spec, 'in chain')}")
            mark = clickable(styled(" on  " if spec.enabled else " off ", KEY), f"choose({index}, True)")
            row = spread(clickable(name, f"choose({index}, False)"), mark, width)
            rows.append(row.stylize_before("on $boost" if index == slot.selected else MUTED))
        self.show(*rows)

    def action_choose(self, index: int, toggled: bool) -> None:
        self.post_message(self.FilterChosen(index, toggled))

    def on_mouse_scroll_down(self, event: events.MouseScrollDown) -> None:
        self.post_message(self.FilterChosen(min(self._selected + 1, self._count - 1)))

    def on_mouse_scroll_up(self, event: events.MouseScrollUp) -> None:
        self.post_message(self.FilterChosen(max(self._selected - 1, 0)))
