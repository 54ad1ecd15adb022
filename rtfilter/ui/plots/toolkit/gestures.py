"""What the mouse asks for on a plot. A band's `index` is its filter's place in the preset."""

from dataclasses import dataclass


@dataclass(frozen=True)
class EdgeMoved:
    """`position` is the edge's place among those of `key`."""

    key: str
    position: int
    hertz: float


@dataclass(frozen=True)
class BandMoved:
    """What is None stays as it is, so a band that has not moved at all is only selected."""

    index: int
    hertz: float | None = None
    gain: float | None = None


@dataclass(frozen=True)
class BandNarrowed:
    index: int
    step: int


@dataclass(frozen=True)
class BandAdded:
    hertz: float
    gain: float


@dataclass(frozen=True)
class BandRemoved:
    index: int


@dataclass(frozen=True)
class RootMoved:
    """One of the edited filter's "poles" or "zeros" goes to `place`, give or take `precision`.

    With no `position` it is a new one, and with no `place` it is only selected.
    """

    key: str
    position: int | None
    place: complex | None = None
    precision: float = 0.0


@dataclass(frozen=True)
class RootRemoved:
    key: str
    position: int


Gesture = EdgeMoved | BandMoved | BandNarrowed | BandAdded | BandRemoved | RootMoved | RootRemoved
