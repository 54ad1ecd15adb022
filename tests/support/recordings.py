"""Making recordings with FFmpeg, and judging them with it."""

import json
import os
import shutil
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest

from tests.support.formats import run_command

needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffprobe") and os.environ.get("CI") != "true", reason="needs FFmpeg")
FLAT = '[[filter]]\nmethod = "coefficients"\nb = [1]\n'


def encode(name, samples, *options, rate=48000, layout=None, inputs=()):
    """Returns the file's bytes. As a pipe, `name` is "-"."""
    samples = samples.reshape(len(samples), -1)
    shape = ["-channel_layout", layout] if layout else []
    raw = ["-f", "f64le", "-ar", rate, "-ac", samples.shape[1], *shape, "-i", "-"]
    command = ["ffmpeg", "-v", "error", "-y", *raw, *inputs, *options, name]
    piped = subprocess.run(list(map(str, command)), input=samples.tobytes(), stdout=subprocess.PIPE, check=True).stdout
    return piped or Path(name).read_bytes()


def decode(name, channels=1):
    command = ["ffmpeg", "-v", "error", "-i", name, "-f", "f64le", "-"]
    return np.frombuffer(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout).reshape(-1, channels)


def probe(name):
    """The sound's stream, with all the file's `tags` in lower case, its `chapters`, and how many `pictures` it has."""
    command = ["ffprobe", "-v", "error", "-of", "json", "-show_format", "-show_streams", "-show_chapters", name]
    found = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    stream = next(each for each in found["streams"] if each["codec_type"] == "audio")
    tags = {key.lower(): value for key, value in (stream.get("tags", {}) | found["format"].get("tags", {})).items()}
    pictures = sum(each["codec_type"] == "video" for each in found["streams"])
    return stream | {"tags": tags, "chapters": found["chapters"], "pictures": pictures}


def flat(*arguments):
    """The exit status of `apply` with a preset that changes nothing."""
    Path("flat.toml").write_text(FLAT)
    return run_command("apply", "flat.toml", *arguments)


def sweep(seconds, rate=48000):
    """It matches no shifted copy of itself, and starts and ends softly."""
    time = np.arange(round(seconds * rate)) / rate
    fade = np.minimum(1, 50 * np.minimum(time, seconds - time))
    return (0.4 * fade * np.sin(2 * np.pi * (300 + 1000 * time / seconds) * time))[:, None]


def error_of(sound, reference):
    """In RMS, as a share of the reference. One sample of shift in a `sweep` gives about 0.2."""
    return np.std(sound[: len(reference)] - reference) / np.std(reference)


def chunk(name, data):
    return name + struct.pack("<I", len(data)) + data + bytes(len(data) % 2)


def wav_bytes(words, before=b"", after=b"", size=None, extension=b""):
    """16-bit sound at 48 kHz. `size` is a wrong length to state, and `extension` makes the header extensible."""
    channels = words.size // len(words)
    fmt = struct.pack("<HHIIHH", 0xFFFE if extension else 1, channels, 48000, 96000 * channels, 2 * channels, 16)
    data = words.astype("<i2").tobytes()
    head = b"WAVE" + chunk(b"fmt ", fmt + extension) + before + b"data"
    stated = len(data) if size is None else size
    whole = min(len(head) + 4 + stated + len(after), 2**32 - 1)
    return b"RIFF" + struct.pack("<I", whole) + head + struct.pack("<I", stated) + data + after


def chunks_of(name):
    """By name, or for a list by its type."""
    data, place, found = Path(name).read_bytes(), 12, {}
    assert int.from_bytes(data[4:8], "little") == len(data) - 8
    while place < len(data):
        kind, size = struct.unpack_from("<4sI", data, place)
        body = data[place + 8 : place + 8 + size]
        found[body[:4] if kind == b"LIST" else kind] = body
        place += 8 + size + size % 2
    return found
