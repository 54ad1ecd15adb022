"""Effects for SoX's command line, as one line of plain words."""

from itertools import pairwise

import numpy as np

from rtfilter.analysis.response import response
from rtfilter.chain import Chain, Design, Floats
from rtfilter.formats.exporters.linear import as_bytes, coefficients, losses, number, numbers, without_delays
from rtfilter.formats.exporters.table import Exported

_HEADROOM = 8  # 3 of SoX's 32 bits, for transients that overshoot a stage's highest steady gain
_LONGEST_COMMAND = 8000  # characters, on Windows
_GRID = 2048


def write_sox(chain: Chain) -> Exported:
    rest, delay = without_delays(chain)
    parts = coefficients(rest, chain.gain)
    stages = [stage for part in parts for stage in (part[:, np.newaxis] if part.ndim == 2 else [part])]
    _keep_below_full_scale(stages)
    line = " ".join(map(_effect, stages)) + (f" pad {delay}s trim 0 -{delay}s" if delay else "")
    notes = losses(chain)
    if len(line) > _LONGEST_COMMAND:
        notes += ("this may be too long for a command line; give SoX the file with --effects-file",)
    return Exported(as_bytes([line]), notes)


def _keep_below_full_scale(stages: list[Floats]) -> None:
    """SoX clips between effects, so the gain is moved along until only the last can reach full scale."""
    resonances = [np.angle(np.roots(stage[0, 3:])) for stage in stages if stage.ndim == 2]
    angles = np.concatenate([np.linspace(0, np.pi, _GRID), np.geomspace(1e-5, 1, _GRID), *resonances])
    cycles = abs(angles) / (2 * np.pi)
    so_far = np.ones(len(cycles))
    for stage, following in pairwise(stages):
        design = Design(sos=stage, order=2) if stage.ndim == 2 else Design(taps=stage, order=len(stage) - 1)
        so_far *= abs(response(design, cycles, 1.0))
        peak = so_far.max() * _HEADROOM
        if 0 < peak < np.inf:
            factor = 2.0 ** -np.ceil(np.log2(peak))  # a power of two changes no digit of the result
            so_far *= factor
            _numerator(stage)[:] *= factor
            _numerator(following)[:] /= factor


def _numerator(stage: Floats) -> Floats:
    return stage[0, :3] if stage.ndim == 2 else stage


def _effect(stage: Floats) -> str:
    if stage.ndim == 2:
        return f"biquad {numbers(stage[0], ' ')}"
    if len(stage) == 1:  # fir would take a single argument for a file's name
        return f"vol {number(stage[0])}"
    # fir moves its output earlier by half its length, and loses what then lies before the start.
    early = (len(stage) - 1) // 2
    effect = f"fir {numbers(stage, ' ')}"
    return f"pad {early}s {effect} trim 0 -{early}s" if early else effect
