import pytest

from rtfilter import RtfilterError
from rtfilter.ui.state import edits
from rtfilter.ui.state.edits import DEPTH, History, slot_name

START = edits.first_workspace(48000)


def at(hertz):
    return edits.with_spec(START, START.slot.spec.replace(cutoff=hertz))


def methods(workspace):
    return [spec.method for spec in workspace.slot.preset.filters]


def test_the_selection_follows_a_filter_that_is_added_moved_or_removed():
    added = edits.add_filter(START, 48000)
    assert (methods(added), added.slot.selected) == (["butterworth", "biquad"], 1)
    moved = edits.move_filter(added, -1)
    assert (methods(moved), moved.slot.selected) == (["biquad", "butterworth"], 0)
    assert edits.move_filter(moved, -1) == moved
    assert edits.remove_filter(added).slot.preset == START.slot.preset


def test_the_last_filter_and_the_last_slot_stay():
    for edit in (edits.remove_filter, edits.empty_slot):
        with pytest.raises(RtfilterError):
            edit(START)


def test_emptying_a_slot_goes_to_the_nearest_in_use():
    assert edits.empty_slot(edits.copy_slot(edits.copy_slot(START, 6), 8)).active == 6


def test_only_a_real_change_counts_as_work():
    assert not at(1000).edited and not edits.select_filter(START, 0).edited and at(2000).edited


def test_a_slot_is_named_for_its_filter_until_it_has_a_name():
    assert slot_name(edits.add_filter(START, 48000).slot) == "Butterworth lowpass +1"
    assert slot_name(edits.with_preset(START, name="Two\nlines\x1b").slot) == "Two lines*"


def test_a_run_of_nudges_is_one_step_until_something_else_happens():
    history = History(START).record(at(1), "run").record(at(2), "run")
    history = history.navigate(history.present).record(at(3), "run")
    assert history.undo().present == at(2) and history.undo().undo().present == START
    assert history.undo().undo().redo().redo().present == at(3)


def test_an_edit_after_undo_drops_the_future_and_the_past_is_bounded():
    assert not History(START).record(at(1)).undo().record(at(2)).future
    history = History(START)
    for hertz in range(1, DEPTH + 10):
        history = history.record(at(hertz))
    assert len(history.past) == DEPTH
