import pytest

from rtfilter import FilterSpec, Preset, build
from rtfilter.errors import SpecError
from rtfilter.formats.presets.workspace import Slot, Workspace
from rtfilter.ui.state import equalizer

RATE = 48000
PEAK = FilterSpec(method="biquad", band="peak", cutoff="0.1pi", gain=3)


def test_a_dragged_band_keeps_its_unit_and_a_slip_of_the_mouse_cannot_boost_far():
    dragged = equalizer.dragged_band(PEAK, 4800, 70, RATE)
    assert (dragged.cutoff, dragged.gain) == ("0.2pi", 18)
    assert equalizer.add_band(Workspace.of(Slot(Preset([PEAK]))), 500, 70, RATE).slot.spec.gain == 12


def test_the_wheel_narrows_a_width_in_octaves_and_stops_short_of_a_loud_resonance():
    assert equalizer.narrowed_band(PEAK.replace(bandwidth=1), 1, RATE).bandwidth == 0.9
    lowpass = FilterSpec(method="biquad", band="lowpass", cutoff=1000)
    for _ in range(60):
        lowpass = equalizer.narrowed_band(lowpass, 1, RATE)
    assert lowpass.q == 8


def test_the_bands_of_one_sides_fit_stay_on_that_side_with_their_gain():
    fitted = FilterSpec(method="fitted-eq", points=[[100, -6]], sections=1, channel="right")
    workspace = Workspace.of(Slot(Preset([fitted])))
    preset = equalizer.unpacked(workspace, build(fitted, RATE).filters[0]).slot.preset
    assert preset.gain == 0 and {spec.channel for spec in preset.filters} == {"right"}
    assert sum(spec.gain for spec in preset.filters) == pytest.approx(-6, abs=0.01)
    with pytest.raises(SpecError, match="no bands until"):
        equalizer.unpacked(workspace, None)
