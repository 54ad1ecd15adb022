"""A JACK client that is a noisy room: ``jack_room.py RESPONSE.npy PEAK.txt``.

It joins the first output of PortAudio's stream to its input, and ends when that stream does, saving the peak it heard.
"""

import sys
import time
from pathlib import Path

import jack
import numpy as np

NOISE = 10 ** (-55 / 20)

response = np.load(sys.argv[1])
client = jack.Client("room")
loudspeaker, microphone = client.inports.register("in"), client.outports.register("out")
size = 2 ** (len(response) + client.blocksize).bit_length()
spectrum, echoes, random, peak = np.fft.rfft(response, size), np.zeros(size), np.random.default_rng(0), 0.0


@client.set_process_callback
def reverberate(frames):
    global echoes, peak
    played = loudspeaker.get_array().astype(float)
    peak = max(peak, np.abs(played).max())
    echoes += np.fft.irfft(np.fft.rfft(played, size) * spectrum)
    microphone.get_array()[:] = echoes[:frames] + NOISE * random.standard_normal(frames)
    echoes = np.r_[echoes[frames:], np.zeros(frames)]


with client:
    print("ready", flush=True)
    while not loudspeaker.connections:
        time.sleep(0.02)
        outputs, inputs = client.get_ports("PortAudio.*:out_"), client.get_ports("PortAudio.*:in_")
        if outputs and inputs and client.get_all_connections(outputs[0]):  # PortAudio has started
            client.connect(microphone, inputs[0])
            client.connect(outputs[0], loudspeaker)
    while client.get_ports("PortAudio.*:out_"):
        time.sleep(0.1)
Path(sys.argv[2]).write_text(str(peak))
