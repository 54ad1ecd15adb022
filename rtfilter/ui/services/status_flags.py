"""The states of the sound that the screen must not let anyone miss."""

from typing import NamedTuple

from rtfilter.ui.services.session import Session
from rtfilter.ui.services.sound import Sound


class Flag(NamedTuple):
    """`action` is the row of the table of actions that deals with it. An `urgent` one is shown in dialogs too."""

    text: str
    action: str
    urgent: bool = False


def flags(session: Session) -> list[Flag]:
    sound, workspace, playing = session.sound, session.workspace, session.designer.playing
    status = sound.transport.status if sound.transport else None
    gain = playing.chain.monitor.gain if playing else 0.0
    candidates = (
        (status and status.state == "lost", Flag("DEVICE LOST", "devices", urgent=True)),
        (status and status.ducked, Flag("FEEDBACK", "mute", urgent=True)),
        (status and status.recording, Flag("● REC", "record", urgent=True)),
        (workspace.listen == "removed", Flag("REMOVED", "removed")),
        (workspace.listen == "error", Flag(f"ERROR {gain:+.0f} dB", "error")),
        (workspace.match_loudness and workspace.listen == "output", Flag(f"LEVEL {gain:+z.1f} dB", "loudness")),
        (workspace.align_delay, Flag("ALIGNED", "align")),
        (sound.bypassed, Flag("BYPASS", "bypass")),
        (sound.muted, Flag("MUTED", "mute", urgent=True)),
    )
    return [flag for holds, flag in candidates if holds]


def notices(sound: Sound) -> tuple[str, ...]:
    if sound.transport:
        return tuple(filter(None, (sound.device_trouble, *sound.transport.status.notices)))
    return ("First run: compiling the audio engine. Sound starts in under a minute.",) if sound.compiling else ()
