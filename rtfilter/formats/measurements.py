"""A measured response as files: its curve as CSV, and its impulse response as WAV."""

import io
from pathlib import Path

import soundfile

from rtfilter.analysis.room import Measurement
from rtfilter.formats.atomic import write_bytes, write_text


def save_curve(measurement: Measurement, path: Path, force: bool = False) -> None:
    rows = "".join(f"{hertz:.2f},{level:.2f}\n" for hertz, level in measurement.points)
    write_text(path, f"frequency,level\n{rows}", force)


def save_impulse_response(measurement: Measurement, path: Path, force: bool = False) -> None:
    """As 32-bit floats at the measured level, so that its spectrum is the curve."""
    file = io.BytesIO()
    soundfile.write(file, measurement.impulse_response, round(measurement.sample_rate), "FLOAT", format="WAV")
    write_bytes(path, file.getvalue(), force)
