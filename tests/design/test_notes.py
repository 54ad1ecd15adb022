import pytest

from rtfilter import FilterSpec, Preset, build

OVERSIZED = {"band": "lowpass", "taps": 301, "passband": 2000, "stopband": 20_000}


@pytest.mark.parametrize(
    ("preset", "kind"),
    [
        (Preset([{"method": "coefficients", "b": [10]}]), "loud"),
        (Preset([{"method": "coefficients", "b": [1]}], sample_rate=8000), "rate"),
        (Preset([{"method": "biquad", "band": "lowpass", "cutoff": 1000, "gain": 3}]), "ignored"),
        (Preset([{"method": "frequency-sampling", "taps": 15, "samples": [1, 1]}]), "adjusted"),
        (Preset([{"method": "coefficients", "b": [0]}]), "poor"),
    ],
)
def test_a_note_carries_its_kind(preset, kind):
    chain = build(preset, 48_000)
    assert [note.kind for note in (*chain.notes, *chain.filters[0].notes)] == [kind]


@pytest.mark.parametrize("method", ["equiripple", "least-squares"])
def test_a_note_made_in_the_worker_process_keeps_its_kind_and_words(method):
    (note,) = build(FilterSpec(method=method, **OVERSIZED), 48_000).filters[0].notes
    assert note.kind == "inexact" and "Kaiser window design" in note
