"""A loudspeaker's response in a room, from a recording of exponential sweeps (Farina, 2000).

The sweep is played twice. The time between the two in the recording gives the ratio of the two devices' clocks, and a
difference between them shows that something disturbed one.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtfilter.chain import Floats
from rtfilter.errors import RtfilterError

Spectrum = NDArray[np.complex128]

# In seconds: the silence in which the noise is heard, one sweep, from one sweep's start to the next, and all of it.
_LISTEN, _SWEEP, _PERIOD, SECONDS = 1.0, 4.0, 5.5, 13.0
_BEFORE, _AFTER = 0.15, 1.3  # the window around the impulse response's peak; the second harmonic is 0.36 s before it
_FADE = 0.02
_START = 10.0  # Hz
_MAX_DRIFT = 2e-3

_SMOOTHING = 1 / 12  # octave
_TRUSTED = (50, 15_000)  # Hz
_TOLERANCE = 0.5  # dB
_UNSURE_SHARE = 0.15  # of the band; a little hum or rumble must not cost the whole measurement
_PLAYED = 10 ** (-15 / 10)  # of the median power; under it are the nulls and where the loudspeaker has rolled off
_MAX_DISTORTION = 0.07

_FULL_SCALE = 0.99
_SILENT = 1e-7
_TURN_UP = "turn the loudspeaker up, move the microphone nearer, or wait for quiet"


class MeasurementError(RtfilterError):
    """The recording does not give a response that can be trusted."""


@dataclass(frozen=True)
class Measurement:
    """Levels are in dB from the output to the input, so a cable between them reads 0."""

    frequencies: Floats
    levels: Floats
    impulse_response: Floats  # from just before the direct sound
    sample_rate: float
    delay: float  # seconds
    drift: float  # how much faster the input's clock runs, as a ratio less 1
    notes: tuple[str, ...]

    @property
    def summary(self) -> str:
        clocks = f", and the two clocks are {abs(self.drift) * 1e6:.0f} ppm apart" if abs(self.drift) > 5e-6 else ""
        return f"The sound arrived after {1000 * self.delay:.0f} ms{clocks}"

    @property
    def points(self) -> list[tuple[float, float]]:
        pairs = zip(self.frequencies, self.levels, strict=True)
        return [(round(float(hertz), 2), round(float(level), 2) + 0.0) for hertz, level in pairs]


class Sweep(NamedTuple):
    """`amplitude` is its peak, and `sample_rate` the output's."""

    amplitude: float
    sample_rate: float

    @property
    def top(self) -> float:
        return min(23_000, 0.495 * self.sample_rate)

    @property
    def time_constant(self) -> float:
        """The seconds in which the frequency grows by a factor of e."""
        return float(_SWEEP / np.log(self.top / _START))

    def sampled(self, rate: float) -> Floats:
        """One sweep as an ideal converter at `rate` records it."""
        time = np.arange(int(_SWEEP * rate)) / rate
        hertz = _START * np.exp(time / self.time_constant)
        envelope = _ramp((_SWEEP - time) / _FADE) * _ramp((0.5 - hertz / rate) / 0.01)
        return np.asarray(self.amplitude * envelope * np.sin(2 * np.pi * self.time_constant * (hertz - _START)))

    def signal(self) -> Floats:
        """All that is played: silence, the two sweeps, and silence for the delay and the echoes."""
        samples, sweep = np.zeros(round(SECONDS * self.sample_rate)), self.sampled(self.sample_rate)
        for start in (_LISTEN, _LISTEN + _PERIOD):
            samples[round(start * self.sample_rate) :][: len(sweep)] = sweep
        return samples


def measure(recording: Floats, sample_rate: float, sweep: Sweep) -> Measurement:
    """The response in a recording of `sweep.signal()`. One that cannot be trusted raises MeasurementError."""
    _check_level(recording, sample_rate)
    recording = recording - recording.mean()
    size = 2 ** int(len(recording) + _SWEEP * sample_rate).bit_length()
    recorded = np.fft.rfft(recording, size)

    def deconvolved(drift: float) -> tuple[Floats, Spectrum]:
        inverse = _inverse(sweep, sample_rate * (1 + drift), size)
        return np.fft.irfft(recorded * inverse), inverse

    impulses, inverse = deconvolved(0)
    peaks = _find_peaks(impulses, len(recording), sample_rate)
    drift = 0.0
    if len(peaks) == 2:
        earlier, later = (_windowed(impulses, peak, sample_rate) for peak in peaks)
        apart = peaks[1] - peaks[0] + _lag(earlier, later, sample_rate)
        seeming = apart / (_PERIOD * sample_rate) - 1
        # Frames that were lost between the sweeps look like drift too, but allowing for it then blurs the peak.
        sharper, its_inverse = deconvolved(seeming)
        if np.sum(sharper**4) > np.sum(impulses**4):
            impulses, inverse, drift = sharper, its_inverse, seeming
        first = _find_peaks(impulses, len(recording), sample_rate)[0]
        peaks = [first, first + round(apart)]
    responses = [_windowed(impulses, peak, sample_rate) for peak in peaks]

    highest = min(20_000, 0.455 * min(sample_rate, sweep.sample_rate))
    frequencies = np.geomspace(20, highest, round(24 * np.log2(highest / 20)) + 1)
    powers = np.array([_band_means(_power(each), frequencies, sample_rate) for each in responses])
    quiet = recording[: max(peaks[0] - round(_BEFORE * sample_rate), 0)]
    noise, noise_seconds = _noise_power(quiet, frequencies, sample_rate)
    noise *= _band_means(np.abs(inverse) ** 2, frequencies, sample_rate) * np.sum(_window(sample_rate) ** 2)
    power, notes = _less_noise(frequencies, powers, noise, noise_seconds)
    _check_distortion(impulses, peaks[0], sample_rate, sweep)
    # Not their mean: after the slightest movement between the sweeps, that would cancel in the treble.
    sharpest = _trimmed(max(responses, key=lambda each: np.sum(each**4)), sample_rate)
    delay = max(peaks[0] / sample_rate - _LISTEN, 0)
    return Measurement(frequencies, 10 * np.log10(power), sharpest, sample_rate, delay, drift, notes)


def _ramp(share: Floats) -> Floats:
    return np.asarray(np.sin(np.pi / 2 * np.clip(share, 0, 1)) ** 2)


def _check_level(recording: Floats, rate: float) -> None:
    if not len(recording) or np.ptp(recording) < _SILENT:
        raise MeasurementError(
            "the microphone is silent; check that it is the right input, is not muted, and may be used by this program"
        )
    clipped = ~(np.abs(recording) < _FULL_SCALE)
    if clipped[: round(_LISTEN * rate)].sum() > 2:
        raise MeasurementError("too much noise: the microphone is clipping before the sweep; turn down its gain")
    if clipped.sum() > 2:
        raise MeasurementError("the microphone is clipping; turn down its gain, or the volume")


def _inverse(sweep: Sweep, rate: float, size: int) -> Spectrum:
    """The filter that turns the sweep into an impulse, faded out where the sweep ends."""
    played = np.fft.rfft(sweep.sampled(rate), size)
    top = min(sweep.top, 0.495 * rate)
    passed = _ramp((1 - np.fft.rfftfreq(size, 1 / rate) / top) / 0.05)
    power = np.abs(played) ** 2
    return np.asarray(passed * played.conj() / (power + 1e-9 * power.max()))


def _find_peaks(impulses: Floats, recorded: int, rate: float) -> list[int]:
    """Where each sweep's impulse response peaks. After a very long delay, only the first was recorded whole."""
    strength, period = np.abs(impulses[:recorded]), round(_PERIOD * rate)
    first, slack = int(strength.argmax()), round(_MAX_DRIFT * period)
    if strength[first] < 8 * np.sqrt(np.mean(strength**2)):
        raise MeasurementError(f"the sweep was not heard: the loudspeaker is silent, or noise drowns it; {_TURN_UP}")
    if first > period and strength[max(first - period - slack, 0) : first - period + slack].max() > strength[first] / 3:
        first -= period
    peaks = [peak for peak in (first, first + period) if peak + (_SWEEP + _BEFORE) * rate < recorded]
    if not peaks or first < _LISTEN / 2 * rate:
        raise MeasurementError("the sweep was not recorded whole; choose other devices, or try again")
    return peaks


def _window(rate: float) -> Floats:
    time = np.arange(-round(_BEFORE * rate), round(_AFTER * rate)) / rate
    return _ramp((time + _BEFORE) / (_BEFORE / 3)) * _ramp((_AFTER - time) / (_AFTER / 6))


def _windowed(impulses: Floats, peak: int, rate: float) -> Floats:
    window = _window(rate)
    return np.asarray(window * impulses.take(np.arange(len(window)) + peak - round(_BEFORE * rate), mode="wrap"))


def _lag(first: Floats, second: Floats, rate: float) -> float:
    """By how many frames, and what part of one, `second` is later."""
    finer, size = 8, 2 ** len(first).bit_length()
    correlation = np.fft.irfft(np.fft.rfft(second, size) * np.fft.rfft(first, size).conj(), finer * size)
    reach = round(finer * _BEFORE * rate)
    best = int(correlation[np.arange(-reach, reach)].argmax()) - reach
    before, peak, after = correlation[[best - 1, best, best + 1]]
    return float(best + 0.5 * (before - after) / min(before - 2 * peak + after, -1e-300)) / finer


def _power(samples: Floats) -> Floats:
    return np.asarray(np.abs(np.fft.rfft(samples, 4 * 2 ** len(samples).bit_length())) ** 2)


def _band_means(power: Floats, frequencies: Floats, rate: float) -> Floats:
    """The mean of a power spectrum over the band around each frequency."""
    bins = frequencies / (rate / 2) * (len(power) - 1)
    lows, highs = (np.rint(bins * 2 ** (side * _SMOOTHING / 2)).astype(int) for side in (-1, 1))
    return np.array([power[low : high + 1].mean() for low, high in zip(lows, highs, strict=True)])


def _noise_power(quiet: Floats, frequencies: Floats, rate: float) -> tuple[Floats, float]:
    """The noise's power for each frame, in each band, and for how many seconds it was heard."""
    quiet = quiet[np.argmax(quiet != quiet[0]) :]  # a device that is starting gives zeros
    taper = _ramp(np.minimum(np.arange(len(quiet)) + 1, np.arange(len(quiet), 0, -1)) / (len(quiet) / 8))
    power = _power(taper * (quiet - quiet.mean())) / np.sum(taper**2)
    return _band_means(power, frequencies, rate), len(quiet) / rate


def _less_noise(
    frequencies: Floats, powers: Floats, noise: Floats, noise_seconds: float
) -> tuple[Floats, tuple[str, ...]]:
    """The mean of the sweeps' `powers` without the noise's, and notes on where that is uncertain."""
    bandwidth = frequencies * _SMOOTHING * np.log(2)
    values = np.maximum(bandwidth * (_BEFORE + _AFTER), 1) * len(powers)  # independent ones, in each band
    power = np.maximum(powers.mean(axis=0) - noise, 0)
    spread = np.sqrt((2 * power * noise + noise**2) / values + noise**2 / np.maximum(bandwidth * noise_seconds, 1))
    power = np.maximum(power, np.maximum(spread, 1e-14 * power.max()))
    by_noise = 10 * np.log10(1 + 2.5 * spread / power)
    by_change = 5 * np.log10(powers.max(axis=0) / np.maximum(powers.min(axis=0), 1e-300))

    trusted = np.clip(frequencies, *_TRUSTED) == frequencies
    played = trusted & (power > _PLAYED * np.median(power[trusted]))
    if np.mean(by_noise[played] > _TOLERANCE) > _UNSURE_SHARE or np.median(by_noise[played]) > _TOLERANCE / 2:
        raise MeasurementError(f"there is too much noise for a curve within ±{_TOLERANCE:g} dB; {_TURN_UP}")
    unsure = np.maximum(by_noise, by_change) > _TOLERANCE
    if np.mean(unsure[played]) > _UNSURE_SHARE or np.any((by_change - by_noise)[played] > 2 * _TOLERANCE):
        raise MeasurementError(
            "the two sweeps disagree, because of a noise, a movement or a dropout; keep still and quiet, and try again"
        )
    edges = np.flatnonzero(np.diff(unsure & trusted, prepend=False, append=False)).reshape(-1, 2)
    ranges = ["-".join(dict.fromkeys(f"{frequencies[each]:.0f}" for each in (low, end - 1))) for low, end in edges]
    where = ", ".join(ranges[:4]) + (" Hz and elsewhere" if len(ranges) > 4 else " Hz")
    return power, (f"Noise may have moved the curve by more than {_TOLERANCE:g} dB at {where}",) if ranges else ()


def _check_distortion(impulses: Floats, peak: int, rate: float, sweep: Sweep) -> None:
    """Clipping under full scale shows as a third harmonic, whose impulse response comes ahead of the true one."""
    offsets = np.arange(round(-0.01 * rate), round(0.05 * rate))
    hertz = np.fft.rfftfreq(len(offsets), 1 / rate)
    # A small loudspeaker distorts the bass at any level.
    weights = np.where(hertz > 600, 1 / np.maximum(hertz, 1), 0)

    def power_at(harmonic: float) -> float:
        start = peak - round(sweep.time_constant * np.log(harmonic) * rate)
        return float(weights @ np.abs(np.fft.rfft(impulses.take(start + offsets, mode="wrap"))) ** 2)

    if power_at(3) - power_at(3.5) > _MAX_DISTORTION**2 * power_at(1):  # between the harmonics is only noise
        raise MeasurementError("the loudspeaker or the microphone is clipping; turn down the volume, or its gain")


def _trimmed(response: Floats, rate: float) -> Floats:
    """The impulse response from 5 ms before the direct sound until it has sunk into the noise."""
    lead, block = round(0.005 * rate), round(0.05 * rate)
    response = response[max(int(np.argmax(np.abs(response) > np.abs(response).max() / 10)) - lead, 0) :]
    energies = np.sum(response[: len(response) // block * block].reshape(-1, block) ** 2, axis=1)
    floor = max(np.median(energies[-10:-4]), 1e-10 * energies.max())  # the last are faded by the window
    # A room's lowest modes ring on under the hiss, so half a second is always kept.
    response = response[: block * max(np.flatnonzero(energies > 1.5 * floor).max(initial=0) + 3, 10)]
    frames = np.arange(len(response))
    return np.asarray(response * _ramp(frames / (lead / 2)) * _ramp(frames[::-1] / block))
