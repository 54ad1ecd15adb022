import pytest

from rtfilter import Preset
from rtfilter.spec.preset import preset_from_table, preset_table

FIR = {"method": "window", "band": "lowpass", "taps": 21, "cutoff": "0.4pi"}
ELLIPTIC = {"method": "elliptic", "band": "lowpass", "order": 5, "passband": 3000, "stopband": 4000, "ripple": 1}


@pytest.mark.parametrize(
    ("keys", "version"),
    [
        (FIR, 1),
        (FIR | {"window": "hanning"}, 1),  # which is written as hann
        (FIR | {"window": "triangular"}, 2),
        (FIR | {"cutoff": "3pi/7"}, 2),
        (FIR | {"band": "bandpass", "cutoff": [500, "pi/2"]}, 2),
        ({"method": "window", "taps": 21, "bands": [{"from": 0, "to": "pi/3", "level": 1}]}, 2),
        (ELLIPTIC | {"attenuation": 40}, 1),
        (ELLIPTIC | {"method": "chebyshev1"}, 1),
        (ELLIPTIC, 2),
        (ELLIPTIC | {"method": "chebyshev2"}, 2),
    ],
)
def test_only_what_the_first_format_cannot_hold_raises_the_number(keys, version):
    table = preset_table(Preset([keys]))
    assert table["format"] == version and "hanning" not in str(table)
    assert preset_from_table(table) == Preset([keys])
