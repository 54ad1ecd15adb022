"""Playing the sweeps into a room, and turning what the microphone hears into its response."""

import sys
from dataclasses import replace
from threading import Event

from rtfilter.analysis.room import Measurement, MeasurementError, Sweep, measure
from rtfilter.audio.capturing import play_and_capture
from rtfilter.audio.devices.selection import is_none
from rtfilter.audio.devices.sound_server import hears_own_output
from rtfilter.audio.options import AudioOptions
from rtfilter.errors import RtfilterError

_PEAK = -12.0  # dBFS at a volume of 0 dB, as for the source `sine`
_LOUDEST = -9.0  # dBFS, whatever the volume
_BLOCK_SIZE = 1024


def sweep_level(volume: float) -> float:
    """The sweep's peak in dBFS."""
    return min(_PEAK + volume, _LOUDEST)


def check_measurable(options: AudioOptions) -> None:
    for wanted, needed in ((options.input_device, "a microphone"), (options.output_device, "a loudspeaker")):
        if is_none(wanted):
            raise RtfilterError(f"measuring needs {needed}, and the device is 'none'; choose another")


def measure_room(options: AudioOptions, cancel: Event | None = None) -> Measurement:
    """The response from both sides of the output to the input. It takes `analysis.room.SECONDS` and a moment."""
    check_measurable(options)
    amplitude = 10 ** (sweep_level(options.volume) / 20)
    capture = play_and_capture(_steadiest(options), lambda rate: Sweep(amplitude, rate).signal(), cancel)
    format = capture.format
    try:
        measured = measure(capture.samples.astype(float), capture.sample_rate, Sweep(amplitude, format.sample_rate))
    except MeasurementError as error:
        if capture.dropouts:  # which look like noise
            also = f"There were also dropouts ({capture.dropouts}): close busy programs"
            raise MeasurementError(f"{error}. {also}") from None
        raise
    if hears_own_output(format.microphone, format.speaker):
        note = "The input is the output's own monitor, so this is not the room; connect a microphone"
        return replace(measured, notes=(note, *measured.notes))
    return measured


def _steadiest(options: AudioOptions) -> AudioOptions:
    """Delay does a measurement no harm and a dropout spoils it, so the buffers are long.

    On Linux each direction gets its own stream, as PortAudio can break off a duplex one on a sound server.
    """
    block_size = max(options.block_size, _BLOCK_SIZE)
    return replace(options, volume=0, block_size=block_size, restart_count=2, two_streams=sys.platform == "linux")
