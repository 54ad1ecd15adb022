"""Level meters for the input and the output."""

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from rtfilter.ui.plots.toolkit.live_audio import MonitorReader
from rtfilter.ui.plots.toolkit.palette import Ink, Span
from rtfilter.ui.plots.toolkit.surface import FRAME_SECONDS, Surface

if TYPE_CHECKING:
    from rtfilter.audio.transport import Transport

_FLOOR = -60.0  # dBFS at the left end of a bar
_FALL = 30.0  # dB a second
_HOLD = 1.5  # seconds for which a peak stays marked
_CLIP_HOLD = 3.0
_FULL_SCALE = 0.999
_HOT = -6.0  # dBFS from which the bar changes colour
_CLIP = [Span(" "), Span(" CLIP ", Ink.PAPER, Ink.ALERT), Span(" ")]
_EIGHTHS = " ▏▎▍▌▋▊▉"


class Meter:
    """A peak meter: it rises at once and falls slowly. Levels are in dBFS."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.level = self.held = -math.inf
        self._held_for = self._clip_left = 0.0

    def hear(self, frames: NDArray[np.float32], seconds: float, limited: bool = False) -> None:
        peak = min(float(np.fmax.reduce(np.abs(frames.T, order="C"), axis=None, initial=0.0)), 1e4)
        heard = 20 * math.log10(peak) if peak else -math.inf
        self.level = max(heard, self.level - _FALL * seconds)
        self._held_for += seconds
        if heard >= self.held or self._held_for > _HOLD:
            self.held, self._held_for = self.level, 0.0
        self._clip_left = _CLIP_HOLD if limited or peak >= _FULL_SCALE else self._clip_left - seconds

    def spans(self, width: int) -> list[Span]:
        """Exactly `width` cells, if that leaves room for a bar."""
        name = Span(f" {self.name:<4}")
        figure = Span(f"{self.held:z4.0f} dB " if self.held > -99 else "  -∞ dB ")
        ending = _CLIP if self._clip_left > 0 else [figure]
        cells = max(width - len(name.text) - len(figure.text), 0)

        def eighths(level: float) -> int:
            return round(min(max(1 - level / _FLOOR, 0.0), 1.0) * cells * 8)

        whole, part = divmod(eighths(self.level), 8)
        bar = "█" * whole + _EIGHTHS[part].strip()
        hot = eighths(_HOT) // 8
        rest = [Span("·" * (cells - len(bar)), Ink.AXIS)]
        if (mark := (eighths(self.held) - 1) // 8) >= len(bar):
            rest = [
                Span("·" * (mark - len(bar)), Ink.AXIS),
                Span("┃", Ink.TEXT),
                Span("·" * (cells - mark - 1), Ink.AXIS),
            ]
        return [name, Span(bar[:hot], Ink.GOOD), Span(bar[hot:], Ink.HANDLE), *rest, *ending]


class Meters(Surface):
    """Two rows, or side by side in one. The output is metered as it leaves, after volume, mute and the limiter."""

    DEFAULT_CSS = "Meters { width: 1fr; height: 2; }"

    def __init__(self, *, id: str | None = None, classes: str | None = None) -> None:
        super().__init__(id=id, classes=classes)
        self.paused = False
        self.set_audio(None)

    def set_audio(self, transport: "Transport | None") -> None:
        self._transport = transport
        self._reader: MonitorReader | None = None
        self._meters = Meter("In"), Meter("Out")

    def on_mount(self) -> None:
        self.every_frame(self._listen)

    def on_resize(self) -> None:
        self._show()

    def _listen(self) -> None:
        transport = self._transport
        if transport is None or self.paused:
            self._reader = None
        elif self._reader is None:
            self._reader, self._clipped = MonitorReader(transport), transport.stats.clipped
        else:
            frames, _ = self._reader.fresh()
            before, self._clipped = self._clipped, transport.stats.clipped
            self._meters[0].hear(frames.input, FRAME_SECONDS)
            self._meters[1].hear(frames.output, FRAME_SECONDS, limited=self._clipped > before)
        self._show()

    def _show(self) -> None:
        width, height = self.size
        if height > 1:
            self.set_rows([meter.spans(width) for meter in self._meters])
        else:
            self.set_rows([[span for meter in self._meters for span in meter.spans(width // 2)]])
