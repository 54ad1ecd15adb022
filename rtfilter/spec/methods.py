"""The table of methods, which all other code reads. A new method is a row here and a module in `rtfilter.design`."""

from dataclasses import dataclass, replace
from typing import Literal, get_args

from rtfilter.spec import limits

MethodName = Literal[
    "butterworth", "chebyshev1", "chebyshev2", "elliptic", "bessel",
    "window", "frequency-sampling", "equiripple", "least-squares", "moving-average",
    "biquad", "analog", "coefficients",
    "linkwitz-riley", "poles-zeros", "curve", "fitted-eq", "gain", "delay",
]  # fmt: skip
BandName = Literal[
    "lowpass", "highpass", "bandpass", "bandstop", "multiband", "hilbert", "differentiator",
    "peak", "lowshelf", "highshelf", "notch", "allpass",
]  # fmt: skip
# What says where the filter acts. "edges" are both band edges, "centre" is a frequency with a Q, and "points" a curve.
GivenBy = Literal["cutoff", "edges", "length", "centre", "H(s)", "H(z)", "roots", "points", "gain", "time"]
RAW: tuple[GivenBy, ...] = ("H(s)", "H(z)", "roots", "points")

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
    keys: tuple[str, ...]  # those that shape the design, besides `method`, `band`, `channel` and `enabled`
    needs: tuple[str, ...] = ()  # keys without which a design by size is not defined
    searches: bool = False  # whether it can find the smallest filter that meets tolerances
    needs_band: bool = True
    given_by: GivenBy = "cutoff"
    cutoff_at: Literal["passband", "stopband"] | None = None  # the band edge that its cutoff is, if it is one
    offered: tuple[str, ...] = ()  # keys that the form shows even when they are left out
    equiripple: bool = False  # whether its error is levelled over every band, so that no rival is sharper
    max_taps: int = limits.MAX_TAPS
    even_order: bool = False
    defaults: tuple[tuple[str, object], ...] = ()  # where they differ from the key's own
    since_format: int = 1  # the first version of the preset format that has it

    @property
    def size_key(self) -> str | None:
        """The key that says how large the filter is. A biquad's order is only an option."""
        sizes = () if self.given_by == "centre" else ("order", "taps", "sections")
        return next((key for key in sizes if key in self.keys), None)

    @property
    def accepted_keys(self) -> tuple[str, ...]:
        of_bands = ("band", *TOLERANCE_KEYS) if self.bands else ()
        return tuple(dict.fromkeys(("method", *self.keys, *of_bands, "channel", "enabled")))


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
    Method("biquad", "Biquad", "other", "iir.biquad", BIQUAD_BANDS, ("order", "cutoff", "q", "bandwidth", "gain"),
           needs=("cutoff",), given_by="centre"),
    Method("analog", "Analog H(s)", "other", "iir.analog", FOUR_BANDS, ("b", "a", "transform", "prewarp", "cutoff"),
           needs=("b", "a"), needs_band=False, given_by="H(s)", offered=("cutoff",)),
    Method("coefficients", "Coefficients", "other", "iir.coefficients", FOUR_BANDS, ("b", "a", "sos", "response_rate"),
           needs_band=False, given_by="H(z)", offered=("b", "a", "sos")),
    Method("linkwitz-riley", "Linkwitz-Riley", "iir", "iir.linkwitz_riley", FOUR_BANDS[:2], ("order", "cutoff"),
           needs=("order", "cutoff"), even_order=True, since_format=2),
    Method("poles-zeros", "Poles and zeros", "iir", "iir.poles_zeros", FOUR_BANDS,
           ("poles", "zeros", "gain", "normalize", "invert"), needs_band=False, given_by="roots", since_format=2),
    Method("curve", "Curve", "fir", "fir.curve", (), ("points", "taps", "ripple", "phase"), needs=("points",),
           needs_band=False, given_by="points", offered=("taps", "ripple"), defaults=(("phase", "minimum"),),
           since_format=2),
    Method("fitted-eq", "Fitted EQ", "iir", "iir.fitted_eq", (), ("points", "sections"), needs=("points",),
           needs_band=False, given_by="points", since_format=2),
    Method("gain", "Gain", "fir", "fir.gain_and_delay", (), ("gain", "invert"),
           needs_band=False, given_by="gain", since_format=2),
    Method("delay", "Delay", "fir", "fir.gain_and_delay", (), ("delay",), needs=("delay",),
           needs_band=False, given_by="time", since_format=2),
)  # fmt: skip

METHODS: dict[str, Method] = {method.name: method for method in _ROWS}
