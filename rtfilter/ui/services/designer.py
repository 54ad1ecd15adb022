"""From the workspace to the sound: designs each slot off the screen's thread, and swaps in the active one."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple

from rtfilter.chain import Chain
from rtfilter.design.build import build
from rtfilter.errors import Cancelled, RtfilterError
from rtfilter.formats.presets.workspace import Workspace
from rtfilter.spec.preset import Preset
from rtfilter.ui.services.chain_analysis import ChainAnalysis, analyse
from rtfilter.ui.services.jobs import LatestJobRunner
from rtfilter.ui.services.levels import Levels, monitor_for
from rtfilter.ui.services.sound import Sound, passthrough

BLIND_GAP = 0.2  # seconds of silence at every switch in a blind test

_SETTLE = 0.15  # seconds without an edit before the other slots and the slower analysis get their turn
_LONGEST_WAIT = 600.0  # seconds
_GAIN_TOLERANCE = 0.25  # dB of drift in a matched loudness that is not worth a swap


@dataclass(frozen=True)
class Outcome:
    """What came of designing `preset`. After an `error`, `chain` is the slot's last good one, or a passthrough."""

    preset: Preset
    chain: Chain
    error: RtfilterError | None
    last_good: Chain  # a preview does not count


class Playing(NamedTuple):
    number: int
    design: Chain  # the slot's own
    chain: Chain  # the same, with its monitor


class Request(NamedTuple):
    """A workspace to design and play. A "blind" one is swapped in during a silence, and is hidden from the screen."""

    workspace: Workspace
    sample_rate: float
    purpose: Literal["edit", "preview", "blind"] = "edit"


class Designer:
    """`outcomes`, `playing` and `analysis` are replaced, never changed, so any thread may read them."""

    def __init__(self, sound: Sound, on_change: Callable[[], object], on_error: Callable[[Exception], None]) -> None:
        self.outcomes: dict[int, Outcome] = {}
        self.playing: Playing | None = None
        self.analysis: ChainAnalysis | None = None
        self.overflows_before = 0
        self._sound = sound
        self._levels = Levels(sound)
        self._on_change = on_change
        self._heard: Chain | None = None
        self._counted: Chain | None = None
        self._lock = threading.Lock()  # around each result and each swap, so that a cancelled job makes neither
        self._asking = threading.Lock()
        self._foreground = LatestJobRunner("design", on_error)
        self._background = LatestJobRunner("analysis", on_error)

    @property
    def idle(self) -> bool:
        return self._foreground.idle and self._background.idle

    def request(self, request: Request, timeout: float = 0.0) -> None:
        """Cancel any earlier request and start this one, waiting up to `timeout` seconds for the swap."""
        with self._asking:
            self._background.cancel()
            job = self._swap_in_silence if request.purpose == "blind" else self._design_and_play
            self._foreground.submit(partial(job, request))
        self._foreground.wait(timeout)

    def follow_input(self, request: Request) -> None:
        """Bring the gains that depend on the input up to date, if there is nothing better to do."""
        if self.idle:
            self._background.submit(partial(self._refine, request))

    def wait(self) -> None:
        """Block until every slot of the last request is designed."""
        for runner in (self._foreground, self._background):
            runner.wait(_LONGEST_WAIT)

    def close(self) -> None:
        self._foreground.cancel()
        self._background.cancel()

    def outcome(self, workspace: Workspace, number: int, sample_rate: float) -> Outcome | None:
        """The outcome for the slot as it is now; None while that is still being designed."""
        outcome, slot = self.outcomes.get(number), workspace.slots[number]
        current = outcome and slot and outcome.preset == slot.preset and outcome.chain.sample_rate == sample_rate
        return outcome if current else None

    def _design_and_play(self, request: Request, cancel: threading.Event) -> None:
        self._design(request, request.workspace.active, cancel)
        self._measure_new_source(request)
        playing = self._play(request, cancel)
        self._sound.internal_mute(False)
        if self.analysis is None or self.analysis.chain is not playing.design:
            self.analysis = analyse(playing.design)
        self._on_change()
        with self._asking:
            _raise_if_cancelled(cancel)
            self._background.submit(partial(self._refine, request))

    def _refine(self, request: Request, cancel: threading.Event) -> None:
        """Once the edits pause: design the other slots, update the gains and finish the analysis."""
        if cancel.wait(_SETTLE):
            return
        if self.playing and self.playing.design is not self._counted:  # only now has the old chain faded out
            self._counted, self.overflows_before = self.playing.design, self._sound.overflows
        for number in request.workspace.filled:
            if self._design(request, number, cancel):
                self._on_change()
        if request.workspace.match_loudness:
            self._levels.measure_input()
        before = self.playing
        playing = self._play(request, cancel, steady=True)
        if playing != before:
            self._on_change()
        analysis = self.analysis
        if analysis and not analysis.complete and self._sound.transport:
            analysis = analysis.completed()
            with self._lock:
                _raise_if_cancelled(cancel)
                self.analysis = analysis
            self._on_change()

    def _swap_in_silence(self, request: Request, cancel: threading.Event) -> None:
        # A crossfade between equal chains cannot be heard and one between others can, and some chains take longer to
        # load than others. So the swap is hidden in a silence of fixed length.
        self._sound.internal_mute(True)
        self._measure_new_source(request)
        for number in request.workspace.filled:
            self._design(request, number, cancel)
        end = time.monotonic() + BLIND_GAP
        if cancel.wait(BLIND_GAP / 4):
            return
        self._heard = self._monitored(request).chain
        self._sound.play(self._heard)
        if not cancel.wait(end - time.monotonic()):
            self._sound.internal_mute(False)

    def _measure_new_source(self, request: Request) -> None:
        if request.workspace.match_loudness and not self._levels.knows_source:
            self._levels.measure_input()

    def _design(self, request: Request, number: int, cancel: threading.Event) -> bool:
        """Design the slot if its outcome is stale; returns False if it was not."""
        workspace, rate, purpose = request
        known = self.outcome(workspace, number, rate)
        if known and (known.chain is known.last_good or purpose == "preview"):
            return False
        preset, last = workspace.filled[number].preset, self.outcomes.get(number)
        last_good = last.last_good if last and last.last_good.sample_rate == rate else passthrough(rate)
        try:
            chain = build(preset, rate, cancel=cancel)
            outcome = Outcome(preset, chain, None, last_good if purpose == "preview" else chain)
        except Cancelled:
            raise
        except RtfilterError as error:
            outcome = Outcome(preset, last_good, error, last_good)
        with self._lock:
            _raise_if_cancelled(cancel)
            kept = {each: old for each, old in self.outcomes.items() if each in workspace.filled}
            self.outcomes = kept | {number: outcome}
        return True

    def _monitored(self, request: Request) -> Playing:
        workspace, rate, _ = request
        outcomes = {number: self.outcome(workspace, number, rate) for number in workspace.filled}
        chains = {number: outcome.chain for number, outcome in outcomes.items() if outcome}
        if workspace.active not in chains:
            raise Cancelled
        design, monitor = chains[workspace.active], monitor_for(workspace, chains, self._levels.spectrum)
        if workspace.listen == "error":
            monitor = replace(monitor, gain=self._levels.make_up_gain(design))
        return Playing(workspace.active, design, replace(design, monitor=monitor))

    def _play(self, request: Request, cancel: threading.Event, steady: bool = False) -> Playing:
        """With `steady`, the error's make-up gain may fall but not rise, so that it does not pump."""
        new = self._monitored(request)
        with self._lock:
            _raise_if_cancelled(cancel)
            old = self.playing
            if old and old.design is new.design and old.chain is self._heard:
                rise = new.chain.monitor.gain - old.chain.monitor.gain
                holds = steady and request.workspace.listen == "error" and rise > 0 < old.chain.monitor.gain
                alike = replace(new.chain.monitor, gain=old.chain.monitor.gain) == old.chain.monitor
                if alike and (holds or abs(rise) < _GAIN_TOLERANCE):
                    new = new._replace(chain=old.chain)
            if new.chain is not self._heard:
                self._sound.play(new.chain)
            if old is None or old.design is not new.design:
                self.overflows_before = self._sound.overflows
            self.playing, self._heard = new, new.chain
        return new


def _raise_if_cancelled(cancel: threading.Event) -> None:
    if cancel.is_set():
        raise Cancelled
