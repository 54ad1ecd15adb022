"""The one table of actions. The key bindings, the footer, the help screen and the command palette all come from it."""

from collections.abc import Awaitable
from dataclasses import dataclass
from functools import partial
from typing import Literal

from rtfilter.formats.presets.workspace import SLOT_COUNT
from rtfilter.ui.commands import comparing, editing, files, labs, listening, measuring, quantizing, viewing
from rtfilter.ui.dialogs.picker import Choice, Picker
from rtfilter.ui.plots.panel import VIEWS
from rtfilter.ui.state import edits
from rtfilter.ui.widgets.key_hints import Hint
from rtfilter.ui.workbench import Command, Workbench

_KEY_SIGNS = {
    "left": "←",
    "right": "→",
    "up": "↑",
    "down": "↓",
    "shift+left": "shift+←",
    "shift+right": "shift+→",
    "escape": "esc",
    "comma": ",",
}


@dataclass(frozen=True)
class Action:
    """`keys` are set apart by spaces. `scope` says where they work: on the main screen, while typing too, or anywhere.

    `field` is the preset key beside whose field the first key is shown.
    """

    name: str
    keys: str
    title: str
    command: Command
    scope: Literal["main", "typing", "anywhere"] = "main"
    field: str = ""
    in_help: bool = True

    @property
    def signs(self) -> list[str]:
        return [_KEY_SIGNS.get(key, key) for key in self.keys.split()]


async def _show_help(ui: Workbench) -> None:
    rows: list[Choice[Action] | str] = []
    for group, actions in GROUPS.items():
        rows += [group, *(Choice(each, "  ".join(each.signs), each.title) for each in actions if each.in_help)]
    action = await ui.ask(Picker("Keys", rows))
    if action and isinstance(rest := action.command(ui), Awaitable):
        await rest


def _slot(number: int) -> Action:
    title = f"Play slot {number + 1}" if number else f"Play slot 1 (up to {SLOT_COUNT}; an empty one becomes a copy)"
    command = partial(comparing.go_to_slot, number=number)
    return Action(f"slot_{number + 1}", str(number + 1), title, command, in_help=number == 0)


def _toggle(key: str, letter: str, what: str) -> Action:
    return Action(key, letter, f"Quantize {what}: on or off", partial(quantizing.toggle, key=key), field=key)


def _changing(name: str, keys: str, title: str, edit: editing.Edit) -> Action:
    return Action(name, keys, title, partial(editing.change, edit=edit))


GROUPS: dict[str, tuple[Action, ...]] = {
    "Edit": (
        Action("less", "left", "Change the value: down", partial(editing.nudge, step=-1)),
        Action("more", "right", "Change the value: up", partial(editing.nudge, step=1)),
        Action("little_less", "shift+left", "A fine step down", partial(editing.nudge, step=-1, fine=True)),
        Action("little_more", "shift+right", "A fine step up", partial(editing.nudge, step=1, fine=True)),
        Action("previous_field", "up", "The field above", partial(editing.step_field, step=-1), "typing"),
        Action("next_field", "down", "The field below", partial(editing.step_field, step=1), "typing"),
        Action("enter", "enter", "Type the value, or choose it from a list", editing.enter, "typing"),
        Action("clear", "delete", "Clear the value, or set it to its default", editing.clear_field),
        Action("cancel", "escape", "Stop typing; close the table or the notes", editing.cancel, "typing"),
        Action("undo", "u ctrl+z", "Undo", editing.undo),
        Action("redo", "U ctrl+y", "Redo", editing.redo),
    ),
    "Listen": (
        Action("mute", "m f2", "Mute (f2 also while a name is typed)", listening.toggle_mute, "anywhere"),
        Action("bypass", "b space", "Bypass: hear the input unfiltered", listening.toggle_bypass),
        Action("louder", "pageup *", "Volume up", partial(listening.step_volume, step=1)),
        Action("quieter", "pagedown /", "Volume down", partial(listening.step_volume, step=-1)),
        Action("removed", "r", "Hear what the filter removes", partial(listening.toggle_listening, to="removed")),
        Action("source", "s", "Choose the source, or add hum, a whistle or hiss", listening.choose_source),
        Action("devices", "S", "Choose or check the audio devices", listening.choose_device),
        Action("loop", "p", "Loop the last phrase from the microphone", listening.loop_microphone),
        Action("record", "R", "Record the output: start or stop", listening.toggle_recording),
        Action("measure", "M", "Measure the room, and correct it", measuring.measure_room),
    ),
    "Compare": (
        *map(_slot, range(SLOT_COUNT)),
        Action("copy_slot", "y", "Copy this slot to another", comparing.copy_slot),
        _changing("empty_slot", "D", "Empty this slot", edits.empty_slot),
        Action("fill", "f", "Fill the slots: these tolerances by every method", comparing.fill_slots),
        Action("loudness", "L", "Match the slots' loudness", comparing.toggle_loudness, field="match_loudness"),
        Action("align", "A", "Align the slots' delay", comparing.toggle_alignment, field="align_delay"),
        Action("blind_test", "t", "Blind ABX test against another slot", comparing.blind_test),
    ),
    "Fixed point": (
        _toggle("coefficient_bits", "c", "the coefficients"),
        _toggle("signal_bits", "g", "the signal"),
        _toggle("arithmetic_bits", "a", "the arithmetic"),
        Action(
            "optimize", "Q", "Optimize the coefficients for their bits", quantizing.toggle_optimize, field="optimize"
        ),
        Action("fewer_bits", "-", "One bit fewer", partial(quantizing.step_bits, step=-1)),
        Action("more_bits", "+ =", "One bit more", partial(quantizing.step_bits, step=1)),
        Action("error", "e", "Hear the quantization error alone", partial(listening.toggle_listening, to="error")),
    ),
    "Chain": (
        Action("add_filter", "n", "Add a filter", editing.add_filter),
        _changing("remove_filter", "d", "Remove this filter", edits.remove_filter),
        _changing("toggle_filter", "B", "Bypass this filter only", edits.toggle_filter),
        Action("previous_filter", "[", "Edit the filter before", partial(editing.step_filter, step=-1)),
        Action("next_filter", "]", "Edit the filter after", partial(editing.step_filter, step=1)),
        _changing("move_earlier", "{", "Move this filter earlier", partial(edits.move_filter, step=-1)),
        _changing("move_later", "}", "Move this filter later", partial(edits.move_filter, step=1)),
        Action("channel", "", "Give this filter to the left, the right or all channels", editing.choose_channel),
    ),
    "See": (
        Action("next_view", "v", "The next view", partial(viewing.step_view, step=1)),
        Action("previous_view", "V", "The view before", partial(viewing.step_view, step=-1)),
        Action("choose_view", "j", "Jump to a view", viewing.choose_view),
        *(
            Action(f"view_{view}", "", f"View: {title}", partial(viewing.show_view, view=view), in_help=False)
            for view, title in VIEWS.items()
        ),
        Action("other_plot", "tab", "Go to the other plot", viewing.other_plot),
        Action("log_axis", "x", "Log or linear frequency axis", lambda ui: ui.plots.plot.toggle_log_axis()),
        Action("zoom_in", "z", "Zoom in", lambda ui: ui.plots.plot.zoom(2)),
        Action("zoom_out", "Z", "Zoom out", lambda ui: ui.plots.plot.zoom(0.5)),
        Action("pan_left", "<", "Pan left", lambda ui: ui.plots.plot.pan(-1)),
        Action("pan_right", ">", "Pan right", lambda ui: ui.plots.plot.pan(1)),
        Action("cursor_left", "comma", "Move the readout cursor left", lambda ui: ui.plots.plot.move_cursor(-1)),
        Action("cursor_right", ".", "Move the readout cursor right", lambda ui: ui.plots.plot.move_cursor(1)),
        Action(
            "reset_zoom",
            "0",
            "Show the whole plot; in the z-plane, again to fit the poles",
            lambda ui: ui.plots.plot.reset_zoom(),
        ),
        Action("overlays", "O", "Show or hide the other slots' curves", viewing.toggle_overlays),
        Action("form", "F", "Hide or show the form", viewing.toggle_form),
        Action("notes", "N", "Hide or show the lab's notes", viewing.toggle_notes),
        Action("details", "i", "Details: figures, effects and messages in full", viewing.details),
        Action("theme", "T", "Light or dark theme", viewing.toggle_theme),
    ),
    "Files": (
        Action("open", "o", "Browse the presets", files.open_preset),
        Action("import", "I ctrl+o", "Open or import a file", files.open_file),
        Action("save", "w ctrl+s", "Save this slot as a preset", files.save),
        Action("export", "E", "Export this slot: C, CMSIS, CSV, SoX…", files.export_chain),
        Action("lab", "l", "Open a guided lab", labs.open_lab),
        Action("next_step", ")", "The lab's next step", partial(labs.go_to_step, step=1)),
        Action("previous_step", "(", "The lab's step before", partial(labs.go_to_step, step=-1)),
        Action("earlier", "W", "Go back to an earlier workspace", files.open_earlier),
        Action("afresh", "ctrl+n", "Start a new workspace", files.start_afresh),
    ),
    "Program": (
        Action("help", "? h f1", "Help: every key", _show_help),
        Action("palette", "ctrl+p", "Command palette", lambda ui: ui.app.action_command_palette()),
        Action("quit", "q", "Quit", lambda ui: ui.app.exit()),
        Action("quit_anywhere", "ctrl+q ctrl+c", "Quit, from a dialog too", lambda ui: ui.app.exit(), "anywhere"),
    ),
}
ACTIONS = {action.name: action for group in GROUPS.values() for action in group}
HOTKEYS = {action.field: action.signs[0] for action in ACTIONS.values() if action.field}


def _hint(label: str, rank: int, *names: str) -> Hint:
    return Hint("".join(ACTIONS[name].signs[0] for name in names), label, f"app.perform({names[-1]!r})", rank)


FOOTER = (
    _hint("Change", 0, "less", "more"),
    _hint("Field", 4, "previous_field", "next_field"),
    _hint("Bypass", 1, "bypass"),
    _hint("Mute", 0, "mute"),
    _hint("View", 1, "next_view"),
    _hint("Source", 2, "source"),
    _hint("Open", 2, "open"),
    _hint("Save", 4, "save"),
    _hint("Labs", 3, "lab"),
    _hint("All methods", 5, "fill"),
    _hint("Blind test", 5, "blind_test"),
    _hint("Undo", 4, "undo"),
    _hint("Details", 6, "details"),
    _hint("Commands", 7, "palette"),
    _hint("Help", 0, "help"),
    _hint("Quit", 1, "quit"),
)
