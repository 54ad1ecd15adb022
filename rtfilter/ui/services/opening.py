"""What the workbench opens on: the saved workspace, the presets that were named, or a lab."""

import os
import threading
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from rtfilter.audio.devices.selection import check_devices
from rtfilter.audio.options import LINE, MICROPHONE, AudioOptions, check_source, parse_source
from rtfilter.audio.sources.interference import parse_addition
from rtfilter.design.build import build
from rtfilter.errors import DiskError, RtfilterError, SpecError
from rtfilter.formats.importers.table import open_any
from rtfilter.formats.presets import folders
from rtfilter.formats.presets.files import find_preset
from rtfilter.formats.presets.labs import Lab
from rtfilter.formats.presets.steps import LabStep
from rtfilter.formats.presets.workspace import SLOT_COUNT, Settings, Slot, Workspace, load_workspace, shelve_workspace
from rtfilter.spec.limits import DEFAULT_SAMPLE_RATE
from rtfilter.spec.target import resolve
from rtfilter.spec.units import format_hertz, to_hertz
from rtfilter.spec.words import parse_word
from rtfilter.ui.plots.panel import VIEWS
from rtfilter.ui.services.jobs import LatestJobRunner
from rtfilter.ui.services.sound import LEAST_VOLUME
from rtfilter.ui.state.edits import History, first_workspace

KEPT = "Your edits are kept: u or W goes back to them."
NOT_SAVED = "The workspace is not being saved"

_CHECK_TIMEOUT = 0.3  # seconds that the first screen may wait to learn whether the presets build


class CommandLine(NamedTuple):
    """What the command line asks for. `workspace` is None where it names no preset and no lab."""

    audio: AudioOptions
    workspace: Workspace | None
    settings: Settings
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Opening:
    """With `wants_microphone`, `audio` is silent until the user has seen the warning about feedback.

    `input_source` is what is wanted then: the line input may be a microphone too.
    """

    history: History
    settings: Settings
    audio: AudioOptions
    sample_rate: float
    wants_microphone: bool = False
    saves: bool = True  # False where saving would destroy work that could not be put anywhere else
    messages: tuple[str, ...] = ()
    input_source: str = MICROPHONE


def open_slot(path_or_name: str) -> tuple[Slot, tuple[str, ...]]:
    """A preset or any file that can be imported, with the importer's notes. Only the user's own is saved back."""
    imported, path = open_any(path_or_name), find_preset(path_or_name)
    own = path.suffix.lower() == ".toml" and path.parent != folders.builtin_presets()
    preset = imported.preset.replace(name=imported.preset.name or path.stem)
    return Slot(preset, origin=os.path.abspath(path) if own else None), tuple(imported.notes)


def _checked_source(source: str | os.PathLike[str]) -> str:
    """The source in its one spelling, so that none gets past the microphone's warning; a file's absolute path."""
    check_source(source)
    kind, frequency, path = parse_source(source)
    return os.path.abspath(path) if path else str(source) if frequency is not None else kind


def lab_settings(lab: Lab) -> Settings:
    """The source, additions and views that the lab starts with. Those of its later steps are checked here too."""
    settings = _checked_settings(lab, str(lab.path))
    for number, step in enumerate(lab.workspace.steps, 1):
        _checked_settings(step, f"{lab.path}: step {number}")
    return replace(settings, add=lab.add)


def _checked_settings(owner: Lab | LabStep, place: str) -> Settings:
    chosen: dict[str, Any] = {}
    for key in ("source", "view", "lower_view"):
        try:
            if value := getattr(owner, key):
                chosen[key] = _checked_source(value) if key == "source" else parse_word(value, VIEWS)
        except RtfilterError as error:
            raise RtfilterError(f"{place}: {key}: {error}") from None
    return Settings(**chosen)


def _check_tones(audio: AudioOptions) -> None:
    frequency, rate = parse_source(audio.source)[1], audio.sample_rate or DEFAULT_SAMPLE_RATE
    if frequency is not None and not 0 < to_hertz(frequency, rate) < rate / 2:
        raise SpecError(
            f"a tone must be above 0 Hz and below half the sample rate ({format_hertz(rate / 2)})", "source"
        )
    for text in audio.add:
        parse_addition(text).hertz(rate)


def _check_slots(workspace: Workspace, names: Sequence[str], asked_rate: float | None) -> None:
    """Refuse a slot that cannot be built. A design too slow to wait for is left to explain itself on the screen."""
    failures: list[Exception] = []

    def check(cancel: threading.Event | None) -> None:
        for name, slot in zip(names, workspace.filled.values(), strict=True):
            rate = asked_rate or slot.preset.sample_rate or DEFAULT_SAMPLE_RATE
            try:
                if cancel:
                    build(slot.preset, rate, cancel=cancel)
                for spec in slot.preset.filters:
                    if spec.enabled:
                        resolve(spec, rate)
            except SpecError as error:
                raise RtfilterError(f"{name}: {error}") from None

    check(None)
    checker = LatestJobRunner("check", failures.append)
    checker.submit(check)
    checker.wait(_CHECK_TIMEOUT)
    checker.cancel()
    if failures:
        raise failures[0]


def _restored_audio(
    audio: AudioOptions, settings: Settings, given: Collection[str], messages: list[str]
) -> AudioOptions:
    if "source" not in given and settings.source not in ("", "loop", "silence"):
        try:
            audio = replace(audio, source=_checked_source(settings.source))
        except RtfilterError as error:
            messages.append(f"The last source cannot be played: {error}")
    if "add" not in given:
        try:
            audio = replace(audio, add=settings.add)
        except RtfilterError as error:
            messages.append(f"What was added to the source cannot be played: {error}")
    # A volume that was turned up does not return: the headphones may be other ones.
    if "volume" not in given and LEAST_VOLUME <= settings.volume < audio.volume:
        audio = replace(audio, volume=settings.volume)
    return audio


def check_request(audio: AudioOptions, presets: Sequence[str] = (), lab: Lab | None = None) -> CommandLine:
    """Read and check what the command line names, touching nothing that is saved."""
    if len(presets) > SLOT_COUNT:
        raise RtfilterError(f"{len(presets)} presets are more than the {SLOT_COUNT} slots; name fewer")
    opened = [open_slot(name) for name in presets]
    workspace = lab.workspace if lab else Workspace.of(*(slot for slot, _ in opened)) if opened else None
    settings = lab_settings(lab) if lab else Settings()
    audio = replace(audio, source=_checked_source(audio.source))
    _check_tones(audio)
    check_devices(audio)
    if workspace:
        names = [f"{lab.path}: slot {number + 1}" for number in workspace.filled] if lab else presets
        _check_slots(workspace, names, audio.sample_rate)
    return CommandLine(audio, workspace, settings, tuple(note for _, notes in opened for note in notes))


def prepare(command_line: CommandLine, given: Collection[str] = ()) -> Opening:
    """`given` holds the names of the audio options that the user set. For the rest, a lab's or the saved ones win."""
    audio, workspace, settings, notes = command_line
    messages, saved, saves = list(notes), None, True
    try:
        saved = load_workspace()
        if workspace and saved and saved.workspace.edited:
            shelve_workspace(saved.workspace)
            messages.append(KEPT)
    except RtfilterError as error:
        saves = not isinstance(error, DiskError)
        messages.append(str(error) if saves else f"{NOT_SAVED}: {error}")
    rate = audio.sample_rate or (workspace and workspace.slot.preset.sample_rate) or DEFAULT_SAMPLE_RATE
    history = History(saved.workspace if saved else first_workspace(rate))
    if workspace:
        history = history.record(workspace) if history.present.edited else History(workspace)
    if saved:
        # A source that is named starts clean, where a lab's additions are part of its lesson.
        saved = replace(saved, settings=replace(saved.settings, add=())) if "source" in given else saved
        settings = replace(
            settings if workspace else saved.settings, volume=saved.settings.volume, theme=saved.settings.theme
        )
    audio = _restored_audio(audio, settings, given, messages)
    input_source = LINE if audio.source == LINE and "source" not in given else MICROPHONE
    wants_microphone = audio.source == input_source
    audio = replace(audio, source="silence") if wants_microphone else audio
    return Opening(history, settings, audio, rate, wants_microphone, saves, tuple(messages), input_source)
