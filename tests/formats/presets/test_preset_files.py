"""Loading, finding and saving presets."""

import os
import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtfilter import Preset, RtfilterError, load_preset
from rtfilter.formats.presets.files import list_presets, save_preset, user_preset_path
from rtfilter.formats.presets.toml_file import read_toml
from tests.support.formats import FIR, LOWPASS, METHODS, PEAK

CLEAN = """format = 1
name = "Café"
gain = -1.5

[[filter]]
method = "elliptic"
band = "bandpass"
passband = [300.5, 3400]
stopband = [200, 4000]
ripple = 0.5
attenuation = 60
enabled = true

[[filter]]
method = "window"
taps = 31
bands = [{from = 0, to = 500, level = 0.5}, {from = 900, to = 2000, level = 1}]
"""
COMMENTED = """# My filter
Name = "Mine"  # shown in the list

# First the low end
[[Filter]]
method = "butterworth"
band = "lowpass"
order = 5   # steep enough
cutoff = "3 kHz"

[[filter]]  # the bump
method = "biquad"
band = "peak"
cutoff = 1000.125
q = 2
# louder than it looks
gain = 5  # dB
"""
COMMENTS = ["My filter", "shown in the list", "First the low end", "steep enough", "the bump", "louder than", "# dB"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "mine.toml"


@pytest.fixture
def loaded(path):
    def run(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return load_preset(path)

    return run


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_any_encoding_reads_the_same(loaded, encoding, newline):
    assert loaded(CLEAN.replace("\n", newline), encoding) == loaded(CLEAN)


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("format = 1", "Lab 3: Bob's phone\n\nformat = 1"),
        ("enabled = true", "Enabled = True"),
        ('[[filter]]\nmethod = "w', '[[ Filter ]]\nMETHOD = "W'),
        ('"elliptic"', "“elliptic”"),
        ('"Café"', "„Café“"),
        ('"Café"', "Café  # no quotes"),
        ("ripple = 0.5", "ripple = 0,5"),
        ("ripple = 0.5", "ripple\u00a0=\u00a0.5;"),
        ("gain = -1.5", "gain = \u22121,5 dB"),
        ("[300.5, 3400]", "[300,5; 3400]"),
        ("[300.5, 3400]", "[300.5 Hz, 3,4 kHz]"),
        ("[200, 4000]", "[200 4000]"),
        ("[200, 4000]", "[200,4000]"),
        ("[200, 4000]", "[\n  200,  # low\n  4k,\n]"),
        ("to = 500, level = 0.5}", "to = 0,5 kHz; level = 0,5}"),
    ],
)
def test_a_preset_as_people_type_it_reads_the_same(loaded, clean, typed):
    assert clean in CLEAN
    assert loaded(CLEAN.replace(clean, typed)) == loaded(CLEAN)


@pytest.mark.parametrize(
    ("clean", "typed", "message"),
    [
        ("attenuation = 60", "attenuation = 1,000", "line 11.*ambiguous"),
        ("[200, 4000]", "[0,5]", "line 9.*ambiguous"),
        ("[200, 4000]", "[0,25, 0,5]", "line 9.*ambiguous"),
        ("[200, 4000]", "[1,000, 4,000]", "line 9.*ambiguous"),
        ("[200, 4000]\nripple = 0.5", "[200,4000]\nripple = 0,5", "line 9.*ambiguous"),
        ("gain = -1.5", "gain -1.5", "line 3.*key = value"),
        ("format = 1", "gain: -6", "line 1.*key = value"),
        ("ripple = 0.5", "ripple = 0.5\nripple = 1", "line 11.*twice"),
        ("[[filter]]", "[filter]", r"line 14.*\[\[filter\]\]"),
        ("format = 1", "format = 99\nnovelty = 1", "newer rtfilter"),
        ("ripple = 0.5", "ripples = 0.5", "filter 1.*did you mean 'ripple'"),
        ("taps = 31", "taps = " + "[" * 5000 + "]" * 5000, "nested"),
        ("taps = 31", "[[filter]]\n" * 60_000, "limit of 64 filters"),
        ("taps = 31", "taps = [" + "1;" * 600_000 + "]", "far above the limit of 131072 taps"),
        ("taps = 31", "taps = " + "9" * 5000, "line 16"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_wrong_or_ambiguous_is_named(loaded, clean, typed, message):
    with pytest.raises(RtfilterError, match=f"mine.toml: .*{message}"):
        loaded(CLEAN.replace(clean, typed))


def test_an_unknown_code_page_matters_only_outside_comments(loaded):
    latin = CLEAN.replace("é", "e")
    assert loaded(f"# Фильтр\n{latin}", "cp1251") == loaded(latin)
    with pytest.raises(RtfilterError, match=r"line 2.*save it as UTF-8"):
        loaded(CLEAN.replace("Café", "Фильтр"), "cp1251")


def test_valid_toml_keeps_its_meaning(path):
    long_list = str([0.5] * 600)
    text = f"""
text = '''
[[Filter]]
b = {long_list} “a” 1,5 True # not a comment'''
other = "it's \\" # [0,5]"  # nor "this [1,5, 2,5]
a.b = [1,2,1]
delay = [0,1]
rows = [[1,2,1, 1,0,0], [0x10, 1_000]]
when = 2024-01-02
long = {long_list}
"""
    path.write_text(text, encoding="utf-8")
    assert read_toml(path) == tomllib.loads(text)


def test_a_file_past_the_size_limit_is_refused(path):
    path.write_bytes(b" " * (16 * 2**20 + 1))
    with pytest.raises(RtfilterError, match="16 MB"):
        load_preset(path)


TEXT = st.text("a é🎧#=[]\"'\\\n\r\t\0\x1a\x7f\x85\u00a0\u2028\ufeff“”")


@given(name=TEXT, description=TEXT)
def test_any_text_survives_saving(path, name, description):
    preset = Preset([PEAK], name=name, description=description)
    save_preset(preset, path, force=True)
    assert load_preset(path) == preset
    assert tomllib.loads(path.read_text("utf-8")).get("name", "") == name


def test_the_longest_filter_survives_saving_twice(path):
    first, second = np.random.default_rng(0).normal(size=(2, 131072))
    save_preset(Preset([{"method": "coefficients", "b": first}]), path)
    path.write_text("# my room\n" + path.read_text())
    save_preset(Preset([{"method": "coefficients", "b": second}, PEAK]), path, force=True)
    assert load_preset(path).filters[0].b == tuple(second)
    assert path.read_text().startswith("# my room\n")


def test_an_edit_changes_only_its_own_line(path, loaded):
    preset = loaded("format = 1\n" + COMMENTED)
    save_preset(preset.replace(filters=[preset.filters[0].replace(order=7), PEAK]), path, force=True)
    assert path.read_text() == "format = 1\n" + COMMENTED.replace("order = 5", "order = 7").replace(
        "Filter]", "filter]"
    )


@pytest.mark.parametrize(
    "changes",
    [
        {"filters": [PEAK, LOWPASS]},
        {"filters": [LOWPASS, FIR, PEAK]},
        {"filters": [FIR]},
        {"name": "", "gain": -3, "quantization": {"signal_bits": 8}},
    ],
)
def test_comments_survive_any_change(path, loaded, changes):
    preset = loaded(COMMENTED).replace(**changes)
    save_preset(preset, path, force=True)
    assert load_preset(path) == preset
    assert [comment for comment in COMMENTS if comment not in path.read_text()] == []
    assert tomllib.loads(path.read_text())["format"] == 1


def test_a_comment_moves_with_its_filter(path, loaded):
    save_preset(loaded(COMMENTED).replace(filters=[FIR, PEAK, LOWPASS]), path, force=True)
    assert 'order = 5   # steep enough\ncutoff = "3 kHz"' in path.read_text()


def test_comments_survive_in_a_broken_file(path):
    path.write_text("# keep me\n[[filter\n")
    save_preset(Preset([PEAK]), path, force=True)
    assert path.read_text().startswith("# keep me\n") and load_preset(path) == Preset([PEAK])


def test_a_saved_preset_is_found_by_name_and_hides_a_built_in_one():
    for name in ("My Café", "Telephone"):
        save_preset(Preset([PEAK], name=name), user_preset_path(name))
        assert load_preset(name) == Preset([PEAK], name=name)
    user_preset_path("broken").write_text("[[filter]]")
    entries = list_presets()
    assert [(each.key, each.builtin) for each in entries[:4]] == [
        ("broken", False),
        ("my-café", False),
        ("telephone", False),
        ("am-radio", True),
    ]
    assert "Cannot be read" in entries[0].description
    assert [each.key for each in entries].count("telephone") == 1


@pytest.mark.parametrize(("name", "file"), [("../../etc/x", "etc-x"), ("CON", "con-preset"), ("*?", "preset")])
def test_a_name_cannot_leave_the_folder(user_folder, name, file):
    assert user_preset_path(name) == user_folder / "presets" / f"{file}.toml"


@pytest.mark.parametrize(
    ("name", "message"),
    [("telefone", "did you mean 'telephone'"), ("no/such.toml", "no such file"), (os.curdir, "folder"), (7, "path")],
)
def test_an_unknown_preset_is_explained(name, message):
    with pytest.raises(RtfilterError, match=message):
        load_preset(name)


def test_a_preset_too_large_to_load_again_is_not_saved(path, monkeypatch):
    monkeypatch.setattr("rtfilter.formats.presets.files.MAX_LONG_BYTES", 1000)
    path.write_text("mine")
    with pytest.raises(RtfilterError, match="above the limit"):
        save_preset(Preset([{"method": "coefficients", "b": [0.125] * 500}]), path, force=True)
    assert path.read_text() == "mine"


def test_an_edit_in_place_that_would_read_back_wrong_gives_way_to_a_fresh_file(path, monkeypatch):
    save_preset(Preset([LOWPASS]), path)
    monkeypatch.setattr("rtfilter.formats.presets.writing._updated", lambda existing, preset: existing)
    save_preset(Preset([PEAK]), path, force=True)
    assert load_preset(path) == Preset([PEAK])


NEW_KEYS = Preset(
    [
        *(keys for filters in METHODS.values() for keys in filters),
        {"method": "coefficients", "b": [0.5, 0.25], "response_rate": 44100, "channel": ["left", 3]},
        {"method": "poles-zeros", "poles": [], "zeros": [{"radius": 1, "frequency": "0.5pi"}], "channel": "right"},
        {"method": "curve", "points": [[20 + n, n % 7 - 0.5] for n in range(300)]},
    ],
    quantization={"coefficient_bits": 16, "optimize": True},
)


def test_a_file_keeps_its_comments_and_the_lowest_format_as_it_gains_and_loses_new_keys(path):
    path.write_text('format = 1  # old\n\n[[filter]]\nmethod = "biquad"  # mine\nband = "notch"\ncutoff = "1k"\n')
    plain = load_preset(path)
    on_one_side = Preset([plain.filters[0].replace(channel="left")])
    with_more = NEW_KEYS.replace(filters=[*plain.filters, *NEW_KEYS.filters])
    for preset, version in ((on_one_side, 2), (with_more, 2), (with_more.replace(gain=-1), 2), (plain, 1)):
        save_preset(preset, path, force=True)
        assert load_preset(path) == preset
        assert path.read_text().startswith(f"format = {version}  # old\n")
        assert 'method = "biquad"  # mine\nband = "notch"\ncutoff = "1k"\n' in path.read_text()


@pytest.mark.parametrize(
    ("item", "count", "message"),
    [("0,", 1_048_600, "limit of 1048576 taps"), (",", 9_000_000, "far above"), (" ", 2**26, "64 MB")],
    ids=range(3),
)
def test_long_lists_have_limits_too(path, item, count, message):
    path.write_text(f"b = [{item * count}]")
    with pytest.raises(RtfilterError, match=message):
        load_preset(path)
