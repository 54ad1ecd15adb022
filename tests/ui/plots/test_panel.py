import threading
from dataclasses import astuple

import numpy as np
import pytest
from textual import events
from textual.color import Color
from textual.theme import BUILTIN_THEMES

from rtfilter.audio.options import AudioOptions
from rtfilter.audio.transport import Transport
from rtfilter.ui.plots.panel import VIEWS, PlotPanel
from rtfilter.ui.plots.toolkit.palette import Ink, Palette, contrast
from rtfilter.ui.plots.toolkit.picture import Scene
from rtfilter.ui.plots.views.table import TABLE
from tests.support.plots import BUTTERWORTH, ELLIPTIC, Host, Tape, chain_of, drawn, raw, rows_of, scene_of, tone, until

SIZE = (104, 24)  # 96 columns between the axes: 250 Hz each on a linear axis


def hosted(scene, view="magnitude", size=SIZE):
    panel = PlotPanel(view)
    panel.toggle_log_axis()
    panel.show(scene)
    return panel, Host(panel).run_test(size=size)


async def drag(pilot, start, *ends):
    await pilot.mouse_down(offset=start)
    for end in ends:
        await pilot.hover(offset=end)
    await pilot.mouse_up(offset=ends[-1] if ends else start)
    await pilot.pause()


async def wheel(pilot, event, x, y):
    pilot.app.post_message(event(None, x, y, 0, 0, 0, False, False, False))
    await pilot.pause()


def edges(app):
    return [(*astuple(each.gesture), each.final) for each in app.drags]


async def test_an_edge_follows_the_mouse_and_the_release_is_final():
    panel, running = hosted(scene_of(ELLIPTIC))
    async with running as pilot:
        x = (await drawn(pilot, panel))[1].index("S")
        await drag(pilot, (x, 1), (x + 4, 5), (x + 8, 9))
        assert edges(pilot.app) == [
            ("stopband", 0, 3000, False),
            ("stopband", 0, 4000, False),
            ("stopband", 0, 4000, True),
        ]


async def test_a_drag_on_a_log_axis_multiplies_the_second_of_two_edges():
    panel, running = hosted(scene_of({**BUTTERWORTH, "band": "bandpass", "cutoff": [300, 3000]}))
    async with running as pilot:
        panel.toggle_log_axis()
        x = (await drawn(pilot, panel))[1].rindex("C") + 1
        await drag(pilot, (x, 10), (x + 12, 10))
        assert edges(pilot.app)[-1] == ("cutoff", 1, pytest.approx(3000 * 1200 ** (12 / 96), rel=0.02), True)


async def test_an_edge_stops_short_of_its_neighbour_and_of_the_ends():
    panel, running = hosted(scene_of(ELLIPTIC))
    async with running as pilot:
        top = (await drawn(pilot, panel))[1]
        for letter, x, low, high in (("P", 90, 1700, 2000), ("P", 0, 0, 300), ("S", 103, 23700, 24000)):
            await drag(pilot, (top.index(letter), 1), (x, 1))
            assert low < pilot.app.drags[-1].gesture.hertz < high


async def test_a_click_on_a_handle_or_a_drag_elsewhere_edits_nothing():
    panel, running = hosted(scene_of(ELLIPTIC))
    async with running as pilot:
        await drag(pilot, ((await drawn(pilot, panel))[1].index("P"), 1))
        await drag(pilot, (60, 8), (70, 8))
        assert not pilot.app.drags and pilot.app.mouse_captured is None


async def test_the_close_up_keeps_its_axis_until_the_edge_is_let_go():
    panel, running = hosted(scene_of(ELLIPTIC), "passband")
    async with running as pilot:
        before = await drawn(pilot, panel)
        x = before[1].index("P")
        await pilot.mouse_down(offset=(x, 1))
        await pilot.hover(offset=(x - 30, 1))
        panel.show(scene_of({**ELLIPTIC, "passband": pilot.app.drags[-1].gesture.hertz}))
        during = await drawn(pilot, panel)
        assert during[-3] == before[-3] and during[1].index("P") == pytest.approx(x - 30, abs=1)
        await pilot.mouse_up(offset=(x - 30, 1))
        assert (await drawn(pilot, panel))[-3] != before[-3]


async def test_the_mouse_and_the_keys_both_move_the_readout():
    panel, running = hosted(scene_of(BUTTERWORTH))
    async with running as pilot:
        await drawn(pilot, panel)
        panel.move_cursor(1)
        assert (await drawn(pilot, panel))[-1].split() == ["1", "kHz", "-3.01", "dB"]
        panel.move_cursor(4)
        assert (await drawn(pilot, panel))[-1].startswith(" 2 kHz")
        await pilot.hover(offset=(7 + 40, 5))
        assert (await drawn(pilot, panel))[-1].startswith(" 10.1 kHz")
        await pilot.hover(offset=(40, 0))
        assert "kHz" not in (await drawn(pilot, panel))[-1]


async def test_the_wheel_zooms_around_the_pointer_and_a_drag_pans():
    panel, running = hosted(scene_of(BUTTERWORTH))
    async with running as pilot:
        whole = await drawn(pilot, panel)
        for _ in range(4):
            await wheel(pilot, events.MouseScrollUp, 55, 8)
        labels = (await drawn(pilot, panel))[-3].split()
        assert (labels[0], *labels[-2:]) == ("9.5k", "15", "kHz")
        await drag(pilot, (70, 8), (38, 8))
        assert (await drawn(pilot, panel))[-3].split()[0] == "11.5k"
        panel.pan(-4)
        assert (await drawn(pilot, panel))[-3].split()[0] == "5.5k"
        panel.reset_zoom()
        assert await drawn(pilot, panel) == whole


async def test_a_listing_scrolls_by_line_page_wheel_and_scroll_bar():
    panel, running = hosted(scene_of({"method": "moving-average", "taps": 1000}), "coefficients")
    async with running as pilot:
        await drawn(pilot, panel)
        panel.move_cursor(2)
        panel.pan(1)
        await wheel(pilot, events.MouseScrollDown, 20, 8)
        assert "h[25]" in (await drawn(pilot, panel))[2]
        await drag(pilot, (103, 5), (103, 21))
        assert "h[999]" in (await drawn(pilot, panel))[21]


async def test_the_keys_step_through_the_roots():
    panel, running = hosted(scene_of(raw([1, 0.25], [1, -0.5])), "poles")
    async with running as pilot:
        await drawn(pilot, panel)
        for expected in ("pole  r = 0.5  0 Hz", "zero  r = 0.25  24 kHz"):
            panel.move_cursor(1)
            assert expected in (await drawn(pilot, panel))[-1]


async def test_every_view_can_be_reached_by_clicking_in_a_narrow_panel():
    panel, running = hosted(scene_of(ELLIPTIC), size=(44, 12))
    async with running as pilot:
        for view, title in list(panel.offered.items())[1:]:
            tabs = (await drawn(pilot, panel))[0]
            await pilot.click(offset=(tabs.find(f" {title} ") + 1 or 43, 0))
            await until(lambda view=view: panel.view == view)


async def test_a_slots_name_is_shown_as_it_was_typed():
    chain = chain_of(BUTTERWORTH)
    panel, running = hosted(Scene(chain, 0, "[b]x[/] [/red]", (("2 低音\n\x1b[31m", chain),)))
    async with running as pilot:
        legend = (await drawn(pilot, panel))[-2]
        assert "[b]x[/] [/red]" in legend and "低音 [31m" in legend


async def test_every_view_fills_any_size_exactly():
    scene = scene_of(ELLIPTIC)
    panel, running = hosted(scene)
    panel.set_audio(Tape().load(tone(440, 0.1), scene.chain))
    async with running as pilot:
        for width, height in ((1, 1), (40, 2), (3, 30), (16, 5), (44, 12)):
            await pilot.resize_terminal(width, height)
            await until(lambda: panel.size == pilot.app.size)
            for _ in VIEWS:
                panel.next_view(1)
                panel.move_cursor(1)
                panel.zoom(2)
                await until(lambda: not panel.busy)
                assert [len(row) for row in rows_of(panel)] == [width] * height


async def test_a_slow_view_leaves_the_screen_working(monkeypatch):
    gate, poles = threading.Event(), TABLE["poles"]
    monkeypatch.setitem(TABLE, "poles", poles._replace(draw=lambda request: gate.wait(60) and poles.draw(request)))
    panel, running = hosted(scene_of(BUTTERWORTH), "poles")
    async with running as pilot:
        await until(lambda: "Working…" in "".join(rows_of(panel)))
        panel.view = "magnitude"
        assert "dB" in (await drawn(pilot, panel))[1]
        panel.view = "poles"
        panel.show(scene_of({**BUTTERWORTH, "order": 7}))
        gate.set()
        assert "7 poles" in (await drawn(pilot, panel))[-1]


async def test_an_analysis_that_fails_is_explained_in_its_view(monkeypatch):
    monkeypatch.setitem(TABLE, "poles", TABLE["poles"]._replace(draw=lambda request: np.roots([1, np.nan, 1])))
    panel, running = hosted(scene_of(BUTTERWORTH), "poles")
    async with running as pilot:
        assert "cannot be worked out" in "".join(await drawn(pilot, panel))


async def test_a_hidden_panel_rests_and_catches_up_when_it_is_shown():
    panel, running = hosted(scene_of(BUTTERWORTH), "poles")
    async with running as pilot:
        await drawn(pilot, panel)
        panel.display = False
        await until(lambda: not panel.size)
        panel.show(scene_of({**BUTTERWORTH, "order": 7}))
        assert not panel.busy
        panel.display = True
        await until(lambda: "7 poles" in "".join(rows_of(panel)))


async def test_a_paused_panel_does_not_read_the_audio():
    scene = scene_of(raw([1]))
    panel, running = hosted(scene, "scope")
    panel.paused = True
    panel.set_audio(object())
    async with running as pilot:
        assert "Triggered" not in (await drawn(pilot, panel))[-1]
        tape = Tape().load(tone(440, 1), scene.chain)
        tape.advance(20000)
        panel.set_audio(tape)
        panel.paused = False
        await until(lambda: "Triggered" in rows_of(panel)[-1])


async def test_the_running_engine_measures_as_designed():
    scene = scene_of(raw([0.25]))
    panel, running = hosted(scene, "measured")
    transport = Transport(scene.chain, AudioOptions(source="white", output_device="none"))
    transport.start()
    try:
        async with running as pilot:
            await drawn(pilot, panel)
            panel.set_audio(transport)
            panel.move_cursor(1)
            await until(lambda: "measured -12.04 dB" in rows_of(panel)[-1])
    finally:
        transport.stop()


async def test_the_colours_follow_the_theme():
    panel, running = hosted(scene_of(BUTTERWORTH))
    async with running as pilot:
        await drawn(pilot, panel)

        def brightness():
            strip = panel.render_lines(panel.size.region)[10]
            return min(Color.from_rich_color(segment.style.bgcolor).brightness for segment in strip)

        assert brightness() < 0.2
        pilot.app.theme = "textual-light"
        await until(lambda: brightness() > 0.8)


@pytest.mark.parametrize("theme", [each for each in BUILTIN_THEMES.values() if each.background and not each.ansi])
def test_curves_and_text_stand_out_in_every_theme(theme):
    assert contrast(Color.parse("#767676"), Color.parse("white")) == pytest.approx(4.54, abs=0.01)
    background = Color.parse(theme.background)
    palette = Palette(background, theme.dark)
    for ink in (
        Ink.LABEL,
        Ink.TEXT,
        Ink.MAIN,
        Ink.IDEAL,
        Ink.ANALOG,
        Ink.MASK,
        Ink.HANDLE,
        Ink.RIGHT,
        *range(Ink.OVERLAY, Ink.QUIET),
    ):
        assert contrast(Color.from_rich_color(palette.style(ink).color), background) >= 4.5


async def test_one_key_zooms_to_the_poles_and_back():
    panel, running = hosted(scene_of({**BUTTERWORTH, "cutoff": 50}), "poles")
    async with running as pilot:
        whole = await drawn(pilot, panel)
        panel.reset_zoom()
        assert "".join((await drawn(pilot, panel))[1:-2]).count("X") == 4
        panel.reset_zoom()
        assert await drawn(pilot, panel) == whole


async def test_a_live_view_rests_in_silence_and_wakes_with_the_sound(monkeypatch):
    monkeypatch.setattr("rtfilter.ui.plots.panel._SETTLED_FRAMES", 2)
    scene = scene_of(raw([1]))
    tape = Tape().load(np.append(np.zeros(9000), tone(440, 1)), scene.chain)
    tape.advance(9000)
    panel, running = hosted(scene, "scope")
    panel.set_audio(tape)
    async with running as pilot:
        await until(lambda: panel.times_unchanged > 2)
        await drawn(pilot, panel)
        resting = panel.times_unchanged
        await pilot.pause(0.2)
        assert panel.times_unchanged == resting
        tape.advance(20000)
        await until(lambda: "Triggered on the input" in rows_of(panel)[-1])
