"""A wrong spec is refused with the key to change, and the nearest valid word or the limit."""

import pytest

from rtfilter import FilterSpec, Preset, RtfilterError, build
from rtfilter.spec.preset import preset_from_table

BY_SIZE = {"method": "butterworth", "band": "lowpass", "order": 2, "cutoff": 1000}
BY_TOLERANCE = {"method": "elliptic", "ripple": 1, "attenuation": 40}
FIR = {"method": "window", "order": None, "taps": 11}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"method": "buterworth"}, "method: .*did you mean 'butterworth'"),
        ({"method": "Parks-McClellan"}, "method: .*did you mean 'equiripple'"),
        ({"method": "chebyshev"}, "method: .*did you mean 'chebyshev1'"),
        ({"method": None}, "method: missing; choose from butterworth, "),
        ({"band": "low"}, "band: .*did you mean 'lowpass'"),
        ({"band": "peak"}, "band: .*has no peak; choose from lowpass, "),
        (FIR | {"window": "triangle"}, "window: .*did you mean 'triangular'"),
        ({"cutof": 1}, "cutof: .*did you mean 'cutoff'"),
        ({"frequency": 1}, "frequency: .*did you mean 'cutoff'"),
        ({"Cutoff": 1}, "cutoff: given twice"),
        ({"taps": 5}, "taps: .*its size is 'order'"),
        ({"order": 2.5}, "order: expected a whole number"),
        ({"prewarp": "sure"}, "prewarp: expected true or false"),
        ({"cutoff": None}, "cutoff: missing"),
        ({"method": "chebyshev1"}, "ripple: missing"),
        ({"band": "bandpass", "order": 3}, "order: .*even"),
        (FIR | {"window": "hann", "beta": 3}, "beta: only the kaiser window"),
        ({"order": 129}, "order: .*limit of 128"),
        (FIR | {"taps": 131073}, "taps: .*limit of 131072"),
        (FIR | {"method": "least-squares", "taps": 8192}, "taps: .*limit of 8191"),
    ],
)
def test_a_wrong_filter(changes, message):
    with pytest.raises(RtfilterError, match=f"^{message}"):
        FilterSpec(**BY_SIZE | changes)


@pytest.mark.parametrize(
    ("band", "passband", "stopband", "message"),
    [
        ("lowpass", 2000, 1000, r"stopband: .*passband edge \(2 kHz\) must be below"),
        ("highpass", 1000, 1000, r"stopband: .*stopband edge \(1 kHz\) must be below"),
        ("bandpass", [300, 3400], [200, 3000], r"stopband: .*\(3.4 kHz\) must be below .*\(3 kHz\)"),
        ("bandstop", [300, 3400], [200, 3000], r"stopband: .*\(300 Hz\) must be below .*\(200 Hz\)"),
        ("bandpass", [3400, 300], [200, 3600], "passband: the lower edge comes first"),
        ("bandpass", 300, [200, 3600], "passband: .*two frequencies"),
        ("lowpass", 0, 1000, "passband: .*above 0 Hz"),
        ("lowpass", 1000, 5000, r"stopband: .*above half the sample rate \(4 kHz\)"),
        ("lowpass", 1000, "1pi", "stopband: .*at half the sample rate"),
    ],
)
def test_edges_out_of_order(band, passband, stopband, message):
    second = FilterSpec(**BY_TOLERANCE, band=band, passband=passband, stopband=stopband)
    with pytest.raises(RtfilterError, match=f"^filter 2: {message}"):
        build(Preset([BY_SIZE, second]), 8000)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": 99, "novelty": 1}, "format: .*newer"),
        ({"filter": []}, "filter: .*at least one"),
        ({"filter": [BY_SIZE] * 65}, "filter: .*limit of 64"),
        ({"sample_rate": 768001}, "sample_rate: .*limit of 768000 Hz"),
        ({"sample_rate": 0.5}, "sample_rate: .*limit of 1 Hz"),
        ({"name": 7}, "name: expected text"),
        ({"quantization": {"coefficient_bits": 33}}, "coefficient_bits: .*limit of 32"),
        ({"quantization": {"arithmetic_bits": 3}}, "arithmetic_bits: .*limit of 4"),
        ({"quantization": {"rounding": "truncate"}}, "rounding: .*did you mean 'floor'"),
        ({"cutoff": 500}, r"cutoff: belongs under a \[\[filter\]\]"),
        ({"filter": [BY_SIZE | {"sample_rate": 8000}]}, "filter 1: sample_rate: belongs at the top"),
        ({"filter": [BY_SIZE | {"signal_bits": 8}]}, r"filter 1: signal_bits: belongs under a \[quantization\]"),
        ({"quantization": {"gain": -6}}, "gain: belongs at the top"),
    ],
)
def test_a_wrong_preset(changes, message):
    with pytest.raises(RtfilterError, match=f"^{message}"):
        preset_from_table({"filter": [BY_SIZE]} | changes)
