"""Keeping ALSA's PulseAudio plug-in from reporting underruns to PortAudio.

PortAudio answers one by starting the stream again with a single block in it, which the server may use up before the
next is written. That is another underrun, and so on, hundreds of times a second; a duplex stream breaks off instead.
Left to itself, the server just waits until its buffer is full again, and we count the gap by the stream's clock.
"""

import contextlib
import ctypes
from collections.abc import Iterator


@contextlib.contextmanager
def underruns_unreported(device: str) -> Iterator[None]:
    """Set the plug-in's option `handle_underrun` to false for what this process opens meanwhile.

    It does nothing if `device` is not that plug-in, or if the user's own configuration sets the option.
    """
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError, AttributeError):  # no ALSA, or a very old one
            _add_option(ctypes.CDLL("libasound.so.2"), f"pcm.{device}".encode(), stack)
        yield


def _add_option(alsa: ctypes.CDLL, key: bytes, stack: contextlib.ExitStack) -> None:
    configuration, definition, kind, option = (ctypes.c_void_p() for _ in range(4))
    kind_name = ctypes.c_char_p()
    if alsa.snd_config_update_ref(ctypes.byref(configuration)) < 0:
        return
    stack.callback(alsa.snd_config_unref, configuration)
    is_plug_in = (
        alsa.snd_config_search(configuration, key, ctypes.byref(definition)) == 0
        and alsa.snd_config_search(definition, b"type", ctypes.byref(kind)) == 0
        and alsa.snd_config_get_string(kind, ctypes.byref(kind_name)) == 0
        and kind_name.value == b"pulse"
    )
    if is_plug_in and alsa.snd_config_imake_integer(ctypes.byref(option), b"handle_underrun", ctypes.c_long(0)) == 0:
        stack.callback(alsa.snd_config_delete, option)
        alsa.snd_config_add(definition, option)  # which fails if there is one already
