"""A JACK client that plays a tone into PortAudio's inputs until its own input ends: ``jack_tone.py HZ LEVEL``."""

import contextlib
import select
import sys

import jack
import numpy as np

hertz, level = map(float, sys.argv[1:])
client = jack.Client("tone")
mouth, position = client.outports.register("out"), 0


@client.set_process_callback
def speak(frames):
    global position
    mouth.get_array()[:] = level * np.sin(2 * np.pi * hertz / client.samplerate * (position + np.arange(frames)))
    position += frames


with client:
    while not select.select([sys.stdin], [], [], 0.1)[0]:
        for port in client.get_ports("PortAudio.*:in_"):
            with contextlib.suppress(jack.JackError):  # it is connected already, or has just gone
                client.connect(mouth, port)
