import numpy as np
import pytest
import soundfile
from scipy import signal

from rtfilter import RtfilterError
from rtfilter.audio.options import INPUT_SOURCES, SOURCES
from rtfilter.audio.realtime.state import CallbackState
from rtfilter.audio.sources.catalogue import captured_loop, find_source
from rtfilter.audio.sources.looped_file import looped_blocks
from tests.support.live import RATE, chain_of, click_level, level_of, taps, tone


def played(source, seconds, rate=RATE):
    """What the callback takes from the source."""
    state, blocks = CallbackState(), []
    state.load(chain_of(taps([1]), rate=rate), find_source(source).feed(rate), 0, 0)
    for _ in range(2 * seconds):
        state.callback.call(0, 0, rate // 2, 0, 0, state.address)
        blocks.append(state.recent(rate // 2).input)
        state.refill()
    assert state.stats(0).dropouts == 0
    return np.concatenate(blocks).astype(float)


def octave_levels(samples):
    frequencies, power = signal.welch(samples, RATE, nperseg=8192)
    return 10 * np.log10(
        [power[(frequencies >= low) & (frequencies < 2 * low)].sum() for low in 80 * 2 ** np.arange(8)]
    )


@pytest.mark.parametrize("rate", [100, 8000, 44100])
@pytest.mark.parametrize("name", sorted(set(SOURCES) - {*INPUT_SOURCES, "silence"}))
def test_every_signal_sounds_and_stays_under_the_limiter(name, rate):
    least = 0 if (name, rate) == ("voice", 100) else 0.1  # no voice has anything under 50 Hz
    assert least < np.abs(played(name, 2, rate)).max() < 0.89


@pytest.mark.parametrize(("name", "slope"), [("white", 3.01), ("pink", 0)])
def test_noise_has_its_colour(name, slope):
    np.testing.assert_allclose(np.diff(octave_levels(played(name, 8)[:, 0])), slope, atol=0.6)


def test_the_demo_has_something_in_every_octave():
    assert np.ptp(octave_levels(played("demo", 8)[:, 0])) < 20


def test_a_sine_has_the_frequency_asked_for_and_no_seam():
    x = played("sine:123.4", 5)[:, 0]
    assert level_of(x, 123.4) == pytest.approx(0.25, rel=1e-3)
    assert click_level(x, 0.25) < -120


def test_a_square_has_odd_harmonics_and_no_aliases():
    x = played("square:7k", 1)[:, 0]
    levels = [level_of(x, hertz) for hertz in (7000, 14000, 21000, 13000)]
    np.testing.assert_allclose(levels, [1 / np.pi, 0, 1 / 3 / np.pi, 0], atol=1e-5)


@pytest.mark.parametrize(("suffix", "seconds"), [("wav", 0.1), ("flac", 4)])
def test_a_file_is_resampled_and_looped_without_a_gap(tmp_path, suffix, seconds):
    path = tmp_path / f"a [b] é.{suffix}"
    frames = int(seconds * 22050)
    soundfile.write(path, np.hstack([tone(200, frames, 0.5, 22050), tone(300, frames, 0.2, 22050)]), 22050, "PCM_24")
    x = played(path, 9)
    assert (level_of(x[:, 0], 200), level_of(x[:, 1], 300)) == pytest.approx((0.5, 0.2), rel=1e-3)
    assert click_level(x, 0.5) < -100


@pytest.mark.parametrize(
    ("source", "content", "words"),
    [
        ("pnik", None, "did you mean 'pink'"),
        ("sine:30k", None, "half the sample rate"),
        ("sine:loud", None, "expected a frequency"),
        ("missing.wav", None, "cannot read missing.wav"),
        ("empty.wav", b"", "is empty"),
        ("notes.wav", b"not audio at all" * 9, "not an audio file"),
    ],
)
def test_a_bad_source_is_explained(tmp_path, monkeypatch, source, content, words):
    monkeypatch.chdir(tmp_path)
    if content is not None:
        (tmp_path / source).write_bytes(content)
    with pytest.raises(RtfilterError, match=words):
        find_source(source).feed(RATE)


def test_a_nan_in_a_file_is_not_spread_by_the_resampler(tmp_path):
    soundfile.write(tmp_path / "bad.wav", [np.nan, np.inf, *np.zeros(9000)], 44100, subtype="FLOAT")
    assert not next(looped_blocks(tmp_path / "bad.wav", RATE)).any()


def test_the_looped_microphone_has_no_click_at_its_seam():
    state = CallbackState()
    state.load(chain_of(taps([1])), captured_loop(tone(110, 4909), RATE).feed(RATE), 0, 0)  # cut at a peak
    state.callback.call(0, 0, RATE // 2, 0, 0, state.address)
    assert click_level(state.recent(RATE // 2).input, 0.5) < -60
