"""Choosing among devices as Windows and Linux list them."""

from types import SimpleNamespace

import pytest

from rtfilter import RtfilterError
from rtfilter.audio.devices.portaudio import JACK
from rtfilter.audio.devices.selection import Device, choose, query_devices

DEVICES = (
    Device(0, "Microphone (Realtek)", "MME", 2, 0, 44100, default_input=True, default_host=True),
    Device(1, "Speakers (Realtek)", "MME", 0, 2, 44100, default_output=True, default_host=True),
    Device(2, "Speakers (USB)", "MME", 0, 2, 44100, default_host=True),
    Device(3, "Microphone (Realtek)", "WASAPI", 2, 0, 48000, default_input=True),
    Device(4, "Speakers (USB)", "WASAPI", 0, 2, 48000, default_output=True),
    Device(5, "Interface (hw:2,0)", "ALSA", 4, 6, 48000),
)


@pytest.mark.parametrize(
    ("wanted", "indices"),
    [
        ((None, None), (0, 1)),
        (("none", None), (None, 1)),
        ((None, "4"), (3, 4)),
        ((3, None), (3, 4)),
        ((3, "usb"), (3, 4)),
        ((0, "usb"), (0, 2)),
        (("microphone", "Speakers (USB), WASAPI"), (3, 4)),
        ((None, "Interface (hw:1,0), ALSA"), (5, 5)),
        ((0, 4), (0, 4)),
        ((0, "None"), (0, None)),
    ],
)
def test_a_pair_is_chosen_on_one_host_where_there_is_a_choice(wanted, indices):
    assert tuple(device and device.index for device in choose(DEVICES, *wanted)) == indices


@pytest.mark.parametrize(
    ("wanted", "words"),
    [
        ((None, "speakers"), "could be"),
        ((1, None), "no input device matches 1"),
        ((None, 99), "no output device matches 99"),
    ],
)
def test_an_impossible_choice_is_explained(wanted, words):
    with pytest.raises(RtfilterError, match=words):
        choose(DEVICES, *wanted)


def test_alsas_bridge_to_jack_is_not_taken_as_the_default():
    def device(name, host):
        return {
            "name": name,
            "hostapi": host,
            "max_input_channels": 2,
            "max_output_channels": 2,
            "default_samplerate": 48000,
        }

    hosts = [
        {"name": name, "default_input_device": n, "default_output_device": n} for n, name in enumerate(["ALSA", JACK])
    ]
    for usual, chosen in (("jack", "system"), ("default", "default")):
        portaudio = SimpleNamespace(query=lambda usual=usual: ([device(usual, 0), device("system", 1)], hosts, 0))
        assert [each.name for each in choose(query_devices(portaudio), None, None)] == [chosen, chosen]
