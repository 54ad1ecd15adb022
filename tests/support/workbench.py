"""The real app on the silent clock, with eyes for its screen and ears for its sound."""

import asyncio
import contextlib

import numpy as np
from textual.events import Key
from textual.keys import _character_to_key
from textual.pilot import Pilot

from rtfilter.audio.options import AudioOptions
from rtfilter.errors import RtfilterError
from rtfilter.formats.presets.labs import load_lab
from rtfilter.ui.app import RtfilterApp
from rtfilter.ui.services.opening import check_request, prepare
from tests.support.plots import until

_SETTLING = 0.12  # seconds of sound: a fade, and the ringing of an ordinary filter


class _HastyPilot(Pilot):
    """Pilot waits up to a second for an idle CPU around each mouse event, and a playing app is seldom idle."""

    async def pause(self, delay=None):
        await super().pause(delay or 0)


class User:
    def __init__(self, app, pilot):
        self.app, self.pilot, self.workbench, self.session = app, pilot, app.workbench, app.workbench.session

    @property
    def transport(self):
        return self.session.sound.transport

    @property
    def spec(self):
        return self.session.workspace.slot.spec

    @property
    def rows(self):
        return [strip.text for strip in self.app.screen._compositor.render_strips()]

    @property
    def screen(self):
        return "\n".join(self.rows)

    async def press(self, *keys):
        """All at once, as a fast typist or a paste sends them; Pilot would wait for the app between keys."""
        for key in keys:
            self.app.post_message(Key(_character_to_key(key), key) if len(key) == 1 else Key(key, None))
        await self.caught_up()

    async def caught_up(self):
        reached = asyncio.Event()
        if self.app.call_later(reached.set):
            await reached.wait()
        await self.workbench.ready_for_key()
        await self.pilot.pause(0)

    async def enter(self, text):
        await self.press(*text, "enter")

    async def go_to(self, label):
        form = self.workbench.form
        steps = [field.label.strip() for field in form.fields].index(label) - form.cursor
        await self.press(*["down" if steps > 0 else "up"] * abs(steps))

    async def set(self, label, text):
        await self.go_to(label)
        await self.press("enter", *text, "enter")

    async def highlight(self, text):
        """The row of the open list that holds `text`."""
        await until(lambda: self.app.screen.query("OptionList"))
        options = self.app.screen.query_one("OptionList")
        options.highlighted = next(place for place, each in enumerate(options.options) if text in each.prompt.plain)

    async def choose(self, text):
        await self.highlight(text)
        await self.press("enter")

    async def sees(self, text):
        try:
            await until(lambda: text in self.screen or text in " ".join(self.screen.split()))
        except TimeoutError:
            raise AssertionError(f"{text!r} never appeared on\n{self.screen}") from None

    async def place_of(self, text, below=-1):
        await self.sees(text)
        return next((row.index(text), number) for number, row in enumerate(self.rows) if text in row and number > below)

    async def click(self, text, below=-1):
        await self.pilot.click(offset=await self.place_of(text, below))
        await self.caught_up()

    async def click_at(self, x, y):
        await _HastyPilot(self.app).click(offset=(x, y))
        await self.caught_up()

    async def settled(self):
        await until(lambda: self.session.outcome and self.session.designer.idle)
        await self.caught_up()

    async def hears(self, seconds=0.1):
        """The sound of the first channel, from after everything asked for has taken effect."""
        await self.settled()
        rate = self.session.sample_rate
        end = self.transport.stats.frames + (_SETTLING + seconds) * rate
        await until(lambda: self.transport.stats.frames >= end)
        recent = self.transport.recent(round(seconds * rate))
        return recent._replace(**{name: getattr(recent, name)[:, 0] for name in ("input", "filtered", "output")})

    async def gain(self, track="filtered"):
        """In dB, from the input to that track."""
        heard = await self.hears()
        return level(getattr(heard, track)) - level(heard.input)


def level(signal):
    return 10 * np.log10(np.mean(np.square(signal, dtype=float)) + 1e-30)


def butterworth_gain(hertz, cutoff, order, rate=48000):
    """The textbook magnitude of a bilinear Butterworth lowpass, in dB."""
    return -10 * np.log10(1 + (np.tan(np.pi * hertz / rate) / np.tan(np.pi * cutoff / rate)) ** (2 * order))


@contextlib.asynccontextmanager
async def workbench(*presets, lab=None, size=(80, 24), sounding=True, **options):
    audio = AudioOptions(**{"output_device": "none", "volume": -12, **options})
    app = RtfilterApp(prepare(check_request(audio, list(map(str, presets)), lab and load_lab(lab)), given=options))
    faults, report = [], app.workbench._report
    # The app survives a fault in a thread by reporting it, and a test must not.
    app.workbench._report = lambda error: report(error) if isinstance(error, RtfilterError) else faults.append(error)
    async with app.run_test(size=size) as pilot:
        user = User(app, pilot)
        while sounding and user.transport is None:  # for as long as compiling takes
            await asyncio.sleep(0.01)
        await user.settled()
        yield user
    assert not faults, faults
