"""Every method and every channel reaches each export, or the export is refused by name."""

import re

import numpy as np
import pytest
import soundfile
import yaml

from rtfilter import Preset, RtfilterError, build
from rtfilter.formats.exporters.table import EXPORTS, export
from tests.support.formats import (
    LOPSIDED,
    METHODS,
    PEAK,
    POINTS,
    import_text,
    impulse_response_of,
    levels,
    noise,
    scipy_filtered,
)

SIDES = Preset(
    [
        {**PEAK, "channel": "left"},
        {"method": "gain", "gain": -3, "invert": True, "channel": ["right", 3]},
        LOPSIDED,
        {"method": "delay", "delay": "5 samples", "channel": 3},
    ],
    gain=-1,
)
WITH_CHANNELS = ("apo", "camilladsp", "wav")
LONG_DELAY = Preset([{"method": "delay", "delay": "2 s"}])


@pytest.mark.parametrize("name", ["csv", "npz", *WITH_CHANNELS])
@pytest.mark.parametrize("filters", METHODS.values(), ids=METHODS)
def test_every_method_imports_again(tmp_path, filters, name):
    preset = Preset(filters, gain=-2)
    back = import_text(tmp_path, export(build(preset), name).data).preset
    np.testing.assert_allclose(impulse_response_of(back), impulse_response_of(preset), atol=2e-7)


@pytest.mark.parametrize("filters", [*METHODS.values(), LONG_DELAY.filters], ids=[*METHODS, "long delay"])
def test_every_method_runs_in_python(filters):
    chain, module = build(Preset(filters, gain=-2), 48000 if filters is not LONG_DELAY.filters else 700), {}
    exec(export(chain, "python").data, module)
    np.testing.assert_allclose(module["apply"](noise(2000, 2)), scipy_filtered(chain, noise(2000, 2)), atol=1e-12)


@pytest.mark.parametrize("name", WITH_CHANNELS)
def test_channels_import_again(tmp_path, name):
    back = build(import_text(tmp_path, export(build(SIDES), name).data).preset)
    for channel in range(3):
        outputs = (scipy_filtered(chain.on_channel(channel), noise()) for chain in (back, build(SIDES)))
        np.testing.assert_allclose(*outputs, atol=1e-7)


def test_channels_are_written_as_each_tool_names_them(tmp_path):
    chain = build(SIDES)
    assert re.findall("Channel: (.*)", export(chain, "apo").data.decode()) == ["L", "R 3", "all", "3", "all"]
    steps = yaml.safe_load(export(chain, "camilladsp").data)["pipeline"]
    assert [step.get("channels") for step in steps] == [None, [0], [1, 2], None, [2]]
    (tmp_path / "three.wav").write_bytes(export(chain, "wav").data)
    frames = soundfile.read(tmp_path / "three.wav")[0]
    np.testing.assert_allclose(frames[5:10, 2], -(10 ** (-4 / 20)) * np.array(LOPSIDED["b"]), rtol=1e-6)


@pytest.mark.parametrize("name", [name for name in EXPORTS if name not in WITH_CHANNELS])
def test_a_format_without_channels_refuses_by_name(name):
    with pytest.raises(RtfilterError, match=f"the {name} format cannot carry channel, and filter 1 is for left.*apo"):
        export(build(SIDES), name)
    assert export(build(Preset([{**PEAK, "channel": ["left", "right"]}])), name).data


@pytest.mark.parametrize("name", ["python", "apo", "camilladsp", "sox", "c", "cmsis-f32", "cmsis-q15"])
def test_a_long_delay_is_not_a_list_of_zeros(name):
    data = export(build(LONG_DELAY), name).data
    assert len(data) < 4000 and re.search(rb"96000|2000 ms", data)


def test_equalizer_apo_gets_curves_and_fitted_bands_in_its_own_terms(tmp_path):
    text = export(build(Preset([{"method": "curve", "points": POINTS}])), "apo").data
    assert b"GraphicEQ: 100 -3; 1000 2; 8000 -4\n" in text
    np.testing.assert_allclose(levels(import_text(tmp_path, text).preset, [100, 1000, 8000]), [-3, 2, -4], atol=0.25)
    assert b"IIR" not in export(build(Preset(METHODS["fitted-eq"])), "apo").data
    assert b"30000" not in export(build(Preset(METHODS["biquads"])), "apo").data
