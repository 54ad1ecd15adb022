"""A simulated loudspeaker, room and microphone."""

import numpy as np
import soxr
from scipy import signal

from rtfilter.audio.capturing import Capture
from rtfilter.audio.devices.selection import Device
from rtfilter.audio.devices.stream import Format


def peak(hertz, gain, q, rate):
    """A section from the Audio EQ Cookbook."""
    level, turn = 10 ** (gain / 40), 2 * np.pi * hertz / rate
    alpha = np.sin(turn) / (2 * q)
    b, a = ([1 + alpha * each, -2 * np.cos(turn), 1 - alpha * each] for each in (level, 1 / level))
    return np.array(b + a) / a[0]


def room_response(rate=48000, reverberation=0.4):
    """A loudspeaker from 40 Hz, two modes, a reflection and a diffuse tail."""
    time = np.arange(int(0.6 * rate)) / rate
    echoes = 0.01 * np.random.default_rng(1).standard_normal(len(time)) * 10 ** (-3 * time / reverberation)
    echoes[[0, int(0.004 * rate)]] += 1, 0.35
    loudspeaker = signal.butter(2, 40, "highpass", fs=rate, output="sos")
    return 0.3 * signal.sosfilt([*loudspeaker, peak(62, 9, 6, rate), peak(140, -7, 4, rate)], echoes)


def smoothed_levels(impulse_response, frequencies, rate):
    """The power over a twelfth of an octave, in dB."""
    power = np.abs(np.fft.rfft(impulse_response, 2**19)) ** 2
    bands = np.asarray(frequencies)[:, None] * 2.0 ** np.array([-1 / 24, 1 / 24]) * 2**19 / rate
    return 10 * np.log10([power[round(low) : round(high) + 1].mean() for low, high in bands])


def recorded(played, response, rate=48000, delay=0.1, noise=-60, input_rate=None):
    """What a microphone whose clock truly runs at `input_rate` records, with white noise of `noise` dBFS."""
    heard = np.pad(signal.oaconvolve(played, response), (round(delay * rate), 0))[: len(played)]
    if input_rate:
        heard = soxr.resample(heard, rate, input_rate, "VHQ")
    return heard + 10 ** (noise / 20) * np.random.default_rng(2).standard_normal(len(heard))


def simulated_capture(hear, rate=16000, latency=0.01, dropouts=0):
    """A stand-in for `play_and_capture`, whose microphone gives `hear(played)`. `played` lists what it was given."""

    def play_and_capture(options, signal, cancel=None):
        played = signal(rate) * 10 ** (options.volume / 20)
        play_and_capture.played.append(played)
        device = Device(0, "Card [bold]", "Core Audio", 2, 2, rate)
        return Capture(
            hear(played), rate, played, Format(device, device, rate, 128, 1, 2), dropouts, 0.01, 128, latency
        )

    play_and_capture.played = []
    return play_and_capture
