"""Playing the sweeps into a room, and turning what the microphone hears into its response."""

from dataclasses import replace
from threading import Event

from rtfilter.analysis.room import Measurement, Sweep, measure
from rtfilter.audio.capturing import play_and_capture
from rtfilter.audio.devices.selection import is_none
from rtfilter.audio.devices.sound_server import hears_own_output
from rtfilter.audio.options import AudioOptions
from rtfilter.errors import RtfilterError

_PEAK = -12.0  # dBFS at a volume of 0 dB, as for the source `sine`
_LOUDEST = -9.0  # dBFS, whatever the volume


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
    capture = play_and_capture(replace(options, volume=0), lambda rate: Sweep(amplitude, rate).signal(), cancel)
    format = capture.format
    measured = measure(capture.samples.astype(float), capture.sample_rate, Sweep(amplitude, format.sample_rate))
    if hears_own_output(format.microphone, format.speaker):
        note = "The input is the output's own monitor, so this is not the room; connect a microphone"
        return replace(measured, notes=(note, *measured.notes))
    return measured
