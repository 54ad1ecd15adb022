import numpy as np
import pytest
from scipy import signal
from textual import events

from rtfilter import FilterSpec, Preset, build
from rtfilter.formats.presets.files import save_preset
from tests.support.plots import RATE, until
from tests.support.workbench import workbench

PEAKS = [
    {"method": "biquad", "band": "peak", "cutoff": 200, "q": 1, "gain": 3},
    {"method": "biquad", "band": "peak", "cutoff": 4000, "q": 1, "gain": -3},
]
RESONATOR = {"method": "poles-zeros", "poles": [{"radius": 0.5, "frequency": 8000}]}


@pytest.fixture
def preset(tmp_path):
    def saved(*filters):
        save_preset(Preset(filters), tmp_path / "mine.toml")
        return tmp_path / "mine.toml"

    return saved


def levels(preset, hertz):
    """In dB, by SciPy."""
    rows = np.vstack([each.sos for each in build(preset, RATE).filters])
    return preset.gain + 20 * np.log10(np.abs(signal.sosfreqz(rows, hertz, fs=RATE)[1]) + 1e-30)


def peak(user):
    return levels(user.session.workspace.slot.preset, np.arange(24000.0)).max()


async def drawn(user):
    await user.settled()
    await until(lambda: not user.workbench.plots.upper.busy)
    await user.caught_up()


async def find(user, glyph):
    """The first cell inside the plot's frame that shows it."""
    await drawn(user)
    region = user.workbench.plots.upper.region
    rows = range(region.y + 1, region.bottom - 3)
    return next((user.rows[y].index(glyph, region.x + 7), y) for y in rows if glyph in user.rows[y][region.x + 7 :])


async def mouse(user, kinds, place, button=1, times=1):
    await user.pilot._post_mouse_events(kinds, offset=place, button=button, times=times)
    await drawn(user)


async def drag(user, start, *steps, after_each=lambda: None):
    await mouse(user, [events.MouseDown], start)
    for across, down in steps:
        await mouse(user, [events.MouseMove], place := (start[0] + across, start[1] + down))
        after_each()
    await mouse(user, [events.MouseUp], place)


async def click(user, place, button=1, times=1):
    await mouse(user, [events.MouseDown, events.MouseUp, events.Click], place, button, times)


async def test_a_band_is_dragged_narrowed_added_and_deleted_with_the_mouse(preset):
    async with workbench(preset(*PEAKS), size=(100, 30), sounding=False) as user:
        start = user.session.workspace.slot.preset
        await drag(user, await find(user, "2"), (-4, -2), (-9, -4))
        assert user.session.workspace.slot.selected == 1 and user.workbench.form.field.label == "Cutoff"
        assert user.spec.cutoff == pytest.approx(4000 / 1200 ** (9 / 61), rel=0.03) and -1 < user.spec.gain < 2
        await user.press("u")
        assert user.session.workspace.slot.preset == start

        x, y = await find(user, "1")
        user.app.post_message(events.MouseScrollUp(None, x, y, 0, 0, 0, False, False, False))
        await until(lambda: user.spec.cutoff == 200 and user.spec.q == 1.12)

        await click(user, (x + 14, y), times=2)
        added = user.session.workspace.slot.preset
        assert len(added.filters) == 3 and user.spec.cutoff == pytest.approx(200 * 1200 ** (14 / 61), rel=0.1)
        assert levels(added, [user.spec.cutoff])[0] == pytest.approx(3, abs=0.6)
        await click(user, await find(user, "3"), button=3)
        assert [spec.cutoff for spec in user.session.workspace.slot.preset.filters] == [200, user.spec.cutoff]


async def test_a_pole_follows_the_mouse_with_its_conjugate_and_never_gets_loud(preset):
    async with workbench(preset(RESONATOR), size=(100, 30), sounding=False) as user:
        user.workbench.plots.upper.view = "poles"
        start, peaks = user.spec, []
        await drag(user, await find(user, "X"), (3, -1), (8, 0), (25, 1), after_each=lambda: peaks.append(peak(user)))
        (pole,) = user.spec.poles
        assert 0.95 < pole.radius < 1 and pole.frequency < 3000 and user.session.outcome.error is None
        assert len(peaks) == 3 and max(peaks) < 6.01
        assert "".join(row[38:] for row in user.rows[2:20]).count("X") == 2
        await user.press("u")
        assert user.spec == start


async def test_roots_are_added_and_deleted_with_the_mouse_and_the_keys_and_never_get_loud(preset):
    async with workbench(preset(RESONATOR), size=(100, 30), sounding=False) as user:
        user.workbench.plots.upper.view = "poles"
        x, y = await find(user, "X")
        await click(user, (x - 14, y), times=2)
        await click(user, (x + 6, y + 1), button=3)
        assert (len(user.spec.poles), len(user.spec.zeros)) == (2, 1) and user.spec.poles[1].frequency > 12000
        await click(user, (x, y), button=3)
        assert len(user.spec.poles) == 1 and peak(user) < 6.01
        for label, keys in (
            ("1 radius", ["right"] * 9),
            ("Poles", ["right"] * 3),
            ("Normalize", ["right"]),
            ("Gain", ["delete"]),
        ):
            await user.go_to(label)
            await user.press(*keys)
            assert peak(user) < 6.01, label
        assert len(user.spec.poles) == 4 and user.spec.poles[0].radius > 0.95
        await user.set("Gain", "9")
        assert peak(user) == pytest.approx(9, abs=0.05)


async def test_a_fitted_equalizer_becomes_biquads_that_sound_the_same(preset):
    fitted = FilterSpec(method="fitted-eq", points=[[100, 8], [1000, 2], [3000, 5]], sections=2)
    async with workbench(preset(fitted), sounding=False) as user:
        await user.go_to("Method")
        await user.press("enter")
        await user.choose("Biquad")
        await until(lambda: user.spec.method == "biquad")
        bands, hertz = user.session.workspace.slot.preset, np.geomspace(20, 20000, 50)
        assert [spec.method for spec in bands.filters] == ["biquad"] * 2
        assert levels(bands, hertz) == pytest.approx(levels(Preset([fitted]), hertz), abs=1e-6)
