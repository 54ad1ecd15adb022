import numpy as np
import pytest
from scipy.signal import welch

from rtfilter import RtfilterError
from rtfilter.audio.sources.interference import interference, parse_addition
from rtfilter.audio.sources.voice import voice

RATE = 48000


def made(*texts, rate=RATE):
    return interference([parse_addition(text) for text in texts], rate)


def share(signal, low, high):
    power, hertz = np.abs(np.fft.rfft(signal)) ** 2, np.fft.rfftfreq(len(signal), 1 / RATE)
    return power[(hertz >= low) & (hertz <= high)].sum() / power.sum()


def test_the_voice_has_pauses_consonants_and_vowels_at_a_moving_pitch():
    speech = voice(RATE)
    frames = speech[: len(speech) // 2400 * 2400].reshape(-1, 2400)
    loud = frames[frames.std(axis=1) > 0.01]
    vowels = [frame for frame in loud if share(frame, 0, 3500) > 0.95]
    assert 0.1 < np.mean(frames.std(axis=1) < 1e-3) < 0.3 and 0.05 < 1 - len(vowels) / len(loud) < 0.4
    lags = [220 + np.correlate(frame, frame, "full")[2399 + 220 : 2399 + 560].argmax() for frame in vowels]
    low, high = np.percentile(RATE / np.array(lags), [10, 90])
    assert 90 < low < 115 and 145 < high < 190
    assert np.abs(speech).max() <= 0.5 and np.abs(speech[[0, -1]]).max() < 1e-4


def test_its_ah_has_a_mans_formants():
    hertz, power = welch(voice(RATE)[round(0.8 * RATE) : round(1.2 * RATE)], RATE, nperseg=2048)
    for formant, low, high in ((730, 300, 900), (1090, 950, 1800), (2440, 1900, 3000)):
        band = (hertz > low) & (hertz < high)
        assert hertz[band][power[band].argmax()] == pytest.approx(formant, rel=0.08)


@pytest.mark.parametrize("rate", [1, 100, 8000, 44100.5, 192000])
def test_both_can_be_made_at_any_rate(rate):
    for loop in (voice(rate), made("hum", "whistle", "hiss", "rumble", rate=rate)):
        assert len(loop) >= 2 and np.abs(loop).max() < 1


@pytest.mark.parametrize(("hertz", "rate"), [(2500, 48000), (1234.567, 44100), (59.97, 48000)])
def test_a_whistle_is_the_sine_that_was_asked_for_across_the_seam(hertz, rate):
    twice = np.tile(made(f"whistle:{hertz}@-20", rate=rate), 2)
    assert np.abs(twice - 0.1 * np.sin(2 * np.pi * hertz / rate * np.arange(len(twice)))).max() < 2e-4


@pytest.mark.parametrize("kind", ["hum", "whistle", "hiss", "rumble"])
def test_a_level_is_that_of_a_sine_with_the_same_power(kind):
    assert made(f" {kind.upper()} @ -20 dBFS").std() == pytest.approx(0.1 / np.sqrt(2), rel=1e-3)


def test_each_kind_lies_where_it_should():
    shares = [share(made("hum:60"), 60 * n - 0.1, 60 * n + 0.1) for n in range(1, 9)]
    assert sum(shares) == pytest.approx(1) and 0.001 < min(shares) < max(shares) == shares[0] < 0.5
    assert share(made("hiss:6k"), 0, 3000) < 0.001 and share(made("rumble:100"), 200, RATE) < 0.005


@pytest.mark.parametrize(
    ("texts", "reason"),
    [
        (["buzz"], "expected hum, whistle, hiss or rumble"),
        (["hum@20"], "to -6 dBFS"),
        (["hum@nan"], "expected a level"),
        (["hum:"], "expected a frequency"),
        (["whistle:0"], "1 Hz or more"),
        (["whistle:30k"], "below half the sample rate"),
        (["whistle@-6", "whistle@-6"], "together these come to"),
        (["hiss@-60"] * 17, "at most 16"),
    ],
)
def test_what_is_wrong_or_could_blast_is_refused(texts, reason):
    with pytest.raises(RtfilterError, match=f"add: .*{reason}"):
        made(*texts)
