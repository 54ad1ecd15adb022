import pytest

from rtfilter import RtfilterError, load_preset
from rtfilter.formats.presets import folders
from rtfilter.formats.presets.labs import list_labs, load_lab

SLOT = '[[slot]]\npreset = "telephone"\n'
LAB = """name = "Café"
notes = \"""
One line \\
runs on.
Another.\"""
source = "voice.wav"
listen = "removed"

[[slot]]
preset = "near.toml"
gain = -3

[[slot]]
[[slot.filter]]
method = "biquad"
band = "notch"
cutoff = 50
q = 0.5
[slot.quantization]
signal_bits = 8
"""


@pytest.mark.parametrize(
    "saved",
    [
        LAB.encode(),
        LAB.replace("\n", "\r\n").encode("utf-16"),
        LAB.replace("0.5", "0,5").replace("slot", "Slot").encode("cp1252"),
    ],
    ids=["clean", "utf-16", "legacy"],
)
def test_a_teachers_lab_finds_its_files_beside_it_however_it_was_saved(tmp_path, saved):
    (tmp_path / "near.toml").write_bytes((folders.builtin_presets() / "rumble.toml").read_bytes())
    (tmp_path / "voice.wav").touch()
    (tmp_path / "lab.toml").write_bytes(saved)
    lab = load_lab(tmp_path / "lab.toml")
    first, second = (slot.preset for slot in lab.workspace.filled.values())
    assert first == load_preset("rumble").replace(gain=-3)
    assert (second.filters[0].q, second.quantization.signal_bits) == (0.5, 8)
    assert (lab.workspace.title, lab.workspace.notes) == ("Café", "One line runs on.\nAnother.")
    assert (lab.source, lab.workspace.listen) == (str(tmp_path / "voice.wav"), "removed")


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("format = 3\nnew = 1\n" + SLOT, "newer rtfilter"),
        ('name = "Empty"', r"1 to 9 \[\[slot\]\]"),
        (SLOT * 10, r"1 to 9 \[\[slot\]\]"),
        ('note = "x"\n' + SLOT, "did you mean 'notes'"),
        ("notes = 3\n" + SLOT, "notes: expected text"),
        (SLOT + '[[slot]]\npreset = "telefone"', "slot 2: .*did you mean 'telephone'"),
        (SLOT + '[[slot]]\n[[slot.filter]]\nmethod = "biquad"\nband = "peak"', "slot 2: filter 1: cutoff: missing"),
        ('[[slot]]\nname = "x"\n[[filter]]\nmethod = "biquad"', r"\[\[slot.filter\]\]"),
        ('[[filter]]\nmethod = "biquad"', "a preset, not a lab"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_place(tmp_path, text, reason):
    (tmp_path / "lab.toml").write_text(text)
    with pytest.raises(RtfilterError, match=f"lab.toml: .*{reason}"):
        load_lab(tmp_path / "lab.toml")


def test_the_users_labs_come_first_and_a_broken_one_is_listed_with_its_fault():
    folders.user_labs().mkdir()
    (folders.user_labs() / "windows.toml").write_text('description = "Mine"\n' + SLOT)
    (folders.user_labs() / "broken.toml").write_text("slot = 1")
    broken, mine, *builtin = list_labs()
    assert (
        broken.description.startswith("Cannot be read")
        and mine.description == load_lab("Windows").description == "Mine"
    )
    assert "windows" not in [entry.key for entry in builtin]


STEP = '[[step]]\ntext = "Do it."\n'


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ("[[step]]\nslot = 1", "step 2: text: missing"),
        ("slot = 2", "step 1: slot: there is no slot 2"),
        ('vew = "poles"', "step 1: vew: .*did you mean 'view'"),
        ("source = 3", "step 1: source: expected text"),
        ('add = "hum@0"', "step 1: add: the level"),
        ("add = 50", "step 1: add: expected hum"),
        ("resample = 3", "step 1: resample: 3 Hz is below"),
        ("goal = \"__import__('os')\"", "step 1: goal: expected a table"),
        ("goal = {at_most = 1}", "goal: measure: missing"),
        ('goal = {measure = "gane"}', "did you mean 'gain'"),
        ('goal = {measure = "order"}', "give at_least, at_most"),
        ('goal = {measure = "order", at_least = 3, at_most = 2}', "nothing can meet"),
        ('goal = {measure = "order", at_most = nan}', "at_most: expected a finite"),
        ('goal = {measure = "order", at = 50, at_most = 2}', "at: does not apply"),
        ('goal = {measure = "gain", within = 1}', "gain needs one of at and band"),
        ('goal = [{measure = "order", within = 1}, {measure = "ripple", band = [9, 5], within = 1}]', "goal 2: band"),
        (STEP * 99, "100 steps are above the limit"),
    ],
)
def test_a_mistake_in_a_step_is_named_with_its_place(tmp_path, keys, reason):
    (tmp_path / "lab.toml").write_text(SLOT + STEP + keys)
    with pytest.raises(RtfilterError, match=f"lab.toml: .*{reason}"):
        load_lab(tmp_path / "lab.toml")


def test_a_lab_starts_as_its_first_step_says_and_a_step_finds_its_file_beside_the_lab(tmp_path):
    (tmp_path / "talk.wav").touch()
    first = 'slot = 2\nsource = "Voice"\nadd = "HUM"\nview = "poles"\nlisten = "removed"\n'
    later = 'source = "talk.wav"\n[[step.goal]]\nmeasure = "gain"\nat = "1 kHz"\nat_most = "-3 dB"\n'
    (tmp_path / "lab.toml").write_text('source = "pink"\n' + SLOT * 2 + STEP + first + STEP + later)
    lab = load_lab(tmp_path / "lab.toml")
    assert (lab.source, lab.add, lab.view) == ("voice", ("hum",), "poles")
    assert (lab.workspace.active, lab.workspace.listen) == (1, "removed")
    second = lab.workspace.at_step(1).lab_step
    assert (second.source, second.view, second.goal[0].at_most) == (str(tmp_path / "talk.wav"), "poles", -3)
