"""The callback: source, crossfader, bypass, volume, limiter. It never enters Python, allocates, locks or waits."""

from typing import Any

import numpy as np

from rtfilter.audio.realtime.bridge import BRIDGE, plan_block, read_bridge
from rtfilter.audio.realtime.input_ring import INPUT_RING, write_input
from rtfilter.audio.realtime.limiter import LIMITER, limiter_gain
from rtfilter.audio.realtime.timing import PA_ABORT, PA_CONTINUE, STALL, TIMING, judge_block
from rtfilter.engine.kernels.crossfader import CROSSFADER, cleaned, frames_allowed, input_lane, output_lane
from rtfilter.engine.native.compiler import CInt, CUnsignedLong, helper, kernel
from rtfilter.engine.native.memory import ADDRESS, INTEGER, REAL, layout
from rtfilter.engine.native.pointers import acquire, call, doubles, exchange, record, release, singles, skip

ENDLESS = 2**62  # as a feed's `written`: its samples are a loop
MONITOR_VALUES = 6  # a frame of the monitor ring: left and right of the input, the filtered signal and the output

_SAMPLE_BYTES = 4
_WRAPPED_GAIN = 0.1  # a sum that wraps around is full-scale noise

# A ring of stereo float32 frames, with one writer and one reader. With no capacity it stands for the input device.
FEED = layout(
    samples=ADDRESS,
    capacity=INTEGER,
    written=INTEGER,
    read=INTEGER,
    ends=INTEGER,  # whether it is meant to run dry
    starved=INTEGER,
    released=INTEGER,
)

# A control that moves to its target along the crossfader's raised cosine, so that changing it makes no click.
RAMP = layout(target=REAL, start=REAL, end=REAL, remaining=INTEGER)

# Where a feed plays. `fade` is a ramp that fades one feed out and the next in.
FEED_SLOT = layout(feed=ADDRESS, next_feed=ADDRESS, fade=ADDRESS)

CALLBACK_STATE = layout(
    crossfader=ADDRESS,
    input_ring=ADDRESS,
    bridge=ADDRESS,  # where the input has a stream of its own
    timing=ADDRESS,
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
    starvations=INTEGER,  # times that a feed ran dry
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
    state.starvations += count < frames and not feed.starved and not feed.ends
    feed.starved = count < frames


@helper
def _read_device(state: Any, lanes: Any, microphone: int, frames: int) -> None:
    """`microphone` is the address of these frames in a duplex stream's block, and otherwise 0."""
    if state.bridge:
        read_bridge(record(state.bridge, BRIDGE), lanes, frames)
    elif microphone:
        ring = record(state.input_ring, INPUT_RING)
        start = ring.written
        write_input(ring, microphone, frames)
        for frame in range(frames):
            place = (start + frame) & (ring.capacity - 1)
            lanes[2 * frame], lanes[2 * frame + 1] = doubles(ring.left)[place], doubles(ring.right)[place]
    else:
        for index in range(2 * frames):
            lanes[index] = 0.0


@helper
def _read_source(state: Any, crossfader: Any, lanes: Any, frames: int) -> None:
    """Replace the device's input in `lanes` if the source is another, and mix the additions in."""
    source = record(state.source, FEED_SLOT)
    if record(source.feed, FEED).capacity:
        _read_feed(state, record(source.feed, FEED), lanes, frames)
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
    microphone: int, speaker: int, frame_count: CUnsignedLong, time_info: int, flags: CUnsignedLong, user_data: int
) -> CInt:
    """PortAudio's PaStreamCallback, for interleaved float32. `user_data` is the address of a CALLBACK_STATE record."""
    state = record(user_data, CALLBACK_STATE)
    output, total = singles(speaker), int(np.int64(frame_count))
    if acquire(state, "retired"):
        for index in range(total * state.output_channels):
            output[index] = 0.0
        return PA_ABORT
    crossfader = record(state.crossfader, CROSSFADER)
    verdict = judge_block(record(state.timing, TIMING), time_info, int(np.int64(flags)), total)
    if verdict == STALL:  # the device fell silent, so the sound fades in again
        level = record(state.level, RAMP)
        level.end, level.remaining = 0.0, 0
    if state.bridge:
        plan_block(record(state.bridge, BRIDGE), total, verdict)
    frame_bytes = _SAMPLE_BYTES * record(state.input_ring, INPUT_RING).channels if microphone else 0
    state.block_size, done = total, 0
    while done < total:
        frames = min(total - done, frames_allowed(crossfader))
        dry, wraparounds = input_lane(crossfader, 0, crossfader.position), crossfader.wraparounds
        _change_feed(record(state.source, FEED_SLOT))
        _change_feed(record(state.additions, FEED_SLOT))
        _read_device(state, dry, microphone + done * frame_bytes if frame_bytes else 0, frames)
        _read_source(state, crossfader, dry, frames)
        call(crossfader.advance, state.crossfader, frames)
        if crossfader.wraparounds != wraparounds:
            state.guard_until = state.frames + state.guard_hold
        record(state.wrap_guard, RAMP).target = _WRAPPED_GAIN if state.frames < state.guard_until else 1.0
        _write_output(state, crossfader, dry, skip(output, done * state.output_channels), frames)
        done += frames
    return PA_CONTINUE
