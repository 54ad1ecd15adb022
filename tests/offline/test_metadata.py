"""Tags, covers and chunks are kept, moved with the sample rate, or named as dropped."""

import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
import soundfile

from tests.support.formats import FIR, noise, run_command
from tests.support.recordings import chunk, chunks_of, encode, flat, needs_ffmpeg, probe, wav_bytes

pytestmark = needs_ffmpeg
TAGS = {
    "title": "Café crème 東京", "artist": "Dvořák", "album_artist": "The Band", "composer": "Nobody", "track": "3/12",
    "disc": "2", "date": "2024-05-06", "comment": "Zweiter Versuch über Nacht", "genre": "Folk",
}  # fmt: skip
SUFFIXES = ["flac", "mp3", "m4a", "ogg", "opus", "wav", "aiff"]


def tag_options(tags):
    return [word for name, value in tags.items() for word in ("-metadata", f"{name}={value}")]


def png():
    parts = [b"IHDR" + struct.pack(">IIBBBBB", 1, 1, 8, 0, 0, 0, 0), b"IDAT" + zlib.compress(b"\0\x80"), b"IEND"]
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(each) - 4) + each + struct.pack(">I", zlib.crc32(each)) for each in parts
    )


@pytest.mark.parametrize(("first", "others"), [("flac", SUFFIXES), ("mp3", ["mp3", "flac"]), ("m4a", ["m4a", "ogg"])])
def test_tags_and_the_cover_pass_through_every_format(first, others, capsys):
    Path("cover.png").write_bytes(png())
    cover = ("-map", "0", "-map", "1", "-c:v", "copy", "-disposition:v", "attached_pic")
    name = f"in.{first}"
    encode(name, noise(4800), *cover, *tag_options(TAGS), inputs=("-i", "cover.png"))
    for suffix in others:
        source, name = name, f"out.{suffix}"
        assert flat(source, name) == 0
        found = probe(name)
        assert {key: found["tags"].get(key) for key in TAGS} == TAGS and found["pictures"] == 1, name
    assert flat(name, "last.flac") == 0 and png() in Path("last.flac").read_bytes()
    assert "dropped" not in capsys.readouterr().err


def test_an_id3v23_tag_stays_one_and_keeps_tags_of_any_name():
    tags = {"title": "Ça va", "date": "1999", "my own": "naïve"}
    encode("in.mp3", noise(4800), "-id3v2_version", 3, *tag_options(tags))
    assert flat("in.mp3", "out.mp3") == flat("in.mp3", "out.m4a") == flat("in.mp3", "out.webm") == 0
    assert Path("out.mp3").read_bytes().startswith(b"ID3\3")
    for name in ("out.mp3", "out.m4a", "out.webm"):
        assert set(tags.values()) <= set(probe(name)["tags"].values()), name


@pytest.mark.parametrize(("source", "output"), [("flac", "flac"), ("mp3", "mp3"), ("ogg", "m4a")])
def test_replaygain_is_dropped_and_named_in_one_line(source, output, capsys):
    stale = {"REPLAYGAIN_TRACK_GAIN": "-3 dB", "replaygain_track_peak": "0.9", "iTunNORM": "0001"}
    encode(f"in.{source}", noise(4800), *tag_options({"title": "Peak", **stale}))
    assert flat(f"in.{source}", f"out.{output}") == 0
    [line], tags = capsys.readouterr().err.splitlines(), probe(f"out.{output}")["tags"]
    assert all(name in line and name.lower() not in tags for name in stale) and tags["title"] == "Peak"


def test_chapters_are_kept():
    Path("chapters.txt").write_text(
        ";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/1000\nSTART=0\nEND=200\ntitle=Un\n"
        "[CHAPTER]\nTIMEBASE=1/1000\nSTART=200\nEND=500\ntitle=Été\n",
        "utf-8",
    )
    encode(name := "in.m4b", noise(24000), "-map_chapters", 1, inputs=("-i", "chapters.txt"))
    for suffix in ("m4b", "mp3", "mka", "opus"):
        source, name = name, f"out.{suffix}"
        assert flat(source, name) == 0
        found = [(float(each["start_time"]), each["tags"]["title"]) for each in probe(name)["chapters"]]
        assert found == [(0, "Un"), (0.2, "Été")], name


def field_chunks(scale=1, loudness=b"\xff\x7f" * 5):
    """A recorder's chunks, with positions for `scale` times 48 kHz."""
    time = 3_000_000_000 * scale
    stamp = b"TIMESTAMP_SAMPLES_SINCE_MIDNIGHT"
    speed = [(b"FILE_SAMPLE_RATE", 48000 * scale), (stamp + b"_HI", time >> 32), (stamp + b"_LO", time % 2**32)]
    return {
        b"bext": b"Garden".ljust(338, b"\0") + struct.pack("<QH64x", time, 2) + loudness + bytes(180),
        b"iXML": b"<BWFXML><SCENE>4</SCENE>%s</BWFXML>" % b"".join(b"<%s>%d</%s>" % (n, v, n) for n, v in speed),
        b"cue ": struct.pack("<III4sIII", 1, 7, 1000 * scale, b"data", 0, 0, 1000 * scale),
        b"adtl": b"adtl"
        + chunk(b"labl", b"\7\0\0\0Bird\0")
        + chunk(b"ltxt", struct.pack("<II4s8x", 7, 500 * scale, b"rgn ")),
        b"smpl": struct.pack("<15I", 0, 0, 20832 // scale, 60, 0, 0, 0, 1, 0, 0, 0, 100 * scale, 900 * scale - 1, 0, 0),
        b"INFO": b"INFO" + chunk(b"INAM", "Été\0".encode("cp1252")),
        b"zzzz": b"odd",
    }


def write_field_recording(chunks):
    parts = [chunk(b"LIST" if name in (b"adtl", b"INFO") else name, data) for name, data in chunks.items()]
    click = np.where(np.arange(4800) == 1000, 20000, 0)
    Path("in.wav").write_bytes(wav_bytes(click, b"".join(parts[:2]), b"".join(parts[2:])))


def test_a_wav_keeps_every_chunk_in_its_place(capsys):
    write_field_recording(field_chunks())
    assert flat("in.wav", "out.wav") == 0
    assert Path("out.wav").read_bytes() == Path("in.wav").read_bytes() and capsys.readouterr().err == ""


def test_positions_follow_the_sample_rate_and_stale_levels_go(capsys):
    write_field_recording(
        field_chunks(loudness=struct.pack("<5h", -2300, 500, -100, -1800, -2000)) | {b"levl": b"1234"}
    )
    assert flat("in.wav", "out.wav", "--sample-rate", "96k") == 0
    found = chunks_of("out.wav")
    assert {name: found[name] for name in found.keys() - {b"fmt ", b"data", b"JUNK"}} == field_chunks(scale=2)
    assert probe("out.wav")["tags"]["time_reference"] == "6000000000"
    [line] = capsys.readouterr().err.splitlines()
    assert "loudness" in line and "levl" in line


def test_a_cue_marks_the_same_sound_once_the_delay_is_removed():
    write_field_recording(field_chunks())
    Path("fir.toml").write_text("[[filter]]\n" + "".join(f"{key} = {value!r}\n" for key, value in FIR.items()))
    assert run_command("apply", "fir.toml", "in.wav", "out.wav", "--remove-delay", "--sample-rate", "24k") == 0
    assert soundfile.read("out.wav")[0].argmax() == struct.unpack("<I", chunks_of("out.wav")[b"cue "][-4:])[0] == 500


def test_chunks_that_another_format_lacks_are_named(capsys):
    write_field_recording(field_chunks())
    assert flat("in.wav", "out.flac") == 0
    [line] = capsys.readouterr().err.splitlines()
    assert all(name in line for name in ("bext", "iXML", "cues", "loops", "zzzz"))
    assert probe("out.flac")["tags"]["title"] == "Été"


def test_tags_that_a_format_lacks_are_named(capsys):
    encode("in.flac", noise(), *tag_options({"title": "Kept", "composer": "Nobody"}))
    assert flat("in.flac", "out.caf") == 0
    assert probe("out.caf")["tags"]["title"] == "Kept" and capsys.readouterr().err.endswith(": COMPOSER\n")


def test_the_peak_chunk_of_a_float_file_is_measured_anew():
    soundfile.write("in.wav", [[0.1, 0.2], [0.5, 0.0], [0.0, -0.8]], 48000, "FLOAT")
    assert flat("in.wav", "out.wav", "--gain", "-20") == 0
    assert struct.unpack("<fIfI", chunks_of("out.wav")[b"PEAK"][8:]) == pytest.approx((0.05, 1, 0.08, 2))


def id3_tag(**texts):
    """Version 2.3, with each text in a frame of the user's own."""
    bodies = [b"\0" + name.encode() + b"\0" + text.encode("latin-1") for name, text in texts.items()]
    frames = b"".join(b"TXXX" + struct.pack(">IH", len(body), 0) + body for body in bodies)
    return b"ID3\3\0\0" + struct.pack(">I", len(frames) + 5) + frames + bytes(5)


def test_an_id3_chunk_is_changed_only_where_it_must_be():
    write_field_recording({b"id3 ": id3_tag(LOOPSTART="100", mood="gaieté")})
    assert flat("in.wav", "same.wav") == flat("in.wav", "half.wav", "--sample-rate", "24k") == 0
    assert Path("same.wav").read_bytes() == Path("in.wav").read_bytes()
    assert probe("half.wav")["tags"] == {"loopstart": "50", "mood": "gaieté"}


def test_an_id3_tag_before_a_flac_file_is_kept():
    Path("in.flac").write_bytes(id3_tag(mood="gaieté") + encode("plain.flac", noise(), "-metadata", "title=Both"))
    assert flat("in.flac", "out.flac") == 0
    assert {"mood": "gaieté", "title": "Both"}.items() <= probe("out.flac")["tags"].items()


@pytest.mark.parametrize("suffix", ["mp3", "ogg"])
def test_the_tags_of_later_parts_are_said_to_be_dropped(suffix, capsys):
    parts = [encode(f"part.{suffix}", noise(9600), "-metadata", f"title={title}") for title in ("One", "Two")]
    Path(f"in.{suffix}").write_bytes(b"".join(parts))
    assert flat(f"in.{suffix}", "out.flac") == 0
    assert probe("out.flac")["tags"]["title"] == "One" and "parts after the first" in capsys.readouterr().err


def test_mpeg_audio_in_a_wav_keeps_its_chunks():
    encode("in.wav", noise(9600), "-c:a", "mp2", "-write_bext", 1, "-metadata", "originator=Radio")
    assert flat("in.wav", "out.wav") == 0
    assert chunks_of("out.wav")[b"bext"] == chunks_of("in.wav")[b"bext"]


def test_a_flac_cue_sheet_follows_the_sample_rate():
    tracks = struct.pack(">QB12x14xBQB3x", 2400, 1, 1, 0, 1) + struct.pack(">QB12x14xB", 4800, 255, 0)
    sheet, plain = bytes(395) + b"\2" + tracks, encode("plain.flac", noise(4800))
    Path("in.flac").write_bytes(plain[:42] + b"\5" + len(sheet).to_bytes(3, "big") + sheet + plain[42:])
    assert flat("in.flac", "out.flac", "--sample-rate", "96k") == 0
    assert [(each["start"], each["time_base"]) for each in probe("out.flac")["chapters"]] == [(4800, "1/96000")]


def test_aiff_markers_follow_the_sample_rate():
    def markers(scale):
        return b"MARK" + struct.pack(">IHHI4pHI2p", 20, 2, 1, 100 * scale, b"in", 2, 900 * scale, b"x")

    body = encode("plain.aiff", noise(), "-metadata", "title=Été")[8:] + markers(1)
    Path("in.aiff").write_bytes(b"FORM" + struct.pack(">I", len(body)) + body)
    assert flat("in.aiff", "out.aiff", "--sample-rate", "96k") == 0
    assert markers(2) in Path("out.aiff").read_bytes() and probe("out.aiff")["tags"]["title"] == "Été"


def test_a_tag_that_is_not_utf_8_does_not_stop_the_reading():
    encode("in.mka", noise(4800), "-metadata", "title=Caf\udce9", "-c:a", "pcm_s16le")
    assert flat("in.mka", "out.flac") == 0
    assert soundfile.SoundFile("out.flac").title == "Caf\ufffd"
