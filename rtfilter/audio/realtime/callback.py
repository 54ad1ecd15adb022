"""The callback: source, crossfader, bypass, volume, limiter. It never enters Python, allocates, locks or waits."""

from typing import Any

from numba import types

from rtfilter.audio.realtime.limiter import LIMITER, limiter_gain
from rtfilter.audio.realtime.ramp import RAMP, next_value
from rtfilter.engine.kernels.crossfader import CROSSFADER, cleaned, input_lane, output_lane, room
from rtfilter.engine.native.compiler import c_function, helper
from rtfilter.engine.native.memory import ADDRESS, INTEGER, layout
from rtfilter.engine.native.pointers import (
    acquire,
    address_in,
    call,
    doubles,
    exchange,
    record,
    release,
    singles,
    skip,
)

ENDLESS = 2**62  # as a feed's `written`: its samples are a loop
MONITOR_VALUES = 6  # a frame of the monitor_ring: left and right of the input, the filtered signal and the output

_CONTINUE, _ABORT = 0, 2
_OVER_OR_UNDERFLOW = 0b1111
_WRAPPED_GAIN = 0.1  # a sum that wraps around is full-scale noise

# A ring of stereo float32 frames, with one writer and one reader. With no capacity it stands for the microphone.
FEED = layout(samples=ADDRESS, capacity=INTEGER, written=INTEGER, read=INTEGER, starved=INTEGER, released=INTEGER)

LIVE = layout(
    crossfader=ADDRESS,
    input_channels=INTEGER,
    output_channels=INTEGER,
    feed=ADDRESS,
    next_feed=ADDRESS,
    presence=ADDRESS,  # a ramp that fades one feed out and the next in
    wet=ADDRESS,  # a ramp: 0 is bypassed
    level=ADDRESS,  # a ramp: volume and mute
    guard=ADDRESS,  # a ramp: down while fixed-point sums wrap around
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
def _change_feed(live: Any) -> None:
    presence = record(live.presence, RAMP)
    if acquire(live, "next_feed"):
        presence.target = 0.0
        if presence.end == 0 and not presence.remaining:
            release(record(live.feed, FEED), "released", 1)
            live.feed = exchange(live, "next_feed", 0)
            presence.target = 1.0


@helper
def _read_feed(live: Any, feed: Any, lanes: Any, frames: int) -> None:
    samples, capacity = singles(feed.samples), feed.capacity
    count = min(frames, acquire(feed, "written") - feed.read)
    place = feed.read % capacity
    for frame in range(count):
        lanes[2 * frame], lanes[2 * frame + 1] = samples[2 * place], samples[2 * place + 1]
        place = place + 1 if place + 1 < capacity else 0
    for index in range(2 * count, 2 * frames):
        lanes[index] = 0.0
    release(feed, "read", feed.read + count)
    live.dropouts += count < frames and not feed.starved
    feed.starved = count < frames


@helper
def _take_input(live: Any, crossfader: Any, microphone: int, first: int, frames: int) -> None:
    feed, lanes, stride = record(live.feed, FEED), input_lane(crossfader, 0, crossfader.position), live.input_channels
    if feed.capacity:
        _read_feed(live, feed, lanes, frames)
    else:
        for frame in range(frames):
            sample = singles(microphone)[(first + frame) * stride] if microphone else 0.0
            lanes[2 * frame] = lanes[2 * frame + 1] = sample
            live.input_heard |= sample != 0
    presence, curve = record(live.presence, RAMP), doubles(crossfader.fade)
    for frame in range(frames):
        share = next_value(presence, curve, crossfader.fade_length)
        lanes[2 * frame] = share * cleaned(lanes[2 * frame])
        lanes[2 * frame + 1] = share * cleaned(lanes[2 * frame + 1])


@helper
def _write_frame(output: Any, channels: int, left: float, right: float) -> None:
    if channels == 1:
        output[0] = 0.5 * (left + right)
    elif channels:
        output[0], output[1] = left, right
        for channel in range(2, channels):
            output[channel] = 0.0


@helper
def _give_output(live: Any, crossfader: Any, dry: Any, output: Any, frames: int) -> None:
    wet, level, guard = record(live.wet, RAMP), record(live.level, RAMP), record(live.guard, RAMP)
    limiter, curve, length = record(live.limiter, LIMITER), doubles(crossfader.fade), crossfader.fade_length
    filtered, channels, start = output_lane(crossfader, 0), live.output_channels, live.frames
    for frame in range(frames):
        share, safety = next_value(wet, curve, length), next_value(guard, curve, length)
        left = (1 - share) * dry[2 * frame] + share * safety * cleaned(filtered[2 * frame])
        right = (1 - share) * dry[2 * frame + 1] + share * safety * cleaned(filtered[2 * frame + 1])
        gain = next_value(level, curve, length)
        gain *= limiter_gain(limiter, gain * max(abs(left), abs(right)))
        _write_frame(skip(output, frame * channels), channels, gain * left, gain * right)
        slot = skip(singles(live.monitor_ring), ((start + frame) & (live.monitor_frames - 1)) * MONITOR_VALUES)
        slot[0], slot[1], slot[2], slot[3] = dry[2 * frame], dry[2 * frame + 1], left, right
        slot[4], slot[5] = gain * left, gain * right
    release(live, "frames", start + frames)


@c_function(types.intc(types.voidptr, types.voidptr, types.ulong, types.voidptr, types.ulong, types.voidptr))
def callback(microphone: Any, speaker: Any, frame_count: int, time: Any, flags: int, state: Any) -> int:
    """PortAudio's PaStreamCallback, for interleaved float32. `state` is the address of a LIVE record."""
    live, output, total = record(address_in(state), LIVE), singles(address_in(speaker)), types.int64(frame_count)
    if acquire(live, "retired"):
        for index in range(total * live.output_channels):
            output[index] = 0.0
        return _ABORT
    crossfader = record(live.crossfader, CROSSFADER)
    if types.int64(flags) & _OVER_OR_UNDERFLOW and live.frames:  # hosts flag the first block, before any input exists
        live.dropouts += 1
    live.block_size, done = total, 0
    while done < total:
        frames = min(total - done, room(crossfader))
        dry, wraparounds = input_lane(crossfader, 0, crossfader.position), crossfader.wraparounds
        _change_feed(live)
        _take_input(live, crossfader, address_in(microphone), done, frames)
        call(crossfader.advance, live.crossfader, frames)
        if crossfader.wraparounds != wraparounds:
            live.guard_until = live.frames + live.guard_hold
        record(live.guard, RAMP).target = _WRAPPED_GAIN if live.frames < live.guard_until else 1.0
        _give_output(live, crossfader, dry, skip(output, done * live.output_channels), frames)
        done += frames
    return _CONTINUE
