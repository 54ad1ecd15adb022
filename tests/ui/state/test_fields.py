import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtfilter import FilterSpec, Preset, load_preset
from rtfilter.errors import SpecError
from rtfilter.formats.presets.files import list_presets
from rtfilter.formats.presets.workspace import Slot, Workspace
from rtfilter.spec.methods import METHODS
from rtfilter.spec.target import resolve
from rtfilter.ui.state.assign import CONVERTED_KEYS, assigned
from rtfilter.ui.state.conversion import convert_spec
from rtfilter.ui.state.fields import first_field, form_fields
from rtfilter.ui.state.values import nudged, typed

RATE = 48000
LOWPASS = {"method": "butterworth", "band": "lowpass", "order": 4, "cutoff": 1000}
BANDPASS = {"method": "elliptic", "band": "bandpass", "passband": [300, 3400], "stopband": [200, 4000]}
BANDPASS |= {"ripple": "1%", "attenuation": 60}
RAW = {"method": "coefficients", "b": [1]}
MULTIBAND = {"method": "equiripple", "taps": 31, "bands": [{"from": 0, "to": 24000, "level": 1}]}


def workspace_of(table, **changes):
    return Workspace.of(Slot(Preset([{**table, **changes}])))


def field_of(workspace, label):
    return next(field for field in form_fields(workspace) if field.label.strip() == label)


def labels(table, **changes):
    return [field.label for field in form_fields(workspace_of(table, **changes)) if field.scope == "filter"]


def nudge(workspace, label, *steps, fine=False):
    for step in steps:
        field = field_of(workspace, label)
        workspace = assigned(workspace, field, nudged(field, step, fine, workspace.slot.spec, RATE), RATE, push=True)
    return workspace


def enter(workspace, label, text):
    field = field_of(workspace, label)
    return assigned(workspace, field, typed(field, text), RATE).slot.spec


def test_the_form_shows_only_what_shapes_the_filter():
    assert labels(LOWPASS) == ["Method", "Band", "Design by", "Order", "Cutoff", "Transform", "Prewarp"]
    assert "Prewarp" not in labels(LOWPASS, transform="impulse")
    assert labels({"method": "biquad", "band": "notch", "cutoff": 50}) == ["Method", "Band", "Cutoff", "Q"]
    window = {"method": "window", "band": "lowpass", "taps": 21, "cutoff": 1000}
    assert "Beta" not in labels(window) and "Beta" in labels(window, window="kaiser")


def test_every_key_of_every_method_that_is_shown_is_one_that_it_takes():
    for name, method in METHODS.items():
        spec = convert_spec(FilterSpec(**LOWPASS), RATE, method=name)[0]
        shown = {field.key.name for field in form_fields(workspace_of(spec.given)) if field.scope == "filter"}
        assert shown - {"mode"} <= set(method.accepted_keys)


def test_the_cursor_starts_on_a_frequency():
    assert first_field(form_fields(workspace_of(BANDPASS))).label == "Passband low"


def test_ten_coarse_steps_twice_make_a_decade_and_the_opposite_key_retraces_them():
    up = nudge(workspace_of(LOWPASS), "Cutoff", *[1] * 20)
    assert up.slot.spec.cutoff == 10000
    assert nudge(up, "Cutoff", *[-1] * 20).slot.spec.cutoff == 1000
    assert nudge(workspace_of(LOWPASS), "Cutoff", 1, fine=True).slot.spec.cutoff == 1010


def test_a_nudge_keeps_the_unit():
    assert nudge(workspace_of(LOWPASS, cutoff="0.2pi"), "Cutoff", 1).slot.spec.cutoff == "0.224pi"
    assert nudge(workspace_of(BANDPASS), "Ripple", -1).slot.spec.ripple == "0.9%"


def test_an_edge_above_half_the_rate_comes_back_with_one_key():
    assert nudge(workspace_of(LOWPASS, cutoff=90000), "Cutoff", -1).slot.spec.cutoff == 22400


@given(st.lists(st.tuples(st.integers(0, 3), st.sampled_from([-1, 1]), st.integers(1, 60), st.booleans()), max_size=5))
def test_nudged_edges_stay_in_order_and_on_the_axis(moves):
    workspace = workspace_of(BANDPASS)
    for edge, step, times, fine in moves:
        label = ("Stopband low", "Passband low", "Passband high", "Stopband high")[edge]
        workspace = nudge(workspace, label, *[step] * times, fine=fine)
        target = resolve(workspace.slot.spec, RATE)
        assert 0 < target.stopband[0] < target.passband[0] < target.passband[1] < target.stopband[1] < RATE / 2


def test_an_edge_pushes_its_neighbour_along_rather_than_squeeze_the_transition_shut():
    spec = nudge(workspace_of(BANDPASS), "Passband high", *[1] * 10).slot.spec
    assert spec.passband == (300, 10000) and 11000 < spec.stopband[1] < 12000


def test_sizes_keep_the_parity_that_their_band_needs():
    assert nudge(workspace_of(LOWPASS, band="bandpass", cutoff=[1, 2]), "Order", 1).slot.spec.order == 6
    highpass = workspace_of({"method": "window", "band": "highpass", "taps": 101, "cutoff": 1000})
    assert (
        nudge(highpass, "Taps", 1).slot.spec.taps % 2 == nudge(highpass, "Taps", -1, fine=True).slot.spec.taps % 2 == 1
    )
    assert nudge(workspace_of(LOWPASS), "Order", *[-1] * 9).slot.spec.order == 1


@pytest.mark.parametrize(
    ("text", "edges"), [("0,5 kHz", (500, 3400)), ("400, 3k", (400, 3000)), ("[400,3000]", (400, 3000))]
)
def test_one_edge_or_both_can_be_typed(text, edges):
    assert enter(workspace_of(BANDPASS), "Passband low", text).passband == edges


@pytest.mark.parametrize("text", ["1 0.5 -2", "[1, 0.5, -2]", "1,0.5,-2", "1; 0,5; -2", "1 0,5 -2"])
def test_lists_are_read_as_people_type_them(text):
    assert enter(workspace_of(RAW), "b", text).b == (1, 0.5, -2)


@pytest.mark.parametrize(("label", "text", "reason"), [("b", "1,5", "one number or two"), ("sos", "1 2 3", "six")])
def test_a_list_that_cannot_be_read_says_why(label, text, reason):
    with pytest.raises(SpecError, match=reason):
        enter(workspace_of(RAW), label, text)


def test_a_key_takes_the_place_of_those_it_excludes():
    assert enter(workspace_of(RAW), "sos", "1 0 0 1 -0.5 0").b is None
    sampled = workspace_of({"method": "frequency-sampling", "band": "lowpass", "taps": 31, "cutoff": 1000})
    spec = enter(sampled, "Samples", "1 1 0 0")
    assert (spec.cutoff, spec.taps) == (None, 7)


def test_bands_are_added_in_order_and_edited_one_value_at_a_time():
    spec = enter(workspace_of(MULTIBAND), "Bands", "3")
    assert [region.level for region in resolve(spec, RATE).regions] == [1, 0, 1]
    assert [band.level for band in enter(workspace_of(spec.given), "2 level", "0.5").bands] == [1, 0.5, 1]


def test_what_the_editor_offers_reads_back_as_the_same_value():
    for entry in list_presets():
        for field in form_fields(Workspace.of(Slot(load_preset(entry.key)))):
            if field.key.kind not in ("word", "switch") and field.editable_text:
                assert typed(field, field.editable_text) == pytest.approx(field.value, rel=1e-11)


@given(
    st.sampled_from([LOWPASS, BANDPASS, RAW, MULTIBAND]),
    st.integers(0, 30),
    st.text("0123456789.,;e-k%[] pinof", max_size=9),
)
def test_typing_gives_a_form_that_can_be_shown_or_a_clear_error(table, place, text):
    fields = [each for each in form_fields(workspace_of(table)) if each.key.kind not in ("word", "switch")]
    field = fields[place % len(fields)]
    assert field.key.name not in CONVERTED_KEYS
    with contextlib.suppress(SpecError):
        assert all(each.text for each in form_fields(assigned(workspace_of(table), field, typed(field, text), RATE)))
