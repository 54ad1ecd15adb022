import numpy as np
import pytest
from scipy.optimize import linprog

from rtfilter.errors import SpecError
from tests.support.fir import NYQUIST, RATE, amplitude, designed, peak

METHOD = "frequency-sampling"
both_grids = pytest.mark.parametrize("grid", [1, 2])


def sample_frequencies(taps, grid):
    return np.arange((grid - 1) / 2, taps / 2 + 0.1) * RATE / taps


@both_grids
@pytest.mark.parametrize("taps", [15, 16])
@pytest.mark.parametrize(("band", "turn"), [(None, 1), ("hilbert", -1j), ("differentiator", 1j)])
def test_the_response_passes_through_the_samples(grid, taps, band, turn):
    frequencies = sample_frequencies(taps, grid)
    samples = np.random.default_rng(taps).uniform(-1, 1, len(frequencies))
    samples[[0, -1]] = 0
    filter = designed(METHOD, band, taps=taps, grid=grid, samples=samples)
    np.testing.assert_allclose(amplitude(filter, frequencies), turn * samples, atol=1e-13)


@pytest.mark.parametrize(("grid", "taps"), [(1, 7), (2, 8)])
def test_the_samples_imply_the_length(grid, taps):
    assert len(designed(METHOD, grid=grid, samples=[1, 1, 0.4, 0.1]).taps) == taps


def test_samples_left_out_are_zero_and_noted():
    filter = designed(METHOD, taps=11, samples=[1, 0.5])
    np.testing.assert_allclose(amplitude(filter, sample_frequencies(11, 1)), [1, 0.5, 0, 0, 0, 0], atol=1e-14)
    assert "after the 2 given are 0" in filter.notes[0]


def test_a_sample_on_the_cutoff_passes():
    filter = designed(METHOD, "bandpass", taps=15, cutoff=[6400, 12800])
    np.testing.assert_allclose(amplitude(filter, sample_frequencies(15, 1)), [0, 0, 1, 1, 1, 0, 0, 0], atol=1e-14)


@both_grids
@pytest.mark.parametrize("count", [1, 2, 3, 4])
@pytest.mark.parametrize(
    ("band", "taps", "cutoff"),
    [("lowpass", 48, 5100), ("highpass", 49, 15100), ("bandpass", 64, [9100, 13100]), ("bandstop", 65, [4100, 20100])],
)
def test_transition_samples_are_the_optimum_of_a_dense_linear_program(grid, count, band, taps, cutoff):
    frequencies = sample_frequencies(taps, grid)
    passing = (np.searchsorted(np.atleast_1d(cutoff), frequencies) % 2 == 1) == (band in ("highpass", "bandpass"))
    free = (np.convolve(passing, np.ones(2 * count + 1), "same") > 0) & ~passing
    zeros = np.flatnonzero(~passing & ~free)
    last = len(frequencies) - 1
    spans = [
        (frequencies[run[0]] * (run[0] > 0), NYQUIST if run[-1] == last else frequencies[run[-1]])
        for run in np.split(zeros, np.flatnonzero(np.diff(zeros) > 1) + 1)
    ]
    middle = 2 * np.pi / RATE * (np.arange(taps) - (taps - 1) / 2)
    shares = np.where((frequencies == 0) | (frequencies == NYQUIST), 1, 2) / taps
    dense = np.concatenate([np.linspace(*span, 600) for span in spans])
    effects = np.cos(np.outer(dense, middle)) @ np.cos(np.outer(middle, frequencies)) * shares
    # Orthonormal columns, and only what they cannot cancel, scaled to 1: the solver's tolerance is then harmless.
    columns, fixed = np.linalg.qr(effects[:, free])[0], effects @ passing
    rest = fixed - columns @ (columns.T @ fixed)
    scale, ones = abs(rest).max(), np.ones((len(dense), 1))
    rows = np.block([[columns, -ones], [-columns, -ones]])
    optimum = scale * linprog(np.eye(free.sum() + 1)[-1], rows, np.r_[-rest, rest] / scale, bounds=(None, None)).fun

    filter = designed(METHOD, band, taps=taps, cutoff=cutoff, grid=grid, transition_samples=count)
    np.testing.assert_allclose(amplitude(filter, frequencies[~free]), passing[~free], atol=1e-13)
    assert max(peak(filter, *span) for span in spans) == pytest.approx(20 * np.log10(optimum), abs=0.1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"taps": 5, "samples": [1, 1, 0, 0, 1]}, "samples: 5 taps have 3 samples"),
        ({"samples": [0, 0]}, "samples: every sample is 0"),
        ({"taps": 4, "samples": [0, 1, 1]}, "taps: .* make the last sample 0"),
        ({"band": "hilbert", "samples": [1, 1, 1]}, "samples: .* first sample must be 0"),
        ({"band": "bandpass", "taps": 15, "cutoff": [1000, 2000]}, "taps: the samples are 3.2 kHz apart"),
        ({"band": "lowpass", "taps": 9, "cutoff": 12000, "transition_samples": 2}, "transition_samples: they leave no"),
    ],
)
def test_samples_that_cannot_serve_are_refused(keys, message):
    with pytest.raises(SpecError, match=message):
        designed(METHOD, **keys)
