"""The equalizers of REW, CamillaDSP, EasyEffects, Peace and PipeWire, and tables of frequency and level."""

import json

import numpy as np
import pytest
import soundfile
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from rtfilter import Preset, RtfilterError, build
from tests.support.formats import import_text, impulse_response_of, levels

HERTZ, TWO_PEAKS = [100, 1000, 8000], [-0.01, -7.97, -4.51]


def peaking(freq, gain, q):
    return {"type": "Biquad", "parameters": {"type": "Peaking", "freq": freq, "gain": gain, "q": q}}


def camilla(filters, pipeline=None, **more):
    pipeline = pipeline or [{"type": "Filter", "names": list(filters)}]
    return yaml.safe_dump({"devices": {"samplerate": 48000}, "filters": filters, "pipeline": pipeline, **more})


def bell(frequency, gain, q, **more):
    return {"frequency": frequency, "gain": gain, "q": q, "type": "Bell", "mode": "APO (DR)", **more}


def easyeffects(**more):
    bands = {"band0": bell(100, 4.5, 1.2), "band1": bell(1000, -3.5, 2.5), "band2": bell(8000, 9, 1, mute=True)}
    left = {**bands, "band3": bell(8000, 9, 1)}
    plugin = {"input-gain": -4.5, "num-bands": 3, "left": left, "right": {"band0": bell(100, -2, 1)}, **more}
    return json.dumps({"output": {"equalizer#0": plugin, "plugins_order": ["equalizer#0"]}}, indent=2)


PIPEWIRE = """context.modules = [{ name = libpipewire-module-filter-chain
  args = { filter.graph = {
    nodes = [  # a preamp and two bands
      { type = builtin name = pre label = bq_highshelf control = { "Freq" = 0 "Q" = 1.0 "Gain" = -4.5 } }
      { type = builtin name = a label = bq_peaking control = { "Freq" = 100.0 "Q" = 1.2 "Gain" = 4.5 } }
      { type: builtin, name: b, label: bq_peaking, control: { Freq: 1000, Q: 2.5, Gain: -3.5 } }
    ]
    links = [{ output = "pre:Out" input = "a:In" } { output = "a:Out" input = "b:In" }]
} } }]
"""
EQUALIZERS = {
    "pipewire": PIPEWIRE,
    "camilladsp": camilla(
        {
            "trim": {"type": "Gain", "parameters": {"gain": -4.5}},
            1: peaking(100, 4.5, 1.2),
            "no": peaking("1e3", -3.5, 2.5),
        }
    ),
    "easyeffects": easyeffects(),
    "peace": "[General]\nPreAmp=-4,5\n[Frequencies]\nFrequency1=100\nFrequency2=1000\nFrequency3=8000\n"
    "[Gains]\nGain1=4.5\nGain2=-3.5\n[Qualities]\nQuality1=1.2\nQuality2=2.5\n[Frequencies1]\nFrequency1=10\n",
}
REW_TABLE = """Notes:
Generic
Number\tEnabled\tControl\tType\tFrequency(Hz)\tGain(dB)\tQ\tBandwidth(Hz)
1\tTrue\tAuto\tPK\t100.0\t-6.5\t4\t25.0
2\tFalse\tAuto\tPK\t1000.0\t2\t1.5\t666.7
3\tTrue\tAuto\tNone
4\tTrue\tManual\tHS_Q\t9000\t-3\t0.7
5\tTrue\tManual\tHP_Q\t20\t\t0.5
6\tTrue\tManual\tLP1\t19000
Number\tEnabled\tControl\tType\tFrequency(Hz)\tShape\tSlope(dB/octave)
7\tTrue\tManual\tHigh_pass\t80\tL-R\t24
"""
REW_IMPULSE = """* Impulse Response data saved by REW V5
* IR is normalised
0.8 // Peak value before normalisation
3 // Response length
2.2675736961451248E-5 // Sample interval (seconds)
0.0 // Start time (seconds)
* Data start
0
1
-0.25
"""


@pytest.mark.parametrize("name", EQUALIZERS)
def test_the_same_equalizer_from_each_tool(tmp_path, name):
    preset, notes = import_text(tmp_path, EQUALIZERS[name])
    for channel in (0, 1):
        np.testing.assert_allclose(levels(preset, HERTZ, channel), TWO_PEAKS, atol=0.01)
    assert not notes


def test_pipewire_with_a_path_for_each_channel(tmp_path):
    text = PIPEWIRE.replace('{ output = "a:Out" input = "b:In" }]', '] inputs = ["b:In" "pre:In"]')
    preset = import_text(tmp_path, text).preset
    np.testing.assert_allclose([levels(preset, [1000], side)[0] for side in (0, 1)], [-3.5, -4.47], atol=0.01)


def test_easyeffects_with_split_channels(tmp_path):
    preset = import_text(tmp_path, easyeffects(**{"split-channels": True})).preset
    np.testing.assert_allclose([levels(preset, [100], side)[0] for side in (0, 1)], [-0.01, -6.5], atol=0.01)


def test_easyeffects_finds_its_impulse_response_and_reports_other_plugins(tmp_path):
    for folder in ("irs", "output"):
        (tmp_path / folder).mkdir()
    soundfile.write(tmp_path / "irs" / "hall.irs", [0.5, 0.25], 48000, format="WAV")
    plugins = {"convolver#0": {"kernel-name": "hall"}, "limiter#0": {"bypass": False}}
    text = json.dumps({"output": {**plugins, "plugins_order": list(plugins)}})
    preset, [note] = import_text(tmp_path / "output", text)
    assert preset.filters[0].b == (0.5, 0.25) and "limiter" in note


@pytest.mark.parametrize(
    "table", [REW_TABLE, REW_TABLE.replace("\t", ";").replace(".", ","), REW_TABLE.replace("\t", ",")]
)
def test_rew_table(tmp_path, table):
    assert [spec.given for spec in import_text(tmp_path, table).preset.filters] == [
        {"method": "biquad", "band": "peak", "cutoff": 100, "q": 4, "gain": -6.5},
        {"method": "biquad", "band": "peak", "cutoff": 1000, "q": 1.5, "gain": 2, "enabled": False},
        {"method": "biquad", "band": "highshelf", "cutoff": 9000, "q": 0.7, "gain": -3},
        {"method": "biquad", "band": "highpass", "cutoff": 20, "q": 0.5},
        {"method": "biquad", "band": "lowpass", "cutoff": 19000, "order": 1},
        {"method": "linkwitz-riley", "band": "highpass", "cutoff": 80, "order": 4},
    ]


def test_rew_impulse_response_has_its_level_and_rate(tmp_path):
    [spec] = import_text(tmp_path, REW_IMPULSE).preset.filters
    assert (spec.b, spec.response_rate) == ((0, 0.8, -0.2), 44100)


@pytest.mark.parametrize(
    ("kind", "parameters", "hertz", "expected"),
    [
        ("Biquad", {"type": "LowpassFO", "freq": 900}, [900], [-3.01]),
        ("Biquad", {"type": "HighshelfFO", "freq": 900, "gain": 6}, [1, 900], [0, 3]),
        ("Biquad", {"type": "Lowshelf", "freq": 900, "gain": 6, "slope": 6}, [1, 900], [6, 3]),
        ("Biquad", {"type": "Peaking", "freq": 200, "gain": 6, "bandwidth": 2}, [100, 200, 400], [3, 6, 3]),
        (
            "Biquad",
            {"type": "LinkwitzTransform", "freq_act": 60, "q_act": 1, "freq_target": 30, "q_target": 0.7},
            [0.01, 9000],
            [12.04, 0],
        ),
        ("BiquadCombo", {"type": "LinkwitzRileyLowpass", "freq": 900, "order": 4}, [900], [-6.02]),
        ("BiquadCombo", {"type": "ButterworthHighpass", "freq": 900, "order": 3}, [900], [-3.01]),
        ("BiquadCombo", {"type": "Tilt", "gain": 4}, [0.1, 23999], [-2, 2]),
        ("BiquadCombo", {"type": "GraphicEqualizer", "freq_min": 50, "freq_max": 800, "gains": [0, 5]}, [400], [5]),
        ("Gain", {"gain": 0.5, "scale": "linear", "mute": None}, [900], [-6.02]),
        ("DiffEq", {"a": [1, -0.5], "b": [0.25]}, [0], [-6.02]),
    ],
)
def test_camilladsp_types(tmp_path, kind, parameters, hertz, expected):
    preset = import_text(tmp_path, camilla({"f": {"type": kind, "parameters": parameters}})).preset
    np.testing.assert_allclose(levels(preset, hertz), expected, atol=0.02)


@pytest.mark.parametrize(
    ("parameters", "content"),
    [
        ({"format": "FLOAT32LE", "skip_bytes_lines": 4}, np.array([9, 0.5, -0.25], "<f4").tobytes()),
        ({"format": "S24LE"}, np.array([2**22, -(2**21)], "<i4").tobytes()),
        ({"format": "TEXT", "skip_bytes_lines": 1, "read_bytes_lines": 2}, b"taps\n0.5\n-0.25\n9\n"),
    ],
    ids=range(3),
)
def test_camilladsp_reads_the_taps_that_it_refers_to(tmp_path, parameters, content):
    (tmp_path / "room_48000.raw").write_bytes(content)
    entry = {"type": "Conv", "parameters": {"type": "Raw", "filename": "room_$samplerate$.raw", **parameters}}
    assert import_text(tmp_path, camilla({"room": entry})).preset.filters[0].b == (0.5, -0.25)


def test_camilladsp_pipeline_chooses_filters_and_channels(tmp_path):
    filters = {
        "a": peaking(100, -6, 1),
        "b": peaking(100, -1, 1),
        "unused": peaking(100, 9, 1),
        "v": {"type": "Volume"},
    }
    sources = [{"dest": at, "sources": [{"channel": at, "gain": -10 * at}]} for at in (0, 1)]
    pipeline = [
        {"type": "Mixer", "name": "trim"},
        {"type": "Filter", "channel": 0, "names": ["a", "b", "v"]},
        {"type": "Filter", "channel": 1, "names": ["a"]},
        {"type": "Filter", "names": ["unused"], "bypassed": True},
    ]
    mixers = {"trim": {"channels": {"in": 2, "out": 2}, "mapping": sources}}
    preset, [note] = import_text(tmp_path, camilla(filters, pipeline, mixers=mixers))
    np.testing.assert_allclose([levels(preset, [100], side)[0] for side in (0, 1)], [-7, -16])
    assert "'Volume'" in note


CURVES = [
    "frequency,raw\n20,3\n100,2\n1000,0.5\n8000,-2\n20000,-4",
    "Frequenz (Hz);Pegel (dB)\n20;3\n100;2\n1000;0,5\n8000;-2\n20000;-4",
    "* REW\n* Freq(Hz) SPL(dB) Phase(deg)\n0 9 0\n20.0 3 10\n100 2 -5\n1000 .5 0\n8000 -2 0\n20000 -4 0",
    '"Sens Factor =-1.2dB, SERNO: 7"\n20.0\t3\n100\t2\n1000\t0.5\n8000\t-2\n20000\t-4\n',
    "Frequency (kHz),Gain (dB)\n20,-4\n8,-2\n1,0.5\n0.1,2\n0.02,3",
    "```\nlevel,frequency,remark\n3,20,ok\n2,100,\n0.5,1000,so so\n-2,8000,\n-4,20000,\n```",
    "Hz\tdB\n20\t3\n100\t2\n1\u00a0000\t0,5\n8 000\t-2\n20 000\t-4",
    "frequency,raw,error,equalization\n20,0,0,3\n100,0,0,2\n1000,0,0,0.5\n8000,0,0,-2\n20000,0,0,-4",
]


@pytest.mark.parametrize("text", CURVES, ids=range(len(CURVES)))
def test_a_table_of_frequency_and_level_is_a_curve(tmp_path, text):
    [spec] = import_text(tmp_path, text).preset.filters
    assert (spec.method, spec.points) == ("curve", ((20, 3), (100, 2), (1000, 0.5), (8000, -2), (20000, -4)))


def test_a_measured_sound_pressure_is_not_played_as_a_gain(tmp_path):
    rows = "\n".join(f"{hertz},{75 + 3 * (hertz > 5000)}" for hertz in range(0, 24000, 2))
    preset, notes = import_text(tmp_path, f"Freq(Hz),SPL(dB)\n{rows}")
    np.testing.assert_allclose(levels(preset, [1000, 10000]), [0, 3], atol=0.25)
    assert "75 dB" in notes[-1]


def test_a_long_list_of_numbered_taps_is_not_a_curve(tmp_path):
    taps = signal.firwin(501, 0.2)
    text = "\n".join(f"{at},{tap}" for at, tap in enumerate(taps))
    assert import_text(tmp_path, text).preset.filters[0].b == tuple(taps)


def test_each_side_of_a_measured_impulse_response_is_corrected(tmp_path):
    bump = {"method": "biquad", "band": "peak", "cutoff": 200, "q": 2, "gain": 8}
    sides = np.column_stack([impulse_response_of(Preset([bump]), 4096), signal.unit_impulse(4096)])
    soundfile.write(tmp_path / "room.wav", sides / 10, 48000, "FLOAT")
    preset = import_text(tmp_path, (tmp_path / "room.wav").read_bytes(), "copy.wav", correct=True).preset
    cuts = [np.diff(levels(preset, [3000, 200], side))[0] for side in (0, 1)]
    np.testing.assert_allclose(cuts, [-8, 0], atol=0.7)


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 60))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("context.modules = [{ name = libpipewire-module-filter-chain }]", "PipeWire"),
        (PIPEWIRE.replace('"a:Out"', '"pre:Out"'), "PipeWire.*not linked in one series"),
        (PIPEWIRE.replace("label: bq_peaking", "label: sine"), "PipeWire.*'sine' is not supported"),
        (EQUALIZERS["peace"] + "[Gains1]\nGain1=3", "Peace.*peace.txt"),
        (EQUALIZERS["peace"] + "[Filters]\nFilter1=7", "Peace.*peace.txt"),
        (REW_IMPULSE.removesuffix("-0.25\n"), "promises 3 samples"),
        (REW_TABLE.replace("-6.5", "x"), "line 4"),
        ("Frequency,Gain,Q\n100,3,1\n1000,-2,2", "a table of bands"),
        ("frequency,level\nNaN,1.5\n100,1\n1000,2", "line 2"),
        ("frequency,level\n20,1.5\n1,000,2", "line 3 has more numbers"),
        ("frequency;level\n20;1\n100;1\n1.000;2\n8.000;2", "out of order"),
        ("frequency,level\n20,1.5\n100,n/a\n1000,2", "line 3"),
        (camilla({"f": peaking(100, "loud", 1)}), "filter 'f': gain"),
        (camilla({"f": peaking(100, 1, 1)}, [{"type": "Filter", "names": ["g"]}]), "'g', which is not defined"),
        (
            camilla({"f": {"type": "Conv", "parameters": {"type": "Wav", "filename": "http://localhost/a"}}}),
            "local disk",
        ),
        ("pipeline: [\nfilters: {", "line .*YAML is not valid"),
        ("pipeline: " + "[" * 50 + "]" * 50, "nested 20 deep"),
        (LAUGHS + "pipeline:\n- type: *a59", "must be one value"),
        ('{"plugins_order": ' + "[" * 100_000, "nested too deeply"),
        ('{"name": "package", "version": 2}', "not understood.*CamillaDSP"),
        ("<filter>\n<gain>3</gain>\n</filter>", "not understood.*Equalizer APO"),
        ("[window]\nwidth=800", "not understood"),
        ("Minutes of the meeting\nNothing was decided.\n2024", "not understood"),
    ],
    ids=lambda value: value[:20],
)
def test_what_cannot_be_read_is_named(tmp_path, text, message):
    with pytest.raises(RtfilterError, match=f"filter.txt: .*{message}"):
        import_text(tmp_path, text)


SAMPLES = [*EQUALIZERS.values(), REW_TABLE, REW_IMPULSE]
SCRAPS = [*'09-,;:[]{}"=#* \n', "e308", "e-320", "null", "true", "nan", ""]


@pytest.mark.filterwarnings("error", "ignore::hypothesis.errors.HypothesisWarning")
@settings(max_examples=200)
@given(
    text=st.sampled_from(SAMPLES),
    edits=st.lists(st.tuples(st.integers(0, 2000), st.integers(0, 9), st.sampled_from(SCRAPS)), max_size=3),
)
def test_a_damaged_file_gives_a_filter_or_a_clear_error(tmp_path, text, edits):
    for at, removed, scrap in edits:
        text = text[: at % len(text)] + scrap + text[at % len(text) + removed :]
    try:
        assert build(import_text(tmp_path, text).preset).stable
    except RtfilterError as error:
        assert "\n" not in str(error)
