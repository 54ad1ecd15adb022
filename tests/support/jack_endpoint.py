"""A JACK client that is the microphone and the ear: ``jack_endpoint.py SENT.npy HEARD.npy``.

They are two clients, so that JACK runs microphone, filter and ear in this order within one period.
"""

import itertools
import sys
import threading

import jack
import numpy as np

sent = np.load(sys.argv[1]).astype(np.float32)
sent = sent.reshape(len(sent), -1)
microphone, ear = jack.Client("microphone"), jack.Client("ear")
period = microphone.blocksize
length, sent = len(sent), np.pad(sent, ((0, -len(sent) % period), (0, 0)))
outputs = ear.get_ports("PortAudio.*:out_")
mouths = [microphone.outports.register(f"out_{n}") for n in range(sent.shape[1])]
ears = [ear.inports.register(f"in_{n}") for n in range(len(outputs))]
after_microphone = ear.inports.register("order")  # keeps the order when the filter has no input
heard = np.zeros((len(sent), len(ears)), np.float32)
connected, finished = threading.Event(), threading.Event()
position = -period


@microphone.set_process_callback
def speak(frames):
    global position
    position += frames * connected.is_set()
    for mouth, channel in zip(mouths, sent.T, strict=True):
        mouth.get_array()[:] = channel[position : position + frames] if 0 <= position < len(sent) else 0


@ear.set_process_callback
def listen(frames):
    if position >= len(sent):
        finished.set()
    elif position >= 0:
        heard[position : position + frames] = np.transpose([port.get_array() for port in ears])


with microphone, ear:
    for mouth, port in zip(itertools.cycle(mouths), [*microphone.get_ports("PortAudio.*:in_"), after_microphone]):
        microphone.connect(mouth, port)
    for output, port in zip(outputs, ears, strict=True):
        ear.connect(output, port)
    finished.wait(0.1)  # a new connection takes effect in a later period
    connected.set()
    assert finished.wait(120)
np.save(sys.argv[2], heard[:length])
