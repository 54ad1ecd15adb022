"""Running a program, and fading from one program to the next.

Input goes into a ring, the history, and every program reads it from there at a position of its own. That is how a new
program is primed: it starts in the past and runs until it has caught up. Two threads use it, without a lock: one
calls `advance`, and the other `submit`.
"""

from typing import Any

from rtfilter.engine.kernels import BUFFER, CHUNK, HUGE, TINY
from rtfilter.engine.native.compiler import helper, kernel
from rtfilter.engine.native.memory import ADDRESS, INTEGER, REAL, layout
from rtfilter.engine.native.pointers import acquire, call, doubles, exchange, record, release, skip

SPARE_HISTORY = 2**15  # frames that may be overwritten while a program is being primed
SHORT_HISTORY, LONG_HISTORY = 2**18, 2**20 + 2**17  # frames; the second holds the longest impulse response
_PRIMING_ROUNDS = 3

STEP = layout(kernel=ADDRESS, state=ADDRESS)
_STEP_BYTES = STEP.itemsize

PROGRAM = layout(
    overflows=INTEGER,  # first, so that the program's address is also this counter's
    steps=ADDRESS,
    step_count=INTEGER,
    buffers=ADDRESS,  # a buffer for each pair of channels: the input before the steps, the output after them
    gain=REAL,
    wraps=INTEGER,  # whether an overflow wraps around
    priming=INTEGER,  # frames of past input that bring it to its steady state
    catch_up=INTEGER,  # how many past frames it may run for each new frame
    position=INTEGER,
    fading_in=INTEGER,  # frames of input still to be faded in, where its past is longer than the history
    released=INTEGER,  # set once the crossfader will never touch it again
)

CROSSFADER = layout(
    channels=INTEGER,
    pairs=INTEGER,
    history=ADDRESS,  # [pair][frame][channel]
    history_frames=INTEGER,
    position=INTEGER,  # frames so far
    current=ADDRESS,
    incoming=ADDRESS,  # catching up, or fading in
    waiting=ADDRESS,  # the newest request
    fade=ADDRESS,  # the incoming program's share at each frame
    fade_length=INTEGER,
    faded=INTEGER,
    output=ADDRESS,  # the buffers that hold the result of the last `advance`
    overflows=INTEGER,
    wraparounds=INTEGER,  # the overflows that wrapped
    advance=ADDRESS,  # of the kernel below, so that its callers need not compile it in
)


@helper
def cleaned(sample: float) -> float:
    """The sample, or 0 for a NaN, an infinity or a denormal."""
    return sample if (abs(sample) > TINY) & (abs(sample) < HUGE) else 0.0


@helper
def frames_allowed(crossfader: Any) -> int:
    """The most frames that the next `advance` may take."""
    frames = min(CHUNK, crossfader.history_frames - crossfader.position % crossfader.history_frames)
    return min(frames, crossfader.fade_length - crossfader.faded)


@helper
def input_lane(crossfader: Any, channel: int, position: int) -> Any:
    """A pointer to a channel's input at frame `position`. Pairs are interleaved, so its samples are two apart."""
    return skip(
        doubles(crossfader.history),
        2 * (channel // 2 * crossfader.history_frames + position % crossfader.history_frames) + channel % 2,
    )


@helper
def output_lane(crossfader: Any, channel: int) -> Any:
    """A pointer to a channel's latest output. Pairs are interleaved, so its samples are two apart."""
    return skip(doubles(crossfader.output), channel // 2 * BUFFER + channel % 2)


@helper
def _usable(crossfader: Any) -> Any:
    return crossfader.history_frames - SPARE_HISTORY


@helper
def _fade_in(crossfader: Any, program: Any, frames: int) -> None:
    """Input that began abruptly would come out of a long delay as a click."""
    count, shares = (
        min(frames, program.fading_in),
        skip(doubles(crossfader.fade), crossfader.fade_length - program.fading_in),
    )
    for pair in range(crossfader.pairs):
        buffer = skip(doubles(program.buffers), pair * BUFFER)
        for index in range(2 * count):
            buffer[index] *= shares[index // 2]
    program.fading_in -= count


@helper
def _run(crossfader: Any, program: Any, frames: int) -> None:
    gain = program.gain
    for pair in range(crossfader.pairs):
        source = input_lane(crossfader, 2 * pair, program.position)
        buffer = skip(doubles(program.buffers), pair * BUFFER)
        for index in range(2 * frames):
            buffer[index] = gain * source[index]
    if program.fading_in:
        _fade_in(crossfader, program, frames)
    program.overflows = 0
    for index in range(program.step_count):
        step = record(program.steps + index * _STEP_BYTES, STEP)
        call(step.kernel, step.state, frames)
    program.position += frames


@helper
def _run_until(crossfader: Any, program: Any, end: int) -> None:
    while program.position < end:
        _run(
            crossfader,
            program,
            min(
                end - program.position, CHUNK, crossfader.history_frames - program.position % crossfader.history_frames
            ),
        )


@helper
def _play(crossfader: Any, program: Any, frames: int) -> None:
    _run(crossfader, program, frames)
    crossfader.overflows += program.overflows
    crossfader.wraparounds += program.overflows * program.wraps


@helper
def _blend(crossfader: Any, old: Any, new: Any, frames: int) -> None:
    shares = skip(doubles(crossfader.fade), crossfader.faded)
    for pair in range(crossfader.pairs):
        leaving, arriving = skip(doubles(old.buffers), pair * BUFFER), skip(doubles(new.buffers), pair * BUFFER)
        for index in range(2 * frames):
            arriving[index] = leaving[index] + shares[index // 2] * (arriving[index] - leaving[index])


@kernel
def advance(address: int, frames: int) -> None:
    """Filter the `frames` that were just put into the input lanes.  y = old + share (new - old)"""
    crossfader = record(address, CROSSFADER)
    now, current = crossfader.position, record(crossfader.current, PROGRAM)
    _play(crossfader, current, frames)
    crossfader.output = current.buffers
    if not crossfader.incoming and acquire(crossfader, "waiting"):
        crossfader.incoming = exchange(crossfader, "waiting", 0)
    if crossfader.incoming:
        incoming = record(crossfader.incoming, PROGRAM)
        incoming.position = max(incoming.position, now - _usable(crossfader))
        _run_until(crossfader, incoming, min(now, incoming.position + frames * incoming.catch_up))
        if incoming.position == now:
            _play(crossfader, incoming, frames)
            _blend(crossfader, current, incoming, frames)
            crossfader.output = incoming.buffers
            crossfader.faded += frames
            if crossfader.faded == crossfader.fade_length:
                crossfader.current, crossfader.incoming, crossfader.faded = crossfader.incoming, 0, 0
                release(current, "released", 1)
    release(crossfader, "position", now + frames)


@kernel
def submit(crossfader_address: int, program_address: int) -> None:
    """Prime a program on the calling thread, and make it the next to fade in, in place of any that was waiting."""
    crossfader, program = record(crossfader_address, CROSSFADER), record(program_address, PROGRAM)
    program.position = max(0, acquire(crossfader, "position") - min(program.priming, _usable(crossfader)))
    if program.position and program.priming > _usable(crossfader):
        program.fading_in = crossfader.fade_length
    for _ in range(_PRIMING_ROUNDS):  # more input arrives during each round
        _run_until(crossfader, program, acquire(crossfader, "position"))
    dropped = exchange(crossfader, "waiting", program_address)
    if dropped:
        release(record(dropped, PROGRAM), "released", 1)
