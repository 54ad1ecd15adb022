"""The controller that holds a ring's level, by telling the resampler how much faster or slower to read.

A PI controller would turn the callbacks' jitter into a wavering pitch for minutes. So the drift is the slope of a
least-squares line through the level that the ring would have had without steering, and only the rest is proportional.
Once it is locked, the pitch moves too slowly to be measured in a tone, unless the level is in danger.
"""

from typing import Any

from rtfilter.engine.native.compiler import helper
from rtfilter.engine.native.memory import INTEGER, REAL, layout

# In seconds.
DEAD_BAND = 0.0015  # until the level has moved this far, the devices may share a clock, and nothing is steered
_WINDOW = 0.5  # the controller takes one step for the mean level over each
_LEAST_JUMP = 0.0005  # from one window to the next; no clock drifts so fast
_LOCKING = 15.0
_MEMORY = 120.0  # of the line, which must follow a crystal as it warms up
_GENTLE_RETURN, _URGENT_RETURN = 300.0, 5.0  # time constants, within the dead band and beyond it

_JUMP_FACTOR = 3  # times the usual change between windows, where the callbacks are very uneven
_SCATTER_SHARE = 0.1
_MAX_GLIDE = 4e-8  # in each second; what it adds to a 1 kHz tone is 100 dB down
_MAX_DRIFT = 1000e-6
_MAX_CORRECTION = 3000e-6  # five cents

CONTROLLER = layout(
    elapsed=REAL,  # in this window
    total=REAL,  # the integral of the level over it
    age=REAL,  # seconds from the restart to the end of the last window
    setpoint=REAL,
    level=REAL,  # of the last window
    scatter=REAL,  # its usual change
    steering=INTEGER,
    correction=REAL,
    steered=REAL,  # the seconds that corrections and jumps have taken out of the ring
    mean_age=REAL,  # this and the next three are the line
    mean_level=REAL,
    variance=REAL,
    covariance=REAL,
)


@helper
def _within(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


@helper
def restart_controller(controller: Any) -> None:
    """Hold whatever level comes next. The correction stays as it is until there is a better one."""
    controller.age = controller.steered = controller.elapsed = controller.total = 0.0
    controller.steering = 0


@helper
def _fit_line(controller: Any, level: float, duration: float) -> None:
    """Welford's update of means and covariances, forgetting what is older than the memory."""
    share = duration / min(controller.age, _MEMORY)
    along, across = controller.age - controller.mean_age, level - controller.mean_level
    controller.mean_age += share * along
    controller.mean_level += share * across
    controller.variance = (1 - share) * (controller.variance + share * along * along)
    controller.covariance = (1 - share) * (controller.covariance + share * along * across)


@helper
def _absorb_jump(controller: Any, level: float) -> None:
    """A device that loses a few frames moves the level at once. That tells nothing about its clock, so it stays."""
    change, limit = level - controller.level, max(_LEAST_JUMP, _JUMP_FACTOR * controller.scatter)
    if abs(change) > limit:
        controller.setpoint += change
        controller.steered -= change
    controller.scatter += _SCATTER_SHARE * (min(abs(change), limit) - controller.scatter)


@helper
def _step(controller: Any, level: float, duration: float) -> None:
    if controller.age:
        _absorb_jump(controller, level)
    else:
        controller.setpoint = level
    controller.age, controller.level = controller.age + duration, level
    _fit_line(controller, level + controller.steered + controller.correction * duration / 2, duration)
    controller.steered += controller.correction * duration
    error = level - controller.setpoint
    danger = error - _within(error, DEAD_BAND)
    if not (controller.steering or danger):
        return
    if not controller.steering:  # going back would only bend the pitch, so this level is the one to hold
        controller.setpoint, controller.steering, error = level, 1, 0.0
    drift = _within(controller.covariance / controller.variance, _MAX_DRIFT)
    change = _within(drift + error / _GENTLE_RETURN + danger / _URGENT_RETURN, _MAX_CORRECTION) - controller.correction
    controller.correction += change if danger or controller.age < _LOCKING else _within(change, _MAX_GLIDE * duration)


@helper
def correction(controller: Any, level: float, duration: float) -> float:
    """By what share to read faster during a block of `duration`, when the ring holds `level`. Both are in seconds."""
    controller.elapsed += duration
    controller.total += level * duration
    if controller.elapsed >= _WINDOW:
        _step(controller, controller.total / controller.elapsed, controller.elapsed)
        controller.elapsed = controller.total = 0.0
    return float(controller.correction)
