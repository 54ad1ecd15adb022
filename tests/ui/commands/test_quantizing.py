import re

import numpy as np
import pytest

from tests.support.plots import until
from tests.support.workbench import level, workbench


def on_grid(samples, bits):
    steps = samples * 2 ** (bits - 1)
    return np.array_equal(steps, np.round(steps))


async def test_each_toggle_and_the_bit_keys_are_heard():
    async with workbench(source="sine:440") as user:
        await user.press("g")
        assert on_grid((await user.hears()).filtered, 8)
        await user.press("-", "-")
        assert on_grid((await user.hears()).filtered, 6)
        await user.press("g", "a", *"----+")
        heard = (await user.hears()).filtered
        assert on_grid(heard, 13) and not on_grid(heard, 12)
        await user.sees("round-off noise")
        await user.press("a", "g")
        assert on_grid((await user.hears()).filtered, 6), "it remembers its word length"
        await user.press("g", "c", *"------")
        await user.sees("6 bits")
        await until(lambda: re.search("numerator rounded to zero|poles on the circle", user.screen))


async def test_the_error_alone_is_turned_up_and_the_snr_is_the_textbook_one(tmp_path):
    (tmp_path / "wire.toml").write_text('[[filter]]\nmethod = "coefficients"\nb = [1]\n')
    async with workbench(tmp_path / "wire.toml", source="white") as user:
        await user.press("e")
        await user.sees("nothing is quantized")
        assert not (await user.hears()).filtered.any()
        await user.press("g", "+", "+")
        heard = await user.hears(0.3)
        await user.sees("SNR")
        make_up = int(re.search(r"ERROR \+(\d+) dB", user.screen)[1])
        noise = 10 * np.log10(2.0**-18 / 12)
        assert make_up > 30 and level(heard.filtered) == pytest.approx(noise + make_up, abs=0.3)
        measured, predicted = map(float, re.search(r"SNR (\S+) dB \(predicted (\S+)\)", user.screen).groups())
        assert measured == pytest.approx(predicted, abs=0.3)


async def test_overflows_are_counted_live_and_the_cure_can_be_chosen_in_the_form():
    async with workbench(lab="limit-cycles") as user:
        await user.sees("limit cycle ")
        await user.sees(" 0 overflows")
        await user.press("3")
        await until(lambda: re.search(r" [1-9]\d{3,} overflows", user.screen))
        await user.go_to("Overflow")
        await user.press("right")
        await user.hears(0.6)
        assert np.median(np.abs((await user.hears(0.5)).filtered)) < 1e-3
        await user.press("u")
        await until(lambda: re.search(r" [1-9]\d{3,} overflows", user.screen))
        await user.press("2")
        await user.sees(" 0 overflows")


async def test_an_unstable_filter_is_flagged_and_quiet():
    async with workbench(lab="structures") as user:
        await user.press("2")
        await user.sees("UNSTABLE")
        await user.sees("poles outside the circle")
        assert np.abs((await user.hears()).filtered).max() <= 0.1001


async def test_a_structure_is_offered_only_where_there_is_feedback():
    async with workbench(lab="word-length") as user:
        for slot, offered in (("2", False), ("3", True)):
            await user.press(slot)
            assert ("Structure" in [field.label for field in user.workbench.form.fields]) is offered


async def test_one_key_switches_between_plain_rounding_and_optimized_coefficients(tmp_path):
    edges = "passband = 4000\nstopband = 6000\nripple = 0.5\nattenuation = 60"
    (tmp_path / "sharp.toml").write_text(f'[[filter]]\nmethod = "elliptic"\nband = "lowpass"\n{edges}\n')
    async with workbench(tmp_path / "sharp.toml", source="sine:440") as user:
        await user.press("Q")
        await user.sees("bits, optimized")
        await user.press("Q")
        await user.sees("MISSED")
        await user.press("Q")
        await until(lambda: "MISSED" not in user.screen and "MET" in user.screen.upper().replace("METHOD", ""))
