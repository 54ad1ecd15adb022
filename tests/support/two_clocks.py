"""The two real callbacks, called in simulated time as two devices with clocks of their own would call them."""

import ctypes

import numpy as np

from rtfilter.audio.realtime.state import CallbackState
from rtfilter.audio.sources.feeds import Feed
from tests.support.live import chain_of, taps

LEVEL = 0.5


class TwoClocks:
    """The microphone has a tone on the left, and on the right a sine of 1 Hz, whose phase tells the delay.

    Each device hands over `burst` blocks at once, and is up to `jitter` seconds late with them.
    """

    def __init__(self, input_rate, output_rate, ppm=0, hertz=997, block=128, burst=1, jitter=0.001, cushion=0.01):
        self.state = state = CallbackState()
        state.load(chain_of(taps([1]), rate=output_rate), Feed(), 2, 2, taken=(0, 1), input_rate=input_rate)
        state.join_input(cushion)
        state.timing.expect(0.02 + burst * block / output_rate, host_flags_dropouts=True)
        state.set_controls(1, bypassed=False)
        for clock in (state.input.clock, state.bridge.clock):
            clock["function"] = _harmless_function()
        self.hertz, self.speed, self.rates = hertz, 1 + ppm * 1e-6, (input_rate, output_rate)
        self.block, self.burst, self.jitter = block, burst, jitter
        phases = 2 * np.pi * np.arange(input_rate + block)[:, None] / input_rate * [hertz, 1]
        self._tones = (LEVEL * np.sin(phases)).astype(np.float32)
        self._random = np.random.default_rng(0)
        self._blocks = [0, 0]
        self.time = self._output_lost = self._input_start = 0.0

    def _due(self, side, end):
        """When the bursts of the input (0) or the output (1) come, up to `end`."""
        period = self.burst * self.block / (self.rates[side] * (1 if side else self.speed))
        start = self._output_lost if side else self._input_start + period
        first = self._blocks[side] // self.burst
        times = start + period * np.arange(first, np.ceil((end - start) / period))
        return np.repeat(times + self._random.uniform(0, min(self.jitter, period), len(times)), self.burst)

    def run(self, seconds, microphone=True):
        """What is played in the next `seconds`. Without `microphone`, its blocks wait and then come all at once."""
        end, state, block = self.time + seconds, self.state, self.block
        inputs, outputs = self._due(0, end if microphone else 0), self._due(1, end)
        played = np.empty((len(outputs) * block, 2), np.float32)
        times = np.maximum(np.concatenate([inputs, outputs]), self.time)
        starts = (self._blocks[0] + np.arange(len(inputs))) * block % self.rates[0]
        targets = played.ctypes.data + 8 * block * np.arange(len(outputs))
        addresses, order = np.concatenate([self._tones.ctypes.data + 8 * starts, targets]), times.argsort(kind="stable")
        input_clock, output_clock = (
            ctypes.c_int64.from_address(clock.ctypes.data + 8) for clock in (state.input.clock, state.bridge.clock)
        )
        info = (ctypes.c_double * 3)()
        capture, play, count = state.input.callback.call_briefly, state.callback.call_briefly, len(inputs)
        for index, time, address in zip(order.tolist(), times[order].tolist(), addresses[order].tolist(), strict=True):
            if index < count:
                input_clock.value = int(1e9 * time)
                capture(address, 0, block, 0, 0, state.input.address)
            else:
                output_clock.value, info[1] = int(1e9 * time), 1 + time
                play(0, address, block, ctypes.addressof(info), 0, state.address)
        self._blocks = [self._blocks[0] + len(inputs), self._blocks[1] + len(outputs)]
        self.time = end
        return played

    def stall(self, seconds):
        """The program is suspended: the output's time is lost, and a sound server keeps the input."""
        self.time += seconds
        self._output_lost += seconds

    def lose_input(self, seconds):
        """The microphone's device skips so much time, as a JACK server does at an overrun."""
        self._input_start += seconds

    def change_speed(self, ppm):
        speed = 1 + ppm * 1e-6
        self._input_start, self.speed = self.time - (self.time - self._input_start) * self.speed / speed, speed

    def delay_of(self, played):
        """The seconds by which what was just played lags the microphone."""
        times = self._output_lost + (self._blocks[1] * self.block + np.arange(-len(played), 0)) / self.rates[1]
        phases = 2 * np.pi * self.speed * (times - self._input_start)
        sine, cosine = np.linalg.lstsq(np.transpose([np.sin(phases), np.cos(phases)]), played[:, 1], rcond=None)[0]
        return np.arctan2(-cosine, sine) / (2 * np.pi) % 1

    def roughness(self, played):
        """The largest step away from a steady tone, as a share of its level: a lost or repeated frame shows here."""
        tone, turn = played[:, 0], 2 * np.pi * self.hertz * self.speed / self.rates[1]
        return np.abs(tone[2:] - np.float32(2 * np.cos(turn)) * tone[1:-1] + tone[:-2]).max() / LEVEL

    def level_and_distortion(self, played):
        """In dB: the tone against the microphone's, and all else against the tone. The fit is that of IEEE 1057."""
        tone, times = played[:, 0].astype(float), np.linspace(-0.5, 0.5, len(played))
        turn, weights = 2 * np.pi * self.hertz * self.speed * (len(played) - 1) / self.rates[1], np.zeros(3)
        for _ in range(6):
            sine, cosine = np.sin(turn * times), np.cos(turn * times)
            basis = np.transpose([sine, cosine, times * (weights[0] * cosine - weights[1] * sine)])
            weights = np.linalg.lstsq(basis, tone, rcond=None)[0]
            turn += weights[2]
        level = np.hypot(*weights[:2])
        rest = tone - basis[:, :2] @ weights[:2]
        return 20 * np.log10(level / LEVEL), 10 * np.log10(2 * np.mean(rest**2) / level**2)


def _harmless_function():
    """A C function to call in place of the system's clock, which leaves the time as the simulation has set it."""
    return ctypes.cast(ctypes.pythonapi.Py_IsInitialized, ctypes.c_void_p).value
