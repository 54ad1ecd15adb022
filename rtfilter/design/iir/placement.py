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
from rtfilter.spec.target import Target

HALF_POWER = 10 * math.log10(2)  # dB

_ROUNDING = 1e-12


class Placement(NamedTuple):
    band_map: BandMap
    key: str  # "cutoff", "passband" or "stopband": the edge that the prototype is pinned to


@dataclass(frozen=True)
class AnalogSpec:
    """A target's edges as the analog filter must have them."""

    target: Target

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
        return self.target.spec.transform == "bilinear" and self.target.spec.prewarp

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

    def parameters(self, order: int) -> Parameters:
        """The prototype of that order with the spec's own tolerances; an edge without one is a half-power point."""
        return Parameters(
            order, epsilon(self.target.ripple or HALF_POWER), epsilon(self.target.attenuation or HALF_POWER)
        )

    def _map_through(self, key: str) -> BandMap:
        assert self.target.band is not None
        return BandMap.through(self.target.band, self.edges[key])

    def _selectivity(self, band_map: BandMap) -> float:
        passband, stopband = (map(band_map.to_prototype, self.edges[key]) for key in ("passband", "stopband"))
        return min(stopband) / max(passband)

    @cached_property
    def _best_map(self) -> BandMap:
        """The frequency transformation that needs the least order: the one centred between the two inner edges."""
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
        raise SpecError(
            f"no order of {self.target.method.title} filter meets these tolerances: the sharpest, order "
            f"{order * self.poles_per_order}, needs band edges in a ratio of {ratio:.3g}, and these are at "
            f"{self.selectivity:.3g}. Widen the transition band, allow more ripple or use another method",
            "order",
        )

    def place(self, parameters: Parameters) -> Placement:
        """Put the prototype on the cutoff, or else so that its loss at a band edge is exactly the tolerance there."""
        if "cutoff" in self.edges:
            return Placement(self._map_through("cutoff"), "cutoff")
        key = self._pinned_key()
        band_map = self._map_through(key)
        # Centred on the pinned edges, both are met exactly. That is given up only where it would miss the others.
        if len(self.edges) == 2 and self.target.ripple and self.target.attenuation:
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
