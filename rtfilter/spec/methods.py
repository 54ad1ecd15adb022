"""The table of methods, which all other code reads. A new method is a row here and a module in `rtfilter.design`."""

from dataclasses import dataclass, replace
from typing import Literal, get_args

from rtfilter.spec import limits

MethodName = Literal[
    "butterworth", "chebyshev1", "chebyshev2", "elliptic", "bessel",
    "window", "frequency-sampling", "equiripple", "least-squares", "moving-average",
    "biquad", "analog", "coefficients",
]  # fmt: skip
BandName = Literal[
    "lowpass", "highpass", "bandpass", "bandstop", "multiband", "hilbert", "differentiator",
    "peak", "lowshelf", "highshelf", "notch", "allpass",
]  # fmt: skip
# What says where the filter acts: a cutoff, both band edges, its length, a centre and a Q, H(s), or H(z).
GivenBy = Literal["cutoff", "edges", "length", "centre", "H(s)", "H(z)"]
RAW: tuple[GivenBy, ...] = ("H(s)", "H(z)")

ALL_BANDS: tuple[BandName, ...] = get_args(BandName)
FOUR_BANDS: tuple[BandName, ...] = ("lowpass", "highpass", "bandpass", "bandstop")
FIR_BANDS: tuple[BandName, ...] = (*FOUR_BANDS, "multiband", "hilbert", "differentiator")
GAIN_BANDS: tuple[BandName, ...] = ("peak", "lowshelf", "highshelf")
BIQUAD_BANDS: tuple[BandName, ...] = (*FOUR_BANDS, *GAIN_BANDS, "notch", "allpass")

# Any method may be measured against these, whether or not it can be designed from them.
TOLERANCE_KEYS = ("passband", "stopband", "ripple", "attenuation")


@dataclass(frozen=True)
class Method:
    name: MethodName
    title: str
    family: Literal["iir", "fir", "other"]
    module: str  # in rtfilter.design, with design(target, cancel) -> Design
    bands: tuple[BandName, ...]
    keys: tuple[str, ...]  # those that shape the design, besides `method`, `band` and `enabled`
    needs: tuple[str, ...] = ()  # keys without which a design by size is not defined
    searches: bool = False  # whether it can find the smallest filter that meets tolerances
    needs_band: bool = True
    given_by: GivenBy = "cutoff"
    cutoff_at: Literal["passband", "stopband"] | None = None  # the band edge that its cutoff is, if it is one
    offered: tuple[str, ...] = ()  # keys that the form shows even when they are left out
    equiripple: bool = False  # whether its error is levelled over every band, so that no rival is sharper
    max_taps: int = limits.MAX_TAPS

    @property
    def size_key(self) -> str | None:
        return next((key for key in ("order", "taps") if key in self.keys), None)

    @property
    def accepted_keys(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(("method", "band", *self.keys, *TOLERANCE_KEYS, "enabled")))


def _classic(name: MethodName, title: str, *needs: str) -> Method:
    keys = ("order", "cutoff", *TOLERANCE_KEYS, "transform", "prewarp", "match")
    return Method(name, title, "iir", "iir.classic", FOUR_BANDS, keys, needs, searches=True)


def _fir(name: MethodName, title: str, *keys: str) -> Method:
    keys = ("taps", "cutoff", *TOLERANCE_KEYS, "bands", *keys, "phase")
    return Method(name, title, "fir", f"fir.{name.replace('-', '_')}", FIR_BANDS, keys, searches=True)


_ROWS = (
    _classic("butterworth", "Butterworth"),
    replace(_classic("chebyshev1", "Chebyshev I", "ripple"), cutoff_at="passband"),
    replace(_classic("chebyshev2", "Chebyshev II", "attenuation"), cutoff_at="stopband"),
    replace(_classic("elliptic", "Elliptic", "ripple", "attenuation"), cutoff_at="passband", equiripple=True),
    _classic("bessel", "Bessel"),
    _fir("window", "Window", "window", "beta", "sidelobe", "normalize"),
    replace(_fir("frequency-sampling", "Frequency sampling", "samples", "transition_samples", "grid"),
            offered=("samples",)),
    replace(_fir("equiripple", "Equiripple"), given_by="edges", max_taps=limits.MAX_SOLVED_TAPS, equiripple=True),
    replace(_fir("least-squares", "Least squares"), given_by="edges", max_taps=limits.MAX_SOLVED_TAPS),
    Method("moving-average", "Moving average", "fir", "fir.moving_average", ("lowpass",),
           ("taps", "cutoff", *TOLERANCE_KEYS, "phase"), searches=True, needs_band=False, given_by="length"),
    Method("biquad", "Biquad", "other", "iir.biquad", BIQUAD_BANDS, ("cutoff", "q", "gain"),
           needs=("cutoff",), given_by="centre"),
    Method("analog", "Analog H(s)", "other", "iir.analog", FOUR_BANDS, ("b", "a", "transform", "prewarp", "cutoff"),
           needs=("b", "a"), needs_band=False, given_by="H(s)", offered=("cutoff",)),
    Method("coefficients", "Coefficients", "other", "iir.coefficients", FOUR_BANDS, ("b", "a", "sos"),
           needs_band=False, given_by="H(z)", offered=("b", "a", "sos")),
)  # fmt: skip

METHODS: dict[str, Method] = {method.name: method for method in _ROWS}
