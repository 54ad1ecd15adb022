"""Frequency transformations: from a lowpass prototype with its cutoff at 1 rad/s to any of the four bands."""

import math
from typing import NamedTuple

import numpy as np

from rtfilter.chain import Complexes, Prototype
from rtfilter.spec.methods import BandName


class BandMap(NamedTuple):
    """Where a prototype is put, in rad/s. A lowpass or highpass has a `centre` of 0, and its cutoff as its `width`."""

    band: BandName
    centre: float
    width: float

    @classmethod
    def through(cls, band: BandName, edges: tuple[float, ...]) -> "BandMap":
        """The map that puts the prototype's 1 rad/s on each of these edges."""
        if len(edges) == 1:
            return cls(band, 0.0, edges[0])
        return cls(band, math.sqrt(edges[0]) * math.sqrt(edges[1]), edges[1] - edges[0])

    @property
    def inverted(self) -> bool:
        """Whether the prototype's stopband, not its passband, lands on the centre."""
        return self.band in ("highpass", "bandstop")

    def to_prototype(self, frequency: float) -> float:
        """The prototype's frequency that lands on this one."""
        offset = max(abs(frequency - self.centre) * (1 + self.centre / frequency) / self.width, 1e-300)
        return 1 / offset if self.inverted else offset

    def from_prototype(self, frequency: float) -> tuple[float, ...]:
        """The one frequency, or the two, on which this one of the prototype's lands."""
        width = self.width / frequency if self.inverted else self.width * frequency
        if not self.centre:
            return (width,)
        upper = width / 2 + math.hypot(width / 2, self.centre)
        return self.centre**2 / upper, upper

    def landing(self, prototype_frequency: float, frequency: float) -> "BandMap":
        """The map with the same centre that puts `prototype_frequency` on `frequency`."""
        stretch = self.to_prototype(frequency) / prototype_frequency
        return self._replace(width=self.width / stretch if self.inverted else self.width * stretch)

    @property
    def substitution(self) -> str:
        if not self.centre:
            sides = ["s", f"{self.width:.6g}"]
        else:
            sides = [f"(s² + {self.centre:.6g}²)", f"({self.width:.6g} s)"]
        return "s → " + " / ".join(sides[::-1] if self.inverted else sides)

    def apply(self, lowpass: Prototype) -> Prototype:
        zeros, poles, log_gain, _ = lowpass
        excess = len(poles) - len(zeros)
        if self.inverted:
            log_gain += float(np.log(np.abs(zeros)).sum() - np.log(np.abs(poles)).sum())
            zeros, poles, excess = np.append(1 / zeros, np.zeros(excess)), 1 / poles, 0
        zeros, poles, log_gain = zeros * self.width, poles * self.width, log_gain + excess * math.log(self.width)
        if self.centre:
            zeros, poles = np.append(self._split(zeros), np.zeros(excess)), self._split(poles)
        return Prototype(zeros, poles, log_gain)

    def _split(self, roots: Complexes) -> Complexes:
        """The two solutions of s + centre² / s = root for each root, keeping conjugates exact."""
        half = roots[roots.imag >= 0] / (2 * self.centre)
        spread = np.sqrt((half - 1) * (half + 1))
        # The smaller solution comes from the product of the two, since a difference would cancel in a wide band.
        larger = np.where((half.conj() * spread).real >= 0, half + spread, half - spread)
        lone = half.imag == 0
        smaller = np.where(lone & (larger.imag != 0), larger.conj(), 1 / larger)
        both = np.concatenate([larger, smaller])
        return np.asarray(self.centre * np.concatenate([both, both[~np.tile(lone, 2)].conj()]))
