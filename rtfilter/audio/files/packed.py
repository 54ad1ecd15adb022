"""24-bit WAV samples, packed and unpacked by NumPy, which is three times as fast at it as libsndfile.

libsndfile's raw reading and writing are public, but soundfile reaches them only through private names. This is the one
module that uses those, and without them no file counts as packed.
"""

import numpy as np
import soundfile
from numpy.typing import NDArray

from rtfilter.chain import Floats

WAV_FAMILY = ("WAV", "WAVEX", "RF64")
_BYTES = 3


def is_packed(file: soundfile.SoundFile) -> bool:
    reachable = hasattr(getattr(soundfile, "_snd", None), "sf_read_raw") and hasattr(file, "_file")
    return reachable and file.subtype == "PCM_24" and file.format in WAV_FAMILY and file.endian != "BIG"


def read_packed(file: soundfile.SoundFile, frames: int) -> Floats:
    frame_bytes = _BYTES * file.channels
    buffer = np.empty(1 + frames * frame_bytes, np.uint8)  # shifted by a byte, so each sample is its word's top
    size = soundfile._snd.sf_read_raw(file._file, soundfile._ffi.from_buffer(buffer[1:]), frames * frame_bytes)
    words: NDArray[np.int32] = np.ndarray(size // frame_bytes * file.channels, "<i4", buffer, strides=(_BYTES,))
    return ((words >> 8) * 2.0**-23).reshape(-1, file.channels)


def write_packed(file: soundfile.SoundFile, words: NDArray[np.int32]) -> None:
    """`words` are within 24 bits."""
    size = _BYTES * words.size
    buffer = np.empty(size, np.uint8)
    flat = words.ravel()
    # Two bytes and then one, since NumPy does not promise the order of stores that overlap.
    np.ndarray(flat.size, "<i2", buffer, strides=(_BYTES,))[:] = flat
    buffer[2:size:_BYTES] = flat >> 16
    if soundfile._snd.sf_write_raw(file._file, soundfile._ffi.from_buffer(buffer), size) != size:
        raise soundfile.SoundFileError("the write was cut short")
