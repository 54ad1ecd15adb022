"""The controller that holds a ring's level, by telling the resampler how much faster or slower to read.

It is a PI controller whose gains fall with time, as those of a growing-memory least-squares filter do. So it finds the
drift within seconds, and later changes the pitch so slowly that the callbacks' jitter cannot be measured in a tone.
"""

from typing import Any

from rtfilter.engine.native.compiler import helper
from rtfilter.engine.native.memory import INTEGER, REAL, layout

DEAD_BAND = 0.0015  # seconds; until the level has moved this far, the devices may share a clock, and nothing is steered
_SETTLING_SECONDS = 1.0  # over which the level to hold is measured
_LEAST_MEMORY, _MOST_MEMORY = 10.0, 400.0  # seconds
_SMOOTHING = 1 / 40  # the time constant of each of two poles, as a share of the memory
_MAX_FIRST_GUESS = 500e-6
_MAX_CORRECTION = 3000e-6  # five cents

CONTROLLER = layout(
    age=REAL,  # seconds since the level last jumped
    setpoint=REAL,
    rough_error=REAL,
    error=REAL,
    steering=INTEGER,
    drift=REAL,  # the integral term: by what share the input's clock is the faster
)


@helper
def _within(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


@helper
def restart_controller(controller: Any) -> None:
    """Hold whatever level comes next. The drift is still known."""
    controller.age = controller.rough_error = controller.error = 0.0
    controller.steering = 0


@helper
def correction(controller: Any, level: float, duration: float) -> float:
    """By what share to read faster during a block of `duration`, when the ring holds `level`. Both are in seconds.

    correction = 4 e / T + integral of 6 e / T², for the smoothed error e and the memory T
    """
    controller.age += duration
    if controller.age - duration < _SETTLING_SECONDS:
        controller.setpoint += (level - controller.setpoint) * duration / controller.age
        return float(controller.drift)
    memory = min(max(controller.age, _LEAST_MEMORY), _MOST_MEMORY)
    share = min(1.0, duration / (_SMOOTHING * memory))
    controller.rough_error += share * (level - controller.setpoint - controller.rough_error)
    controller.error += share * (controller.rough_error - controller.error)
    if not controller.steering:
        if abs(controller.error) < DEAD_BAND:
            return float(controller.drift)
        # The time that it took to get here tells the drift. Going back would only bend the pitch, so this level stays.
        elapsed = max(_SETTLING_SECONDS, controller.age - _SETTLING_SECONDS / 2 - 2 * _SMOOTHING * memory)
        controller.drift += _within(controller.error / elapsed, _MAX_FIRST_GUESS)
        controller.setpoint += 2 * controller.rough_error - controller.error  # where it is now, without the poles' lag
        controller.rough_error = controller.error = 0.0
        controller.steering = 1
    controller.drift = _within(controller.drift + 6 * controller.error * duration / memory**2, _MAX_CORRECTION)
    return _within(controller.drift + 4 * controller.error / memory, _MAX_CORRECTION)
