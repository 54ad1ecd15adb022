"""One run of the workbench, without its screen: the workspace and its history, kept playing and kept saved."""

import threading
import time
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

from rtfilter.audio.options import MICROPHONE
from rtfilter.chain import Chain, Filter
from rtfilter.errors import RtfilterError
from rtfilter.formats.presets.workspace import Saved, Settings, Workspace, save_workspace, shelve_workspace
from rtfilter.spec.units import format_hertz
from rtfilter.ui.services.designer import Designer, Outcome, Request
from rtfilter.ui.services.goals import GoalChecker, Reading
from rtfilter.ui.services.jobs import LatestJobRunner
from rtfilter.ui.services.opening import NOT_SAVED, Opening
from rtfilter.ui.services.sound import Sound
from rtfilter.ui.state.edits import History

# Python runs one thread at a time, so a quick design is waited for: a redraw beside it would slow it many times over.
_DESIGN_TIMEOUT = 0.03  # seconds
_FOLLOW_EVERY = 1.0  # seconds
_SAVE_TIMEOUT = 5.0  # seconds that quitting waits for the disk


class Session:
    """For the screen's thread only. The two callbacks come from any thread."""

    def __init__(
        self, opening: Opening, on_change: Callable[[], object], on_error: Callable[[Exception], None]
    ) -> None:
        self.history = opening.history
        self.sample_rate = opening.sample_rate
        self.sound = Sound(opening.audio, opening.sample_rate)
        self.designer = Designer(self.sound, on_change, on_error)
        self.asked_at = self._followed_at = time.monotonic()
        self.run_design: Filter | None = None  # of the selected filter, before the present run of edits
        self.word_lengths: dict[str, int] = {}  # the bits that each toggle last had, the last one used at the end
        self.warned_of_feedback = False
        self.stand_ins: dict[str | None, str] = {}  # what the student plays in place of a source that a lab names
        self.sound_started = threading.Event()
        self._adder = LatestJobRunner("add", on_error)
        self._goal_checker = GoalChecker(self.sound, on_change, on_error)
        self._on_error = on_error
        self._trial: Request | None = None
        self._fallbacks: list[Workspace] = []
        self._saves = opening.saves
        self._saved: Saved | None = None
        self._save_failed = False
        self._starter, self._saver = LatestJobRunner("sound", on_error), LatestJobRunner("save", on_error)

    @property
    def workspace(self) -> Workspace:
        return self.history.present

    @property
    def shown(self) -> Workspace:
        """The workspace, or the one being previewed in its place."""
        return self._trial.workspace if self._trial and not self.blind else self.workspace

    @property
    def blind(self) -> bool:
        return self._trial is not None and self._trial.purpose == "blind"

    @property
    def outcome(self) -> Outcome | None:
        """The outcome of the active slot's design; None while that is running."""
        return self.outcome_of(self.workspace.active)

    def outcome_of(self, number: int) -> Outcome | None:
        return self.designer.outcome(self.shown, number, self.sample_rate)

    def chain_of(self, number: int) -> Chain | None:
        """The slot's design, if it is ready and is what the slot asks for."""
        outcome = self.outcome_of(number)
        return outcome.chain if outcome and not outcome.error else None

    @property
    def edited_filter(self) -> Filter | None:
        chain, spec = self.chain_of(self.shown.active), self.shown.slot.spec
        return next((each for each in chain.filters if each.spec == spec), None) if chain else None

    @property
    def overflows(self) -> int:
        """The number of overflows since the chain that plays was swapped in."""
        return max(self.sound.overflows - self.designer.overflows_before, 0)

    @property
    def goal_readings(self) -> tuple[Reading, ...]:
        """How near the goal of the lab's step is. While its slot is being designed, the last figures stand."""
        goal, outcome = self.shown.lab_step.goal, self.outcome_of(self.shown.goal_slot)
        readings = self._goal_checker.readings
        if outcome and outcome.error:
            return tuple(Reading(condition, None, "no design") for condition in goal)
        if tuple(reading.condition for reading in readings) != goal:
            return tuple(Reading(condition, None, "…") for condition in goal)
        return readings

    def start_sound(self) -> None:
        def start(_: threading.Event) -> None:
            try:
                self.sound.start(self._on_error)
            finally:
                self.sound_started.set()

        self._starter.submit(start)

    def set_additions(self, texts: Sequence[str]) -> None:
        """Returns at once, though a device that is opening may hold the change up."""
        self._adder.submit(lambda _: self.sound.set_additions(texts))

    def close(self, settings: Settings) -> None:
        self.designer.close()
        self._goal_checker.close()
        self._save(settings)
        self.sound.close()
        self._saver.wait(_SAVE_TIMEOUT)

    def edit(self, workspace: Workspace, run: Hashable = None, fallbacks: Sequence[Workspace] = ()) -> None:
        """Make an undoable change. If the active slot then fails to build, each of `fallbacks` is tried in turn."""
        if run is None or run != self.history.run:
            self.run_design = self.edited_filter
        self.set_history(self.history.record(workspace, run), fallbacks)

    def navigate(self, workspace: Workspace) -> None:
        self._adopt(self.history.navigate(workspace))

    def replace_all(self, workspace: Workspace) -> bool:
        """Open another workspace. Returns whether this one held work, which is then shelved as well as undoable."""
        held_work = self.workspace.edited
        try:
            if held_work and self._saves:
                shelve_workspace(self.workspace)
        except RtfilterError as error:
            self._saves = False  # the saved workspace is now the only copy of that work
            self._on_error(RtfilterError(f"{NOT_SAVED}: {error}"))
        self.edit(workspace)
        return held_work

    def try_out(self, workspace: Workspace | None, blind: bool = False) -> None:
        """Play a workspace that is no part of the history, until this is called with None."""
        self._trial = Request(workspace, self.sample_rate, "blind" if blind else "preview") if workspace else None
        self.request_design()

    def fall_back(self) -> RtfilterError | None:
        """Take the next fallback if the last edit failed to build, and return why it failed."""
        outcome = self.outcome
        if self._trial or not (self._fallbacks and outcome and outcome.error):
            return None
        self.set_history(replace(self.history, present=self._fallbacks[0]), self._fallbacks[1:])
        return outcome.error

    def poll(self, settings: Settings) -> None:
        """Call several times a second: it follows the device's rate, the input's level and a goal, and saves."""
        now, workspace = time.monotonic(), self.workspace
        if self.sound.sample_rate != self.sample_rate:
            self.sample_rate = self.sound.sample_rate
            self.request_design()
        elif self._trial is None and now - self._followed_at > _FOLLOW_EVERY:
            self._followed_at, analysis = now, self.designer.analysis
            if workspace.match_loudness or workspace.listen == "error" or (analysis and not analysis.complete):
                self.designer.follow_input(Request(workspace, self.sample_rate))
        goal = self.shown.lab_step.goal
        if goal and not self.blind and (chain := self.chain_of(self.shown.goal_slot)):
            self._goal_checker.check(goal, chain)
        self._save(settings)

    def set_history(self, history: History, fallbacks: Sequence[Workspace] = ()) -> None:
        """Undo and redo leave a lab at its step. What a lab adds to the source comes and goes with the lab."""
        before, after = self.workspace, history.present
        if after.steps is before.steps and after.step != before.step:
            history = replace(history, present=after.at_step(before.step))
        self._adopt(history, fallbacks)
        if after.steps is not before.steps and (after.steps or before.lab_step.add):
            self.set_additions(after.lab_step.add or ())

    def _adopt(self, history: History, fallbacks: Sequence[Workspace] = ()) -> None:
        changed = history.present is not self.workspace
        self.history, self._fallbacks = history, list(fallbacks)
        if changed and self._trial is None:
            self.request_design()

    def request_design(self) -> None:
        request = (self._trial or Request(self.workspace, 0))._replace(sample_rate=self.sample_rate)
        self.asked_at = time.monotonic()
        self.designer.request(request, 0 if self.blind else _DESIGN_TIMEOUT)

    def _save(self, settings: Settings) -> None:
        options, source = self.sound.options, self.sound.source
        if source in ("loop", "silence") and self.workspace.lab_step.source == MICROPHONE:
            source = MICROPHONE  # neither is restored, and the lab needs a voice
        saved = Saved(self.workspace, replace(settings, source=source, volume=options.volume, add=options.add))
        if self._saves and saved != self._saved:
            self._saved = saved
            self._saver.submit(lambda _: self._write(saved))

    def _write(self, saved: Saved) -> None:
        failed_before, self._save_failed = self._save_failed, False
        try:
            save_workspace(saved)
        except RtfilterError as error:
            self._save_failed = True
            if not failed_before:  # said once, and tried again at each change
                raise RtfilterError(f"{NOT_SAVED}: {error}") from None


class Flag(NamedTuple):
    """`action` is the row of the table of actions that deals with it. An `urgent` one is shown in dialogs too."""

    text: str
    action: str
    urgent: bool = False


def flags(session: Session) -> list[Flag]:
    sound, workspace, playing = session.sound, session.workspace, session.designer.playing
    status = sound.transport.status if sound.transport else None
    gain = playing.chain.monitor.gain if playing else 0.0
    decimation = playing.chain.monitor.decimation if playing else 1
    candidates = (
        (status and status.state == "lost", Flag("DEVICE LOST", "devices", urgent=True)),
        (status and status.ducked, Flag("FEEDBACK", "mute", urgent=True)),
        (status and status.recording, Flag("● REC", "record", urgent=True)),
        (workspace.listen == "removed", Flag("REMOVED", "removed")),
        (workspace.listen == "error", Flag(f"ERROR {gain:+.0f} dB", "error")),
        (workspace.match_loudness and workspace.listen == "output", Flag(f"LEVEL {gain:+z.1f} dB", "loudness")),
        (workspace.align_delay, Flag("ALIGNED", "align")),
        (decimation > 1, Flag(f"SAMPLED AT {format_hertz(session.sample_rate / decimation, 3)}", "details")),
        (sound.bypassed, Flag("BYPASS", "bypass")),
        (sound.muted, Flag("MUTED", "mute", urgent=True)),
    )
    return [flag for holds, flag in candidates if holds]


def notices(sound: Sound) -> tuple[str, ...]:
    if sound.lent:  # the silent clock stands in just now, and its notices would mislead
        return ()
    if sound.transport:
        return tuple(filter(None, (sound.device_trouble, *sound.transport.status.notices)))
    return ("First run: compiling the audio engine. Sound starts in under a minute.",) if sound.compiling else ()
