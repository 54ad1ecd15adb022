"""From an input stream's clock to an output stream's: the output's callback reads the input ring through a resampler.

Slow drift is steered away. When the ring runs dry, or holds a backlog, the sound fades out and then in again at the
usual distance behind the newest frame. Enough frames for that fade are always held back, so that it never clicks.
"""

import math
from typing import Any

import numpy as np

from rtfilter.audio.realtime.drift import CONTROLLER, DEAD_BAND, correction, restart_controller
from rtfilter.audio.realtime.input_ring import INPUT_RING, InputRing
from rtfilter.audio.realtime.resampler import RESAMPLER, interpolate, new_resampler, resampler_taps
from rtfilter.audio.realtime.timing import ON_TIME, STALL, new_clock, system_time
from rtfilter.engine.native.compiler import helper
from rtfilter.engine.native.memory import ADDRESS, INTEGER, REAL, Memory, address_of, layout
from rtfilter.engine.native.pointers import acquire, doubles, record, skip

# All in seconds.
_FADE = 0.004
_MAX_CUSHION = 0.25
_REPEAT_INTERVAL = 5.0  # running dry again this soon means that the cushion is too thin
_SPARE = 0.01  # slack beyond the usual cushion that is left alone
_BACKLOG = 0.1  # and slack that is dropped at once
_BRIEF_WATCH, _LONG_WATCH = 0.5, 10.0  # how long spare slack must last; longer after the cushion had to grow
_LEVEL_SMOOTHING = 0.1

_GROWTH = 1.5

BRIDGE = layout(
    ring=ADDRESS,
    resampler=ADDRESS,
    controller=ADDRESS,
    clock=ADDRESS,
    nominal_step=REAL,  # input frames for each output frame
    step=REAL,
    position=INTEGER,  # of the resampler's first tap
    fraction=REAL,
    playing=INTEGER,  # else fading out, or waiting for the ring to fill
    fade=ADDRESS,  # gains from 0 to 1
    fade_length=INTEGER,
    faded=INTEGER,  # the place in `fade`
    reserve=INTEGER,  # input frames held back for the taps and a fade
    fresh=INTEGER,  # the frames before this one came before a break
    cushion=REAL,  # the slack to start with: the seconds of input beyond what a block and the reserve need
    usual_cushion=REAL,
    least_slack=REAL,
    watched=REAL,  # for how long `least_slack` has been kept
    since_dry=REAL,
    level=REAL,  # seconds in the ring, smoothed
    dropouts=INTEGER,
)


@helper
def _undelivered(bridge: Any, ring: Any, written: int) -> float:
    """The seconds of sound that the input device has captured since its last callback.

    They count towards the level, which would otherwise be a sawtooth that beats with our own blocks, too slowly to be
    smoothed away.
    """
    seconds = system_time(bridge.clock) - 1e-9 * acquire(ring, "origin") - written / ring.rate
    return float(min(seconds, bridge.cushion))


@helper
def _resume(bridge: Any, ring: Any, written: int, needed: float) -> None:
    blocks = (acquire(ring, "block_size") + needed - bridge.reserve) / ring.rate
    bridge.usual_cushion = max(bridge.usual_cushion, blocks + 2 * DEAD_BAND)
    bridge.cushion = max(bridge.cushion, bridge.usual_cushion)
    undelivered = max(0.0, _undelivered(bridge, ring, written))
    start = written - int(needed + (bridge.cushion - undelivered) * ring.rate)
    if start >= max(bridge.position, bridge.fresh) and undelivered < bridge.cushion:
        bridge.position, bridge.fraction, bridge.playing = start, 0.0, 1
        bridge.least_slack, bridge.watched = math.inf, 0.0
        bridge.level = (written - start) / ring.rate + undelivered
        restart_controller(record(bridge.controller, CONTROLLER))


@helper
def _has_backlog(bridge: Any, slack: float, duration: float) -> bool:
    bridge.least_slack, bridge.watched = min(bridge.least_slack, slack), bridge.watched + duration
    if slack > 2 * bridge.cushion + _BACKLOG:
        return True
    if bridge.watched < (_LONG_WATCH if bridge.cushion > bridge.usual_cushion else _BRIEF_WATCH):
        return False
    spare = bridge.least_slack - bridge.usual_cushion
    bridge.least_slack, bridge.watched = math.inf, 0.0
    if spare > _SPARE:
        bridge.cushion = max(bridge.usual_cushion, bridge.cushion - spare)
    return bool(spare > _SPARE)


@helper
def _steer(bridge: Any, ring: Any, written: int, duration: float) -> None:
    level = (written - bridge.position - bridge.fraction) / ring.rate + _undelivered(bridge, ring, written)
    bridge.level += min(1.0, duration / _LEVEL_SMOOTHING) * (level - bridge.level)
    bridge.step = bridge.nominal_step * (1 + correction(record(bridge.controller, CONTROLLER), level, duration))


@helper
def plan_block(bridge: Any, frames: int, verdict: int) -> None:
    """Decide how the next `frames` of output are read. `verdict` is on the timing of the output's callback."""
    ring = record(bridge.ring, INPUT_RING)
    written, needed = acquire(ring, "written"), frames * bridge.step + bridge.reserve
    slack, duration = (written - bridge.position - needed) / ring.rate, frames * bridge.nominal_step / ring.rate
    bridge.since_dry += duration
    if not bridge.playing:
        if not bridge.faded:
            _resume(bridge, ring, written, needed)
    elif verdict == STALL or (slack < 0 and verdict != ON_TIME):  # the output's own fault, and counted there
        bridge.playing, bridge.fresh = 0, written
    elif slack < 0:
        if bridge.since_dry < _REPEAT_INTERVAL:
            bridge.cushion = min(_GROWTH * bridge.cushion, _MAX_CUSHION)
        bridge.playing, bridge.fresh, bridge.since_dry = 0, written, 0.0
        bridge.dropouts += 1
    elif _has_backlog(bridge, slack, duration):
        bridge.playing = 0
        bridge.dropouts += 1
    else:
        _steer(bridge, ring, written, duration)


@helper
def read_bridge(bridge: Any, lanes: Any, frames: int) -> None:
    """Put the next `frames` into the interleaved `lanes`, at the output's rate."""
    ring, resampler = record(bridge.ring, INPUT_RING), record(bridge.resampler, RESAMPLER)
    position, fraction, faded = bridge.position, bridge.fraction, bridge.faded
    for frame in range(frames):
        faded = min(faded + 1, bridge.fade_length) if bridge.playing else max(faded - 1, 0)
        left = right = 0.0
        if faded:
            place = position & (ring.capacity - 1)
            left, right = interpolate(
                resampler, skip(doubles(ring.left), place), skip(doubles(ring.right), place), fraction
            )
            fraction += bridge.step
            position += int(fraction)
            fraction -= int(fraction)
        gain = doubles(bridge.fade)[faded]
        lanes[2 * frame], lanes[2 * frame + 1] = gain * left, gain * right
    bridge.position, bridge.fraction, bridge.faded = position, fraction, faded


class Bridge:
    """`cushion` is the seconds by which the two streams' callbacks may be out of step; it grows if that is too few."""

    def __init__(self, ring: InputRing, output_rate: float, cushion: float) -> None:
        self._memory, self._ring = Memory(), ring
        step, fade_length = ring.sample_rate / output_rate, max(2, round(_FADE * output_rate))
        self._taps = resampler_taps(step)
        self.clock = new_clock(self._memory)
        self._record = self._memory.record(
            BRIDGE,
            ring=ring.address,
            resampler=new_resampler(self._memory, step),
            controller=self._memory.state(CONTROLLER),
            clock=address_of(self.clock),
            nominal_step=step,
            step=step,
            fade=self._memory.keep(0.5 - 0.5 * np.cos(np.linspace(0, np.pi, fade_length + 1))),
            fade_length=fade_length,
            reserve=self._taps + math.ceil(1.01 * step * fade_length),
            usual_cushion=cushion,
            since_dry=math.inf,
            level=cushion + _FADE + self._taps / ring.sample_rate,
        )
        self.address = address_of(self._record)

    @property
    def dropouts(self) -> int:
        return int(self._record["dropouts"])

    @property
    def delay(self) -> float:
        """Seconds from the input's callback for a block's last frame, to the output's callback that begins with it."""
        return float(self._record["level"]) - self._taps / 2 / self._ring.sample_rate
