import numpy as np
import pytest

from rtfilter.ui.widgets.meters import Meter, Meters
from tests.support.plots import Host, Tape, raw, rows_of, scene_of, tone, until

SILENCE = np.zeros((100, 2), dtype=np.float32)
WIDTH = 73  # leaves 60 cells for the bar: a decibel each


def text(meter):
    return "".join(span.text for span in meter.spans(WIDTH))


def test_the_bar_and_the_figure_give_the_peak():
    meter = Meter("In")
    meter.hear(SILENCE - 0.1, 0.04)
    assert text(meter) == " In  " + "█" * 40 + "·" * 20 + " -20 dB "


def test_the_bar_falls_while_the_peak_is_held_and_then_let_go():
    meter = Meter("In")
    meter.hear(SILENCE + 10 ** (-19.5 / 20), 0.04)
    meter.hear(SILENCE, 1.0)
    assert text(meter).count("█") == 10 and text(meter).index("┃") == 5 + 40
    meter.hear(SILENCE, 1.0)
    assert "┃" not in text(meter)


def test_a_clip_is_named_for_a_few_seconds():
    meter = Meter("In")
    meter.hear(SILENCE + 1, 0.04)
    meter.hear(SILENCE, 2.0)
    assert "CLIP" in text(meter) and len(text(meter)) == WIDTH
    meter.hear(SILENCE, 2.0)
    assert "CLIP" not in text(meter)


@pytest.mark.parametrize("height", [1, 2])
async def test_the_meters_follow_the_audio_and_the_limiter(height):
    meters, tape = Meters(), Tape().load(tone(1000, 30), scene_of(raw([0.1])).chain)
    meters.styles.height = height
    async with Host(meters).run_test(size=(80, 5)):
        meters.set_audio(tape)
        await until(lambda: tape.advance(48) and "-26 dB" in rows_of(meters)[-1])
        assert "-6 dB" in rows_of(meters)[0]
        tape.stats.clipped += 1
        await until(lambda: rows_of(meters)[-1].endswith("CLIP  "))
        assert "".join(rows_of(meters)).count("CLIP") == 1
