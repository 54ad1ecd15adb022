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
PEAK = {"method": "biquad", "band": "peak", "cutoff": 1000, "q": 2, "gain": 3}
DELAY = {"method": "delay", "delay": "1 ms"}
CURVE = {"method": "curve", "points": [[100, 0], [1000, -6]]}
ROOTS = {"method": "poles-zeros", "poles": [{"radius": 0.9, "frequency": 700}]}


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
    st.sampled_from([LOWPASS, BANDPASS, RAW, MULTIBAND, PEAK, DELAY, CURVE, ROOTS]),
    st.integers(0, 30),
    st.text("0123456789.,;e-k%[] pinof", max_size=9),
)
def test_typing_gives_a_form_that_can_be_shown_or_a_clear_error(table, place, text):
    fields = [each for each in form_fields(workspace_of(table)) if each.key.kind not in ("word", "switch")]
    field = fields[place % len(fields)]
    assert field.key.name not in CONVERTED_KEYS
    with contextlib.suppress(SpecError):
        assert all(each.text for each in form_fields(assigned(workspace_of(table), field, typed(field, text), RATE)))


def test_the_channel_is_shown_only_where_it_can_matter():
    assert (
        "Channel" not in labels(LOWPASS) and "Channel" in labels(LOWPASS, channel="left") and "Channel" in labels(DELAY)
    )
    two = Workspace.of(Slot(Preset([LOWPASS, PEAK])))
    assert [nudge(two, "Channel", *[1] * times).slot.spec.channel for times in (1, 2, 3)] == ["left", "right", None]
    assert field_of(workspace_of(PEAK, channel=[1, 3]), "Channel").text == "1, 3"


def test_optimize_is_shown_only_with_coefficient_bits():
    def shown(**quantization):
        return [field.label for field in form_fields(Workspace.of(Slot(Preset([LOWPASS], quantization=quantization))))]

    assert "Optimize" in shown(coefficient_bits=12) and "Optimize" not in shown(signal_bits=8, arithmetic_bits=16)


def test_a_delay_keeps_its_unit_and_stays_in_range():
    def after(delay, *steps, fine=False):
        return nudge(workspace_of(DELAY, delay=delay), "Delay", *steps, fine=fine).slot.spec.delay

    assert (after("1 ms", 1), after("100 samples", 1), after("100 samples", 1, fine=True)) == (
        "1.12 ms",
        "112 samples",
        "101 samples",
    )
    assert (after("1 ms", *[-1] * 60), after("0 samples", 1), after("1900 ms", 1, 1)) == (
        "0 ms",
        "1 samples",
        "2000 ms",
    )
    assert [enter(workspace_of(DELAY), "Delay", text).delay for text in ("2,5", "7 samples")] == ["2.5 ms", "7 samples"]


def test_a_width_in_octaves_takes_the_place_of_q_and_gives_it_back():
    wide = enter(workspace_of(PEAK), "Q", "1 oct")
    assert wide.bandwidth == 1 and "q" not in wide.given and "Q" not in labels(wide.given)
    assert enter(workspace_of(wide.given), "Bandwidth", "").q == pytest.approx(2**0.5, rel=0.01)


def test_a_shelf_is_of_the_first_order_or_the_second():
    shelf = workspace_of(PEAK, band="lowshelf")
    assert "Order" not in labels(PEAK) and nudge(shelf, "Order", 1) == shelf
    first = nudge(shelf, "Order", -1, -1)
    assert labels(first.slot.spec.given) == ["Method", "Band", "Order", "Cutoff", "Gain"] and first.slot.spec.order == 1
    assert "order" not in nudge(first, "Order", 1).slot.spec.given
    assert nudge(workspace_of(LOWPASS, method="linkwitz-riley"), "Order", 1).slot.spec.order == 6


@pytest.mark.parametrize(
    "text", ["50 2; 1k -0.5", "50 Hz 2 dB; 1 kHz -0,5 dB;", "[[50, 2], [1000, -0.5]]", "50,2;1000,-0.5"]
)
def test_points_are_read_as_people_type_them(text):
    assert enter(workspace_of(CURVE), "Points", text).points == ((50, 2), (1000, -0.5))


def test_a_curve_is_given_by_its_taps_or_by_its_ripple():
    sized = nudge(workspace_of(CURVE, ripple=1), "Taps", 1)
    assert sized.slot.spec.taps and sized.slot.spec.ripple is None and nudge(sized, "Ripple", 1).slot.spec.taps is None


def test_poles_and_zeros_are_added_moved_and_deleted_in_the_form():
    more = nudge(workspace_of(ROOTS), "Poles", 1)
    assert more.slot.spec.poles == ((0.9, 700), (0.95, 1400))
    assert enter(more, "1 radius", "").poles == ((0.95, 1400),) and not nudge(more, "Poles", -1, -1, -1).slot.spec.poles
    assert enter(more, "Zeros", "1 0.5pi; 0.5 2 kHz").zeros == ((1, "0.5pi"), (0.5, 2000))
    assert nudge(more, "1 radius", *[1] * 50).slot.spec.poles[0].radius == 0.9999
    assert nudge(more, "1 radius", *[-1] * 50).slot.spec.poles[0].radius == 0
    assert [nudge(more, "1 frequency", *[step] * 60).slot.spec.poles[0].frequency for step in (-1, 1)] == [0, "1pi"]


@pytest.mark.parametrize(("table", "label"), [(CURVE, "Points"), (ROOTS, "Poles"), (DELAY, "Delay")])
def test_the_new_kinds_of_value_read_back_from_the_editor(table, label):
    field = field_of(workspace_of(table), label)
    assert typed(field, field.editable_text) == field.value
