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
_SETTLING = 1.0  # the level to hold is the mean over this time
_LOCKING = 15.0
_MEMORY = 120.0  # of the line, which must follow a crystal as it warms up
_SMOOTHING = 0.5
_GENTLE_RETURN, _URGENT_RETURN = 300.0, 5.0  # time constants, within the dead band and beyond it

_MAX_GLIDE = 4e-8  # in each second; what it adds to a 1 kHz tone is 100 dB down
_MAX_DRIFT = 1000e-6
_MAX_CORRECTION = 3000e-6  # five cents

CONTROLLER = layout(
    age=REAL,  # seconds since the level last jumped
    setpoint=REAL,
    level=REAL,  # smoothed
    steering=INTEGER,
    correction=REAL,
    steered=REAL,  # the seconds that all corrections have taken out of the ring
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
    controller.age = controller.steered = 0.0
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
def correction(controller: Any, level: float, duration: float) -> float:
    """By what share to read faster during a block of `duration`, when the ring holds `level`. Both are in seconds."""
    controller.age += duration
    _fit_line(controller, level + controller.steered, duration)
    if controller.age - duration < _SETTLING:
        controller.setpoint += (level - controller.setpoint) * duration / controller.age
        controller.level = controller.setpoint
    controller.level += min(1.0, duration / _SMOOTHING) * (level - controller.level)
    error = controller.level - controller.setpoint
    danger = error - _within(error, DEAD_BAND)
    if controller.steering or (danger and controller.variance):
        if not controller.steering:  # going back would only bend the pitch, so this level is the one to hold
            controller.setpoint, error = controller.level, 0.0
        drift = _within(controller.covariance / controller.variance, _MAX_DRIFT)
        change = _within(drift + error / _GENTLE_RETURN + danger / _URGENT_RETURN, _MAX_CORRECTION)
        change -= controller.correction
        controller.correction += (
            change if danger or controller.age < _LOCKING else _within(change, _MAX_GLIDE * duration)
        )
        controller.steering = 1
    controller.steered += controller.correction * duration
    return float(controller.correction)
