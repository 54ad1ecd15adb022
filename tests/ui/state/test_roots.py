import random

import numpy as np
import pytest

from rtfilter import FilterSpec, Preset, build
from rtfilter.formats.presets.workspace import Slot
from rtfilter.ui.state import roots

RATE = 48000


def peak(spec):
    """In dB, from the product of the factors."""
    if spec.normalize:
        return spec.gain
    angles = np.concatenate([np.linspace(0, np.pi, 4000), [angle(each) for each in spec.poles]])

    def factors(listed):
        places = [each.radius * np.exp(1j * angle(each) * sign) for each in listed for sign in signs(each)]
        return np.log10(np.abs(1 - np.outer(np.exp(-1j * angles), places)) + 1e-300).sum(axis=1)

    return spec.gain + 20 * (factors(spec.zeros) - factors(spec.poles)).max()


def angle(root):
    return np.pi if root.frequency == "1pi" else 2 * np.pi * root.frequency / RATE


def signs(root):
    return (1,) if root.frequency in (0, "1pi") else (1, -1)


@pytest.mark.parametrize("start", [{}, {"gain": 30, "normalize": True}, {"gain": -20}])
def test_no_run_of_edits_makes_it_loud_or_unstable(start):
    chance, spec = random.Random(1), FilterSpec(method="poles-zeros", **start)
    for _ in range(40):
        key = chance.choice(roots.ROOT_KEYS)
        place = complex(chance.uniform(-2, 2), chance.choice([0, chance.uniform(-2, 2)]))
        root = chance.choice([None, *[roots.root_near(key, place, 10 ** chance.uniform(-6, -1), RATE)] * 2])
        moved = roots.with_root(spec, key, chance.randint(0, len(getattr(spec, key))), root)
        spec = roots.held_down(spec, moved, 6.0, RATE)
        assert peak(spec) < 6.01 and all(pole.radius < 1 for pole in spec.poles)


def test_an_edit_that_stays_quiet_keeps_the_h_of_the_book():
    old, new = (FilterSpec(method="poles-zeros", poles=[{"radius": each, "frequency": 0}]) for each in (0.2, 0.4))
    assert roots.held_down(old, new, 6.0, RATE) == new


def test_what_the_rest_of_the_chain_boosts_is_taken_off_what_is_allowed():
    boost = {"method": "biquad", "band": "peak", "cutoff": 500, "gain": 10, "channel": "right"}
    preset = Preset([{"method": "poles-zeros"}, boost, {**boost, "gain": -10, "channel": "left"}], gain=3)
    assert roots.loudest_peak(Slot(preset), build(preset, RATE)) == pytest.approx(6 - 3 - 10, abs=0.11)


def test_a_root_near_the_axis_or_the_circle_is_put_on_it():
    assert roots.root_near("poles", -0.5 + 0.01j, 0.05, RATE) == (0.5, "1pi")
    assert roots.root_near("zeros", -0.98j, 0.05, RATE) == (1, 12000)
