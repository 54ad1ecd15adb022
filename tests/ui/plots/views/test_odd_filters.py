import subprocess
import sys

import numpy as np
import pytest

from rtfilter.ui.plots.toolkit.picture import Point, Scene, Viewport
from rtfilter.ui.plots.views.table import TABLE, draw
from tests.support.plots import BUTTERWORTH, ELLIPTIC, Tape, chain_of, noise, raw, request_for

pytestmark = pytest.mark.filterwarnings("error")

WINDOW = {"method": "window", "window": "hamming", "taps": 31}
NARROW = {**BUTTERWORTH, "order": 8, "cutoff": 100}
BANDS = [{"from": 0, "to": 5000, "level": 0.5}, {"from": 7000, "to": 24000, "level": 0}]
ODD = {
    "empty": lambda: chain_of({**BUTTERWORTH, "enabled": False}),
    "unstable": lambda: chain_of(NARROW, quantization={"coefficient_bits": 12, "structure": "direct-df1"}),
    "parallel": lambda: chain_of(ELLIPTIC, quantization={"coefficient_bits": 8, "structure": "parallel"}),
    "zero numerator": lambda: chain_of(raw([1e-4], [1, -0.5]), quantization={"coefficient_bits": 4}),
    "zero taps": lambda: chain_of(raw([1e-4, 1e-4]), quantization={"coefficient_bits": 4}),
    "one tap": lambda: chain_of(raw([1])),
    "huge gain": lambda: chain_of(raw([1e9, 3e9]), quantization={"coefficient_bits": 32}),
    "order 128": lambda: chain_of({**BUTTERWORTH, "order": 128}),
    "longest": lambda: chain_of({**WINDOW, "band": "lowpass", "cutoff": 500, "taps": 131072}),
    "hilbert": lambda: chain_of(
        {"method": "least-squares", "band": "hilbert", "taps": 31, "passband": 2000, "ripple": 1}
    ),
    "differentiator": lambda: chain_of({**WINDOW, "band": "differentiator", "passband": 20000, "ripple": 1}),
    "multiband": lambda: chain_of({**WINDOW, "band": "multiband", "bands": BANDS, "ripple": 1, "attenuation": 40}),
    "allpass": lambda: chain_of({"method": "biquad", "band": "allpass", "cutoff": 1000, "q": 50}),
    "analog": lambda: chain_of({"method": "analog", "b": [1e6], "a": [1, 100, 1e6], "transform": "step"}),
    "2 s delay": lambda: chain_of({"method": "delay", "delay": "2 s", "channel": "right"}, BUTTERWORTH),
    "six channels": lambda: chain_of({"method": "gain", "invert": True, "channel": [3, 6]}, {**ELLIPTIC, "channel": 1}),
    "no roots": lambda: chain_of({"method": "poles-zeros"}),
    "curve": lambda: chain_of({"method": "curve", "points": [[1000, 3]], "taps": 15}),
    "equiripple": lambda: chain_of(
        {**ELLIPTIC, "method": "equiripple", "taps": 21}, quantization={"coefficient_bits": 4}
    ),
    "two taps": lambda: chain_of({**WINDOW, "band": "lowpass", "cutoff": 500, "taps": 2}),
    "1 Hz": lambda: chain_of({**BUTTERWORTH, "cutoff": 0.1}, rate=1),
    "8 kHz": lambda: chain_of(ELLIPTIC, rate=8000),
    "768 kHz": lambda: chain_of({**BUTTERWORTH, "band": "highpass", "cutoff": 5}, rate=768000),
}
SHAPES = [(44, 10, True, Viewport()), (16, 3, False, Viewport()), (70, 20, False, Viewport(1 - 2**-14, 0, 2**-14))]


@pytest.mark.parametrize("name", ODD)
def test_every_view_draws_and_reads_out_any_filter(name):
    chain = ODD[name]()
    scene = Scene(chain, 0 if chain.filters else None, overlays=(("other", chain_of(ELLIPTIC, rate=16000)),))
    heard = noise(20000, rate=1)
    heard[[100, 19000]] = np.nan, np.inf
    for view, (_, _, _, live, *_) in TABLE.items():
        for width, height, log, viewport in SHAPES:
            request = request_for(scene, width, height, log, viewport)
            picture = draw(view, request)
            if live:
                tape = Tape(chain.sample_rate).load(heard, chain, heard)
                display = live(tape)
                display.paint(request, picture)
                tape.advance(len(heard))
                picture = display.paint(request, picture)
            assert picture.canvas.glyphs.shape == (height, width)
            assert np.any(picture.canvas.glyphs != ord(" "))
            for across in (0, 0.5, 1) if picture.read else ():
                reading = picture.read(Point(viewport.point(across).x), picture.canvas.copy())
                assert reading and not any("nan" in span.text for span in reading), (view, reading)


def test_the_plots_load_neither_scipy_nor_numba():
    code = (
        "import sys, rtfilter.ui.plots.panel, rtfilter.ui.widgets.meters; print({'scipy', 'numba'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
