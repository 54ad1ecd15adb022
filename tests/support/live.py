"""Chains and signals for the tests of the engine and of live sound."""

import subprocess
import sys

import numpy as np
from scipy import signal

from rtfilter import FilterSpec, Preset, build
from tests.support.waiting import play_on

RATE = 48000


def chain_of(*filters, rate=RATE, **preset):
    return build(Preset([FilterSpec(**keys) for keys in filters], **preset), rate)


def lowpass(cutoff, order=8):
    return {"method": "butterworth", "band": "lowpass", "order": order, "cutoff": cutoff}


def taps(values):
    return {"method": "coefficients", "b": values}


def sections(sos):
    return {"method": "coefficients", "sos": sos}


def noise(frames, channels=2, seed=0):
    return np.random.default_rng(seed).standard_normal((frames, channels))


def tone(hertz, frames, level=0.5, rate=RATE):
    return level * np.sin(2 * np.pi * hertz / rate * np.arange(frames))[:, None]


def in_blocks(processor, samples, sizes):
    cuts = np.cumsum(np.resize(sizes, len(samples)))
    return np.concatenate([processor.process(block) for block in np.split(samples, cuts[cuts < len(samples)])])


def level_of(samples, hertz, rate=RATE):
    """The amplitude of one tone in a flat array."""
    window = signal.get_window("blackmanharris", len(samples))
    return (
        2 * abs(np.sum(window * samples * np.exp(-2j * np.pi * hertz / rate * np.arange(len(samples))))) / window.sum()
    )


def click_level(samples, reference):
    """The peak above 2 kHz, in dB against `reference`. The first 0.1 s is the measuring filter's own start."""
    above = signal.sosfilt(signal.butter(10, 2000, "highpass", fs=RATE, output="sos"), samples, axis=0)
    return 20 * np.log10(np.abs(above[RATE // 10 :]).max() / reference)


def start_command(*arguments, **options):
    command = [sys.executable, "-m", "rtfilter", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


def read_until(process, words):
    """Lines of stderr, up to the first that holds `words`."""
    lines = []
    for line in process.stderr:
        lines.append(line)
        if words in line:
            return "".join(lines)
    raise AssertionError(f"{words!r} never came; stderr was {''.join(lines)!r}")


def levels_heard(transport, *hertz):
    """For the left and the right of the output, the amplitude of each tone, once any ramp has ended."""
    play_on(transport, 0.4)
    output, rate = transport.recent(4800).output, transport.status.sample_rate
    return np.array([[level_of(side, each, rate) for each in hertz] for side in output.T])
