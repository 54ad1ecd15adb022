"""The five classical families, each as an analog lowpass with its `cutoff` at 1 rad/s.

A loss of L dB is given as ε, with L = 10 log10(1 + ε²): `epsilon_p` for the ripple, `epsilon_s` for the attenuation.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from rtfilter.chain import Complexes, Floats, Prototype
from rtfilter.design.iir import polynomials
from rtfilter.design.iir.elliptic_functions import Modulus

_NO_ZEROS = np.empty(0, dtype=np.complex128)


def epsilon(decibels: float) -> float:
    return math.sqrt(math.expm1(decibels * math.log(10) / 10))


def loss(epsilon: float) -> float:
    return 10 * math.log1p(epsilon**2) / math.log(10)


class Parameters(NamedTuple):
    """What picks one lowpass prototype from a family."""

    order: int
    epsilon_p: float
    epsilon_s: float


class Family(NamedTuple):
    lowpass: Callable[[Parameters], Prototype]
    edges: Callable[[Parameters], tuple[float, float]]  # where the passband ends and the stopband begins, in rad/s
    order: Callable[[float, float], float] | None  # unrounded, from Ωs/Ωp and εs/εp; None if there is no formula
    formula: str = ""
    discrimination: Callable[[int, float], float] | None = None  # εs/εp, from the order and Ωs/Ωp


def _with_conjugates(upper: Complexes, real: tuple[float, ...] = ()) -> Complexes:
    return np.concatenate([upper, upper.conj(), real])


def _prototype(zeros: Complexes, poles: Complexes, epsilon_at_zero: float = 0.0) -> Prototype:
    log_gain = np.log(np.abs(poles)).sum() - np.log(np.abs(zeros)).sum() - math.log1p(epsilon_at_zero**2) / 2
    return Prototype(zeros, poles, float(log_gain))


def _pole_angles(order: int) -> Floats:
    """1/N, 3/N, ...: where each pair of poles sits, as a share of the way from the imaginary axis to the real one."""
    return np.arange(1, order, 2) / order


def _ellipse(order: int, width: float, height: float) -> Complexes:
    angles = _pole_angles(order) * math.pi / 2
    return _with_conjugates(-width * np.sin(angles) + 1j * height * np.cos(angles), (-width,) * (order % 2))


def _butterworth(parameters: Parameters) -> Prototype:
    return _prototype(_NO_ZEROS, _ellipse(parameters.order, 1.0, 1.0))


def _butterworth_edges(parameters: Parameters) -> tuple[float, float]:
    return parameters.epsilon_p ** (1 / parameters.order), parameters.epsilon_s ** (1 / parameters.order)


def _chebyshev1(parameters: Parameters) -> Prototype:
    spread = math.asinh(1 / parameters.epsilon_p) / parameters.order
    poles = _ellipse(parameters.order, math.sinh(spread), math.cosh(spread))
    return _prototype(_NO_ZEROS, poles, 0.0 if parameters.order % 2 else parameters.epsilon_p)


def _chebyshev2(parameters: Parameters) -> Prototype:
    spread = math.asinh(parameters.epsilon_s) / parameters.order
    zeros = _with_conjugates(1j / np.cos(_pole_angles(parameters.order) * math.pi / 2))
    return _prototype(zeros, 1 / _ellipse(parameters.order, math.sinh(spread), math.cosh(spread)))


def _chebyshev_transition(parameters: Parameters) -> float:
    return math.cosh(math.acosh(max(1.0, parameters.epsilon_s / parameters.epsilon_p)) / parameters.order)


def _chebyshev_order(selectivity: float, discrimination: float) -> float:
    return math.acosh(discrimination) / math.acosh(selectivity)


def _chebyshev_discrimination(order: int, selectivity: float) -> float:
    return math.cosh(min(order * math.acosh(selectivity), 700.0))


def _elliptic_moduli(parameters: Parameters) -> tuple[Modulus, Modulus]:
    """Ωp/Ωs and εp/εs, which the degree equation ties together."""
    depth = Modulus.of(min(parameters.epsilon_p / parameters.epsilon_s, 1.0))
    return Modulus.with_period_ratio(depth.period_ratio() / parameters.order), depth


def _elliptic(parameters: Parameters) -> Prototype:
    transition, depth = _elliptic_moduli(parameters)
    damping = depth.inverse_imaginary_sn(1 / parameters.epsilon_p) / parameters.order
    angles = _pole_angles(parameters.order)
    zeros = _with_conjugates(1j / transition.cd(angles.astype(np.complex128)) / transition.k)
    *upper, lone = 1j * transition.cd(np.append(angles, 1.0) - 1j * damping)
    poles = _with_conjugates(np.array(upper, dtype=np.complex128), (lone.real,) * (parameters.order % 2))
    return _prototype(zeros, poles, 0.0 if parameters.order % 2 else parameters.epsilon_p)


def _elliptic_order(selectivity: float, discrimination: float) -> float:
    return Modulus.of(1 / discrimination).period_ratio() / Modulus.of(1 / selectivity).period_ratio()


def _elliptic_discrimination(order: int, selectivity: float) -> float:
    return 1 / Modulus.with_period_ratio(order * Modulus.of(1 / selectivity).period_ratio()).k


def _bessel_polynomial(order: int) -> list[int]:
    """The reverse Bessel polynomial, highest power first."""
    return [math.perm(order + k, 2 * k) // (math.factorial(k) << k) for k in range(order + 1)]


@cache
def _bessel_power_series(order: int) -> Floats:
    """log c for 1 / |H|² = 1 + c1 Ω² + c2 Ω⁴ + ..., with a delay of one second. Every c is positive."""
    k = np.arange(1, order + 1)
    return np.cumsum(np.log(2 * (order - k + 1) / (k * (2 * order - k + 1) * (2 * order - 2 * k + 1))))


def _bessel_frequency(order: int, loss: float) -> float:
    """Where the unit-delay filter's loss, as ε, is `loss`. Newton's method is safe: log ε is convex in log Ω."""
    series, powers = _bessel_power_series(order), 2 * np.arange(1, order + 1)
    wanted = 2 * math.log(loss)
    log_frequency = float(((wanted - series) / powers).min())
    for _ in range(50):
        terms = np.exp(series + powers * log_frequency - wanted)
        step = math.log(terms.sum()) * terms.sum() / (terms @ powers)
        log_frequency -= step
        if abs(step) < 1e-10:
            break
    return math.exp(log_frequency)


@cache
def _bessel_poles(order: int) -> Complexes:
    # The roots lie near an arc from -0.66 N to ±jN, and starting there saves most of the search.
    along = (2 * np.arange(order) + 1.001) / order - 1
    guesses = (order + 0.5) * (-0.6627 * (1 - along**2) ** 0.7 + 1j * along * (0.85 + 0.1 * along**2))
    return polynomials.roots(_bessel_polynomial(order), guesses) / _bessel_frequency(order, 1.0)


def _bessel_edges(parameters: Parameters) -> tuple[float, float]:
    cutoff, pass_edge, stop_edge = (_bessel_frequency(parameters.order, loss) for loss in (1.0, *parameters[1:]))
    return pass_edge / cutoff, stop_edge / cutoff


_CHEBYSHEV_FORMULA = "acosh(εs/εp) / acosh(Ωs/Ωp)"

FAMILIES = {
    "butterworth": Family(
        _butterworth,
        _butterworth_edges,
        lambda selectivity, discrimination: math.log(discrimination) / math.log(selectivity),
        "log(εs/εp) / log(Ωs/Ωp)",
    ),
    "chebyshev1": Family(
        _chebyshev1,
        lambda parameters: (1.0, _chebyshev_transition(parameters)),
        _chebyshev_order,
        _CHEBYSHEV_FORMULA,
        _chebyshev_discrimination,
    ),
    "chebyshev2": Family(
        _chebyshev2,
        lambda parameters: (1 / _chebyshev_transition(parameters), 1.0),
        _chebyshev_order,
        _CHEBYSHEV_FORMULA,
        _chebyshev_discrimination,
    ),
    "elliptic": Family(
        _elliptic,
        lambda parameters: (1.0, 1 / _elliptic_moduli(parameters)[0].k),
        _elliptic_order,
        "K(Ωp/Ωs) K'(εp/εs) / (K'(Ωp/Ωs) K(εp/εs))",
        _elliptic_discrimination,
    ),
    "bessel": Family(lambda parameters: _prototype(_NO_ZEROS, _bessel_poles(parameters.order)), _bessel_edges, None),
}
