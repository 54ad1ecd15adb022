"""The callback: source, crossfader, bypass, volume, limiter. It never enters Python, allocates, locks or waits."""

from typing import Any

import numpy as np

from rtfilter.audio.realtime.limiter import LIMITER, limiter_gain
from rtfilter.engine.kernels.crossfader import CROSSFADER, cleaned, frames_allowed, input_lane, output_lane
from rtfilter.engine.native.compiler import CInt, CUnsignedLong, helper, kernel
from rtfilter.engine.native.memory import ADDRESS, INTEGER, REAL, layout
from rtfilter.engine.native.pointers import acquire, call, doubles, exchange, record, release, singles, skip

ENDLESS = 2**62  # as a feed's `written`: its samples are a loop
MONITOR_VALUES = 6  # a frame of the monitor ring: left and right of the input, the filtered signal and the output

_PA_CONTINUE, _PA_ABORT = 0, 2
_OVER_OR_UNDERFLOW = 0b1111
_WRAPPED_GAIN = 0.1  # a sum that wraps around is full-scale noise

# A ring of stereo float32 frames, with one writer and one reader. With no capacity it stands for the microphone.
FEED = layout(samples=ADDRESS, capacity=INTEGER, written=INTEGER, read=INTEGER, starved=INTEGER, released=INTEGER)

# A control that moves to its target along the crossfader's raised cosine, so that changing it makes no click.
RAMP = layout(target=REAL, start=REAL, end=REAL, remaining=INTEGER)

# Where a feed plays. `fade` is a ramp that fades one feed out and the next in.
FEED_SLOT = layout(feed=ADDRESS, next_feed=ADDRESS, fade=ADDRESS)

CALLBACK_STATE = layout(
    crossfader=ADDRESS,
    input_channels=INTEGER,
    output_channels=INTEGER,
    source=ADDRESS,  # a feed slot
    additions=ADDRESS,  # a feed slot, whose feed is a loop or has no capacity
    wet=ADDRESS,  # a ramp: 0 is bypassed
    level=ADDRESS,  # a ramp: volume and mute
    wrap_guard=ADDRESS,  # a ramp: down while fixed-point sums wrap around
    guard_hold=INTEGER,
    guard_until=INTEGER,
    limiter=ADDRESS,
    monitor_ring=ADDRESS,
    monitor_frames=INTEGER,  # a power of two
    frames=INTEGER,
    block_size=INTEGER,  # of the latest call
    dropouts=INTEGER,
    input_heard=INTEGER,  # whether the microphone has given anything but zeros
    retired=INTEGER,  # set when a stream could not be closed, and must stay silent if it wakes up
)


@helper
def _next_value(ramp: Any, curve: Any, length: int) -> float:
    """A ramp's value for the next frame. One move ends before the next begins, as turning midway would be a kink."""
    if not ramp.remaining:
        target = float(ramp.target)
        if target == ramp.end:
            return target
        ramp.start, ramp.end, ramp.remaining = ramp.end, target, length
    ramp.remaining -= 1
    return float(ramp.start + (ramp.end - ramp.start) * curve[length - 1 - ramp.remaining])


@helper
def _change_feed(slot: Any) -> None:
    fade = record(slot.fade, RAMP)
    if acquire(slot, "next_feed"):
        fade.target = 0.0
        if fade.end == 0 and not fade.remaining:
            release(record(slot.feed, FEED), "released", 1)
            slot.feed = exchange(slot, "next_feed", 0)
            fade.target = 1.0


@helper
def _mix_additions(slot: Any, crossfader: Any, lanes: Any, frames: int) -> None:
    feed, fade, curve = record(slot.feed, FEED), record(slot.fade, RAMP), doubles(crossfader.fade)
    if not feed.capacity:
        fade.end, fade.remaining = 0.0, 0  # there is nothing to fade out
        return
    samples, place = singles(feed.samples), feed.read
    for frame in range(frames):
        share = _next_value(fade, curve, crossfader.fade_length)
        lanes[2 * frame] += share * samples[2 * place]
        lanes[2 * frame + 1] += share * samples[2 * place + 1]
        place = place + 1 if place + 1 < feed.capacity else 0
    feed.read = place


@helper
def _read_feed(state: Any, feed: Any, lanes: Any, frames: int) -> None:
    samples, capacity = singles(feed.samples), feed.capacity
    count = min(frames, acquire(feed, "written") - feed.read)
    place = feed.read % capacity
    for frame in range(count):
        lanes[2 * frame], lanes[2 * frame + 1] = samples[2 * place], samples[2 * place + 1]
        place = place + 1 if place + 1 < capacity else 0
    for index in range(2 * count, 2 * frames):
        lanes[index] = 0.0
    release(feed, "read", feed.read + count)
    state.dropouts += count < frames and not feed.starved
    feed.starved = count < frames


@helper
def _read_input(state: Any, crossfader: Any, microphone: int, first: int, frames: int) -> None:
    source = record(state.source, FEED_SLOT)
    feed, lanes, stride = (
        record(source.feed, FEED),
        input_lane(crossfader, 0, crossfader.position),
        state.input_channels,
    )
    if feed.capacity:
        _read_feed(state, feed, lanes, frames)
    else:
        for frame in range(frames):
            sample = singles(microphone)[(first + frame) * stride] if microphone else 0.0
            lanes[2 * frame] = lanes[2 * frame + 1] = sample
            state.input_heard |= sample != 0
    feed_fade, curve = record(source.fade, RAMP), doubles(crossfader.fade)
    for frame in range(frames):
        share = _next_value(feed_fade, curve, crossfader.fade_length)
        lanes[2 * frame] = share * cleaned(lanes[2 * frame])
        lanes[2 * frame + 1] = share * cleaned(lanes[2 * frame + 1])
    _mix_additions(record(state.additions, FEED_SLOT), crossfader, lanes, frames)


@helper
def _write_frame(output: Any, channels: int, left: float, right: float) -> None:
    if channels == 1:
        output[0] = 0.5 * (left + right)
    elif channels:
        output[0], output[1] = left, right
        for channel in range(2, channels):
            output[channel] = 0.0


@helper
def _write_output(state: Any, crossfader: Any, dry: Any, output: Any, frames: int) -> None:
    wet, level, wrap_guard = record(state.wet, RAMP), record(state.level, RAMP), record(state.wrap_guard, RAMP)
    limiter, curve, length = record(state.limiter, LIMITER), doubles(crossfader.fade), crossfader.fade_length
    filtered, channels, start = output_lane(crossfader, 0), state.output_channels, state.frames
    for frame in range(frames):
        share, guard_gain = _next_value(wet, curve, length), _next_value(wrap_guard, curve, length)
        left = (1 - share) * dry[2 * frame] + share * guard_gain * cleaned(filtered[2 * frame])
        right = (1 - share) * dry[2 * frame + 1] + share * guard_gain * cleaned(filtered[2 * frame + 1])
        gain = _next_value(level, curve, length)
        gain *= limiter_gain(limiter, gain * max(abs(left), abs(right)))
        _write_frame(skip(output, frame * channels), channels, gain * left, gain * right)
        slot = skip(singles(state.monitor_ring), ((start + frame) & (state.monitor_frames - 1)) * MONITOR_VALUES)
        slot[0], slot[1], slot[2], slot[3] = dry[2 * frame], dry[2 * frame + 1], left, right
        slot[4], slot[5] = gain * left, gain * right
    release(state, "frames", start + frames)


@kernel
def callback(
    microphone: int, speaker: int, frame_count: CUnsignedLong, time: int, flags: CUnsignedLong, user_data: int
) -> CInt:
    """PortAudio's PaStreamCallback, for interleaved float32. `user_data` is the address of a CALLBACK_STATE record."""
    state = record(user_data, CALLBACK_STATE)
    output, total = singles(speaker), int(np.int64(frame_count))
    if acquire(state, "retired"):
        for index in range(total * state.output_channels):
            output[index] = 0.0
        return _PA_ABORT
    crossfader = record(state.crossfader, CROSSFADER)
    if np.int64(flags) & _OVER_OR_UNDERFLOW and state.frames:  # hosts flag the first block, before any input exists
        state.dropouts += 1
    state.block_size, done = total, 0
    while done < total:
        frames = min(total - done, frames_allowed(crossfader))
        dry, wraparounds = input_lane(crossfader, 0, crossfader.position), crossfader.wraparounds
        _change_feed(record(state.source, FEED_SLOT))
        _change_feed(record(state.additions, FEED_SLOT))
        _read_input(state, crossfader, microphone, done, frames)
        call(crossfader.advance, state.crossfader, frames)
        if crossfader.wraparounds != wraparounds:
            state.guard_until = state.frames + state.guard_hold
        record(state.wrap_guard, RAMP).target = _WRAPPED_GAIN if state.frames < state.guard_until else 1.0
        _write_output(state, crossfader, dry, skip(output, done * state.output_channels), frames)
        done += frames
    return _PA_CONTINUE
