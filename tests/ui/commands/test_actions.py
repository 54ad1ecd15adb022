import random
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from textual.color import Color

from rtfilter.ui.commands.actions import ACTIONS, GROUPS
from rtfilter.ui.plots.toolkit.palette import contrast
from tests.support.plots import until
from tests.support.workbench import workbench


def test_no_key_has_two_actions_and_the_manual_lists_them_all():
    keys = Counter(key for action in ACTIONS.values() for key in action.keys.split())
    assert max(keys.values()) == 1 and len(ACTIONS) == sum(map(len, GROUPS.values()))
    manual = (Path(__file__).parents[3] / "docs" / "ui.md").read_text(encoding="utf-8")
    documented = set(re.findall(r"`([^`\n]+)`", manual))
    assert {sign for action in ACTIONS.values() if action.in_help for sign in action.signs} <= documented


async def test_the_help_screen_and_the_palette_run_what_they_list():
    async with workbench(source="sine:2000") as user:
        await user.press("?")
        await user.choose("Bypass: hear")
        await user.sees("BYPASS")
        assert await user.gain() == pytest.approx(0, abs=0.01)
        assert len(list(user.app.get_system_commands(user.workbench))) == len(ACTIONS)
        await user.press("ctrl+p")
        await user.sees("Search for commands")
        await user.press(*"mute")
        await until(lambda: "Mute (f2" in user.screen and "Add a filter" not in user.screen)
        await user.press("enter")
        await user.sees("MUTED")
        assert not (await user.hears()).output.any()


@pytest.mark.parametrize("size", [(80, 24), (160, 48)])
async def test_the_verdict_and_the_status_stay_in_sight_in_every_view(size):
    async with workbench(lab="iir-families", size=size) as user:
        for title in user.workbench.plots.plot.offered.values():
            await user.sees(title)
            for text in ("✓ MET", "order 19", "multiplies", "delay", "48 kHz", "load", "dropout", "m Mute", "? Help"):
                await user.sees(text)
            await user.press("v")


async def test_keys_warnings_and_verdicts_have_the_contrast_that_wcag_asks_in_both_themes():
    async with workbench() as user:
        for dark in (True, False):
            assert user.app.current_theme.dark is dark
            colors = user.app.get_css_variables()
            for ink in ("text-accent", "text-warning", "text-success", "text-error", "text-primary"):
                for paper in ("background", "surface", *["panel"] * (ink != "text-primary")):
                    assert contrast(Color.parse(colors[ink]), Color.parse(colors[paper])) >= 4.5, (dark, ink, paper)
            await user.press("T")


async def test_on_a_tall_screen_the_keys_go_to_the_chosen_plot():
    async with workbench(size=(120, 40)) as user:
        await user.press("tab", "v", "x")
        plots = user.workbench.plots
        assert (plots.upper.view, plots.upper.log_axis) == ("magnitude", True)
        assert (plots.lower.view, plots.lower.log_axis) == ("spectrogram", False)
        await user.pilot.resize_terminal(80, 24)
        await until(lambda: not plots.lower.display)
        await user.press("v")
        assert plots.upper.view == "passband"


@pytest.mark.parametrize(("seed", "size"), [(1, (80, 24)), (2, (130, 38)), (3, (20, 6))])
async def test_random_keys_and_clicks_never_crash_the_app_or_stop_the_sound(seed, size, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # Nothing that quits, opens a real device, or walks out of the folder to write a file.
    left_out = ("quit", "quit_anywhere", "devices", "help", "palette", "export", "record")
    keys = [key for action in ACTIONS.values() if action.name not in left_out for key in action.keys.split()[:1]]
    keys += ["up", "down", "left", "right"] * 8 + ["enter", "escape"] * 6
    chance = random.Random(seed)
    async with workbench(source="pink", size=size) as user:
        for _ in range(35):
            await user.press(*chance.choices(keys, k=4))
            if user.app.screen is user.workbench:
                await user.click_at(chance.randrange(size[0]), chance.randrange(size[1] - 2))
        while user.app.screen is not user.workbench or user.workbench.form.typing:
            await user.press("escape")
        await user.press("ctrl+n")
        await user.press(*["m"] * user.session.sound.muted, "s")
        await user.choose("pink")
        await until(lambda: user.session.sound.source == "pink")
        heard = await user.hears()
        assert heard.output.any() and np.isfinite(heard.output).all() and user.transport.status.state == "silent"
