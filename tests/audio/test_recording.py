"""A recording harms no other file, and what it has written stays playable."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from rtfilter import RtfilterError
from rtfilter.audio import wav_writer
from rtfilter.audio.recorder import Recording
from rtfilter.audio.wav_writer import WavWriter
from tests.support.live import RATE, chain_of, taps


def test_an_existing_file_is_replaced_only_by_force(tmp_path):
    path = tmp_path / "take.wav"
    path.write_text("precious")
    with pytest.raises(RtfilterError, match="already exists"):
        WavWriter(path, RATE, force=False)
    assert path.read_text() == "precious"
    WavWriter(path, RATE, force=True).close()
    assert soundfile.info(path).samplerate == RATE


def test_a_file_that_appears_just_after_the_check_is_not_overwritten(tmp_path, monkeypatch):
    monkeypatch.setattr(wav_writer, "check_recording_path", lambda path, force: path.write_text("precious"))
    with pytest.raises(RtfilterError, match="cannot record"):
        WavWriter(tmp_path / "take.wav", RATE, force=False)
    assert (tmp_path / "take.wav").read_text() == "precious"


def test_even_force_does_not_record_over_another_kind_of_file(tmp_path):
    (tmp_path / "mine.toml").write_text("precious")
    with pytest.raises(RtfilterError, match="a WAV file"):
        WavWriter(tmp_path / "mine.toml", RATE, force=True)
    assert (tmp_path / "mine.toml").read_text() == "precious"


@pytest.mark.skipif(sys.platform == "win32", reason="reads a file that is open for writing")
def test_samples_are_on_disk_at_once_and_clip_instead_of_wrapping(tmp_path):
    writer = WavWriter(tmp_path / "take.wav", RATE, force=False)
    writer.write(np.array([[0.5, -0.25], [1.5, -1.5]], np.float32))
    assert soundfile.read(writer.path)[0].tolist() == [[0.5, -0.25], [1 - 2**-23, -1]]
    writer.close()


def test_a_recording_ends_whole_at_the_largest_size_of_a_wav_file(tmp_path, monkeypatch):
    monkeypatch.setattr(wav_writer, "_LARGEST_WAV", 1000)
    writer, frames = WavWriter(tmp_path / "take.wav", RATE, force=False), np.zeros((100, 2), np.float32)
    writer.write(frames)
    with pytest.raises(RtfilterError, match="at most 4 GB"):
        writer.write(frames)
    assert soundfile.info(writer.path).frames == 100


def test_a_recording_that_falls_behind_stops_instead_of_writing_overwritten_audio(tmp_path):
    state = SimpleNamespace(crossfader=SimpleNamespace(chain=chain_of(taps([1]))), frames=101, kept_frames=100)
    state.read = lambda start, end: SimpleNamespace(output=np.zeros((end - start, 2), np.float32))
    recording = Recording(tmp_path / "take.wav", False, state, start=0)
    recording.stop()
    assert "did not keep up" in str(recording.failure)
