import numpy as np
import pytest
from scipy import signal

from rtfilter import FilterSpec, RtfilterError, build
from rtfilter.design.iir.poles_zeros import as_poles_zeros

RATE = 48000
ANGLES = np.linspace(0, np.pi, 2001)


def by_hand(**keys):
    return build(FilterSpec(method="poles-zeros", **keys), RATE).filters[0]


def response(filter, angles=ANGLES):
    return signal.sosfreqz(filter.sos, angles)[1]


def random_roots(rng, largest):
    tables, points = [], []
    for _ in range(rng.integers(0, 6)):
        radius, hertz = rng.uniform(0, largest), rng.choice([0, RATE / 2, *rng.uniform(20, 23000, 4)])
        tables.append({"radius": radius, "frequency": hertz})
        point = radius * np.exp(2j * np.pi * hertz / RATE)
        points += [point.real] if hertz in (0, RATE / 2) else [point, point.conjugate()]
    return tables, points


@pytest.mark.parametrize("seed", range(20))
def test_the_response_is_scipys(seed):
    rng = np.random.default_rng(seed)
    (poles, p), (zeros, z), gain = random_roots(rng, 0.999), random_roots(rng, 2), rng.uniform(-30, 10)
    wanted = signal.freqz_zpk(z, p, 1, ANGLES)[1] * 10 ** (gain / 20) * np.exp(1j * ANGLES * (len(p) - len(z)))
    filter = by_hand(poles=poles, zeros=zeros, gain=gain)
    assert np.abs(response(filter) - wanted).max() < 1e-9 * np.abs(wanted).max()
    assert filter.order == max(len(p), len(z))


@pytest.mark.parametrize("repeats", [1, 60])
def test_normalizing_puts_the_peak_at_the_gain(repeats):
    filter = by_hand(poles=[{"radius": 0.9999, "frequency": 700}] * repeats, normalize=True, gain=-3)
    near = 2 * np.pi / RATE * np.linspace(699.9, 700.1, 4001)
    assert 20 * np.log10(np.abs(response(filter, near)).max()) == pytest.approx(-3, abs=1e-5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"poles": [{"radius": 0.5, "frequency": 0}, {"radius": 1, "frequency": 700}]}, "poles: pole 2 .*700 Hz.*unst"),
        ({"zeros": [{"radius": 1, "frequency": 30000}]}, "zeros: zero 1 is at 30 kHz, above half"),
        ({"zeros": [{"radius": 1, "frequency": 300}] * 65}, "zeros: 130 zeros"),
        ({"poles": [{"radius": 0.9999, "frequency": 700}] * 60}, "normalize: .*limit"),
    ],
)
def test_what_cannot_run_is_refused_by_name(keys, message):
    with pytest.raises(RtfilterError, match=message):
        by_hand(**keys)


@pytest.mark.parametrize(
    "keys",
    [
        {"method": "butterworth", "band": "lowpass", "order": 15, "cutoff": 200},
        {"method": "butterworth", "band": "lowpass", "order": 5, "cutoff": 2000, "transform": "impulse"},
        {"method": "elliptic", "band": "highpass", "passband": 900, "stopband": 700, "ripple": 1, "attenuation": 60},
        {"method": "biquad", "band": "allpass", "order": 1, "cutoff": 500, "channel": "right"},
        {"method": "biquad", "band": "peak", "cutoff": 500, "gain": 9},
    ],
)
def test_a_designed_filter_keeps_its_response_as_poles_and_zeros(keys):
    designed = build(FilterSpec(**keys), RATE).filters[0]
    turned = build(as_poles_zeros(designed), RATE).filters[0]
    assert np.abs(response(turned) - response(designed)).max() < 1e-9
    assert (turned.verdict.meets, turned.spec.channel) == (designed.verdict.meets, designed.spec.channel)


def test_an_fir_filter_is_not_turned_into_poles_and_zeros():
    with pytest.raises(RtfilterError, match="FIR"):
        as_poles_zeros(build(FilterSpec(method="moving-average", taps=4)).filters[0])
