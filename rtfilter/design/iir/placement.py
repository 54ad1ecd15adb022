"""Fitting a classical prototype to a spec: the analog band edges, the least order, and where the prototype goes."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from rtfilter.design.iir.frequency_transformations import BandMap
from rtfilter.design.iir.prototypes import FAMILIES, Family, Parameters, epsilon
from rtfilter.design.iir.sections import too_sharp
from rtfilter.errors import SpecError
from rtfilter.spec import limits
from rtfilter.spec.keys import FILTER_KEYS
from rtfilter.spec.rules import derived_tolerance
from rtfilter.spec.target import Target
from rtfilter.spec.units import format_hertz

HALF_POWER = 10 * math.log10(2)  # dB

_ROUNDING = 1e-12


class Placement(NamedTuple):
    band_map: BandMap
    key: str  # "cutoff", "passband" or "stopband": the edge that the prototype is pinned to


@dataclass(frozen=True)
class AnalogSpec:
    """A target's edges as the analog filter must have them. `must_prewarp` overrides ``prewarp = false``."""

    target: Target
    must_prewarp: bool = False

    @property
    def family(self) -> Family:
        return FAMILIES[self.target.spec.method]

    @property
    def poles_per_order(self) -> int:
        """The filter's poles for each of its prototype's: two in a bandpass or bandstop."""
        return 2 if self.target.band in ("bandpass", "bandstop") else 1

    @property
    def highest_order(self) -> int:
        return limits.MAX_ORDER // self.poles_per_order

    @property
    def prewarped(self) -> bool:
        return self.target.spec.transform == "bilinear" and (self.target.spec.prewarp or self.must_prewarp)

    @cached_property
    def edges(self) -> dict[str, tuple[float, ...]]:
        """The `cutoff`, `passband` and `stopband` that were given, in rad/s."""
        rate = self.target.sample_rate
        found = {}
        for key in ("cutoff", "passband", "stopband"):
            if given := getattr(self.target, key):
                angles = [math.pi * edge / rate for edge in given]
                found[key] = tuple(2 * rate * (math.tan(angle) if self.prewarped else angle) for angle in angles)
                if angles[0] < 1e-30 or len(set(found[key])) < len(given):
                    raise too_sharp(key)
        return found

    @property
    def derived(self) -> str | None:
        """The tolerance that the spec leaves to be worked out from its order and edges."""
        return derived_tolerance(self.target.spec.given)

    def parameters(self, order: int) -> Parameters:
        """The prototype of that order with the spec's own tolerances; an edge without one is a half-power point.

        A derived tolerance is the best that the order allows, up to the limit that its key has.
        """
        epsilon_p, epsilon_s = (epsilon(each or HALF_POWER) for each in (self.target.ripple, self.target.attenuation))
        if self.derived == "attenuation":
            epsilon_s = min(epsilon_p * self.discrimination(order), epsilon(FILTER_KEYS["attenuation"].high))
        elif self.derived == "ripple":
            epsilon_p = max(epsilon_s / self.discrimination(order), epsilon(FILTER_KEYS["ripple"].low))
        return Parameters(order, epsilon_p, epsilon_s)

    def discrimination(self, order: int) -> float:
        """The εs/εp that a prototype of this order reaches between the edges."""
        assert self.family.discrimination is not None
        if self.selectivity <= 1 + _ROUNDING:
            key = "stopband" if self.target.method.cutoff_at == "passband" else "passband"
            raise SpecError(f"it leaves no transition band, so the {self.derived} cannot be worked out", key)
        return self.family.discrimination(order, self.selectivity)

    @property
    def band_edge_keys(self) -> tuple[str, ...]:
        """The keys that hold the passband's edges and the stopband's. A cutoff that is such an edge stands for it."""
        replaced = self.target.method.cutoff_at if self.target.cutoff else None
        return tuple("cutoff" if key == replaced else key for key in ("passband", "stopband"))

    def _map_through(self, key: str) -> BandMap:
        assert self.target.band is not None
        return BandMap.through(self.target.band, self.edges[key])

    def _selectivity(self, band_map: BandMap) -> float:
        passband, stopband = (map(band_map.to_prototype, self.edges[key]) for key in self.band_edge_keys)
        return min(stopband) / max(passband)

    @cached_property
    def _best_map(self) -> BandMap:
        """The frequency transformation that needs the least order: the one centred between the two inner edges."""
        if "cutoff" in self.edges:
            return self._map_through("cutoff")
        return self._map_through("stopband" if self.target.band == "bandstop" else "passband")

    @cached_property
    def selectivity(self) -> float:
        """Ωs/Ωp of the lowpass prototype."""
        return max(self._selectivity(self._best_map), 1 + 1e-15)

    def transition(self, parameters: Parameters) -> float:
        """The Ωs/Ωp that this prototype achieves."""
        pass_edge, stop_edge = self.family.edges(parameters)
        return stop_edge / pass_edge

    def fits(self, parameters: Parameters) -> bool:
        return self.transition(parameters) <= self.selectivity * (1 + _ROUNDING)

    def unrounded_order(self) -> float | None:
        """The prototype's order by its family's formula, where there is one."""
        _, epsilon_p, epsilon_s = self.parameters(1)
        return self.family.order(self.selectivity, max(epsilon_s / epsilon_p, 1.0)) if self.family.order else None

    def least_order(self) -> int:
        """The least order of a prototype that meets the tolerances."""
        estimate = self.unrounded_order()
        if estimate is None:
            return self._least_by_trial()
        order = max(1, math.ceil(estimate * (1 - _ROUNDING)))
        if order > self.highest_order:
            sharper = "" if self.target.method.equiripple else ', or use method = "elliptic"'
            raise SpecError(
                f"these tolerances need order {order * self.poles_per_order}, above the limit of {limits.MAX_ORDER}; "
                f"widen the transition band or loosen the tolerances{sharper}",
                "order",
            )
        return order

    def _least_by_trial(self) -> int:
        """Tries every order, since a Bessel filter tends to a Gaussian and past some order grows less sharp again."""
        orders = range(1, self.highest_order + 1)
        for order in orders:
            if self.fits(self.parameters(order)):
                return order
        ratio, order = min((self.transition(self.parameters(order)), order) for order in orders)
        moves = filter(None, (self._move("passband", "stopband", ratio), self._move("stopband", "passband", 1 / ratio)))
        needs = " or ".join(moves) or "a wider transition band"
        raise SpecError(
            f"no order of {self.target.method.title} filter meets these tolerances: the sharpest, order "
            f"{order * self.poles_per_order}, needs {needs}. Move an edge, allow more ripple or use another method",
            "order",
        )

    def _move(self, kept: str, moved: str, prototype_frequency: float) -> str | None:
        """Where one kind of edge would have to be, as a preset gives it; None if that is past half the sample rate."""
        rate, texts = self.target.sample_rate, []
        for edge, was in zip(
            self._map_through(kept).from_prototype(prototype_frequency), getattr(self.target, kept), strict=True
        ):
            hertz = rate / math.pi * (math.atan(edge / (2 * rate)) if self.prewarped else edge / (2 * rate))
            # Rounded away from the edge that stays, so that the figure printed will do.
            step = 10.0 ** math.floor(math.log10(min(hertz, abs(hertz - was), abs(rate / 2 - hertz)) + 1e-300) - 2)
            hertz = step * (math.ceil if hertz > was else math.floor)(hertz / step)
            if not 0 < hertz < rate / 2:
                return None
            texts.append(format_hertz(hertz, 12))
        return f"the {moved} edge{'s' if len(texts) > 1 else ''} at {' and '.join(texts)}"

    @property
    def uses_both_edges(self) -> bool:
        """Whether the passband's edges and the stopband's may both shape the filter."""
        given = self.target.ripple and self.target.attenuation and set(self.edges) == {"passband", "stopband"}
        return self.target.by_tolerance or self.derived is not None or (bool(given) and self.poles_per_order == 2)

    def place(self, parameters: Parameters) -> Placement:
        """Put the prototype on the cutoff, or else so that its loss at a band edge is exactly the tolerance there."""
        if "cutoff" in self.edges:
            return Placement(self._map_through("cutoff"), "cutoff")
        key = self._pinned_key()
        band_map = self._map_through(key)
        # Centred on the pinned edges, both are met exactly. That is given up only where it would miss the others.
        if self.uses_both_edges:
            band_map = band_map if self.transition(parameters) <= self._selectivity(band_map) else self._best_map
        pass_edge, stop_edge = self.family.edges(parameters)
        if key == "passband":
            return Placement(band_map.landing(pass_edge, max(self.edges[key], key=band_map.to_prototype)), key)
        return Placement(band_map.landing(stop_edge, min(self.edges[key], key=band_map.to_prototype)), key)

    def _pinned_key(self) -> str:
        losses = {"passband": self.target.ripple, "stopband": self.target.attenuation}
        for key in (self.target.spec.match, *losses):
            if key in self.edges and losses[key]:
                return key
        if "passband" not in self.edges:
            raise SpecError("missing; say how far down the stopband edge is, or give cutoff instead", "attenuation")
        return "passband"
