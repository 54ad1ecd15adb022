from dataclasses import replace

import pytest

from rtfilter import RtfilterError
from rtfilter.audio.options import AudioOptions
from rtfilter.formats.presets.labs import load_lab
from rtfilter.formats.presets.workspace import Saved, Settings, earlier_workspaces, save_workspace, workspace_path
from rtfilter.ui.services.opening import check_request, prepare
from rtfilter.ui.state import edits

AUDIO = AudioOptions(output_device="none", volume=-12)
EDITED = edits.add_filter(edits.first_workspace(48000), 48000)


def opening(*presets, lab=None, **given):
    return prepare(check_request(replace(AUDIO, **given), presets, lab and load_lab(lab)), given)


@pytest.mark.parametrize("named", [{"lab": "dither"}, {}])
def test_edits_that_are_replaced_are_shelved_and_one_undo_away(named):
    save_workspace(Saved(EDITED))
    opened = opening(**named) if named else opening("telephone", "hiss")
    assert len(opened.history.present.filled) > 1 and "kept" in opened.messages[0]
    assert opened.history.undo().present == EDITED == earlier_workspaces()[0].workspace


def test_nothing_is_replaced_when_the_shelf_cannot_be_written():
    save_workspace(Saved(EDITED))
    (workspace_path().parent / "earlier").touch()
    opened = opening("telephone")
    assert not opened.saves and "not being saved" in opened.messages[0]


def test_options_that_were_given_win_over_the_lab_and_the_saved_ones():
    save_workspace(Saved(EDITED, Settings(source="pink", volume=-30)))
    assert opening().audio == replace(AUDIO, source="pink", volume=-30)
    assert opening(source="demo", volume=-12).audio == AUDIO
    assert (opening(lab="dither").audio.source, opening(lab="dither", source="sweep").audio.source) == (
        "bursts",
        "sweep",
    )


def test_a_loud_volume_and_a_file_that_is_gone_do_not_return(tmp_path):
    save_workspace(Saved(EDITED, Settings(source=str(tmp_path / "gone.wav"), volume=6)))
    opened = opening()
    assert opened.audio == AUDIO and "gone.wav" in opened.messages[0] and opened.history.present == EDITED


def test_a_damaged_workspace_gives_a_fresh_one_and_a_message():
    save_workspace(Saved(EDITED))
    workspace_path().write_text("{")
    opened = opening()
    assert opened.history.present == edits.first_workspace(48000) and opened.saves and "kept as" in opened.messages[0]


def test_a_lab_with_an_unknown_view_is_refused_with_the_nearest(tmp_path):
    (tmp_path / "lab.toml").write_text('view = "pole"\n[[slot]]\npreset = "telephone"')
    with pytest.raises(RtfilterError, match=r"view: .*did you mean 'poles'"):
        opening(lab=tmp_path / "lab.toml")


def test_additions_return_unless_others_or_a_source_are_given():
    save_workspace(Saved(EDITED, Settings(source="voice", add=("hum:60",))))
    assert [opening(**given).audio.add for given in ({}, {"add": "hiss"}, {"source": "pink"})] == [
        ("hum:60",),
        ("hiss",),
        (),
    ]
    with pytest.raises(RtfilterError, match="half the sample rate"):
        opening(add="whistle:30k")


def test_a_line_input_that_was_not_named_waits_for_the_warning():
    save_workspace(Saved(EDITED, Settings(source="line")))
    restored, named = opening(), opening(source="line")
    assert (restored.audio.source, restored.wants_microphone, restored.input_source) == ("silence", True, "line")
    assert (named.audio.source, named.wants_microphone) == ("line", False)


def test_a_later_step_with_an_unknown_source_is_refused_by_its_number(tmp_path):
    steps = '[[step]]\ntext = "One"\n[[step]]\ntext = "Two"\nsource = "vioce"'
    (tmp_path / "lab.toml").write_text(f'[[slot]]\npreset = "telephone"\n{steps}')
    with pytest.raises(RtfilterError, match=r"step 2: source: .*did you mean 'voice'"):
        opening(lab=tmp_path / "lab.toml")
