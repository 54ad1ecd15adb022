"""The bands of an equalizer, as they are added and moved by hand."""

from rtfilter.chain import Filter
from rtfilter.errors import SpecError
from rtfilter.formats.presets.workspace import Workspace
from rtfilter.spec import rules
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.keys import FILTER_KEYS
from rtfilter.spec.methods import METHODS
from rtfilter.spec.target import quality, resolve
from rtfilter.ui.state import edits, nudging

MOST_BOOST, MOST_CUT = 18.0, -30.0  # dB, by dragging
_MOST_ADDED_BOOST = 12.0
_RESONANT_BANDS = ("lowpass", "highpass", "lowshelf", "highshelf")  # their peak grows with Q
_MOST_RESONANCE = 8.0  # the Q that the wheel stops at for those, which is a peak of 18 dB


def is_band(spec: FilterSpec) -> bool:
    """Whether the filter is set by one frequency and a Q, and so has a handle."""
    return METHODS[spec.method].given_by == "centre" and not isinstance(spec.cutoff, tuple)


def dragged_band(spec: FilterSpec, hertz: float | None, gain: float | None, sample_rate: float) -> FilterSpec:
    """The band at that frequency and gain; None leaves either as it is. A slip of the mouse cannot boost it far."""
    if hertz is not None:
        spec = spec.replace(cutoff=nudging.in_unit_of(spec.given["cutoff"], hertz, sample_rate))
    if gain is not None:
        spec = spec.replace(gain=min(max(gain, min(MOST_CUT, spec.gain)), max(MOST_BOOST, spec.gain)))
    return spec


def narrowed_band(spec: FilterSpec, step: int, sample_rate: float) -> FilterSpec:
    """The band a step narrower (`step` 1) or wider (-1), by its Q or its bandwidth."""
    if "q" not in rules.shaping_keys(spec.given) and spec.bandwidth is None:
        raise SpecError("a first-order filter has none", "q")
    key = FILTER_KEYS["q" if spec.bandwidth is None else "bandwidth"]
    value = nudging.along_log_scale(getattr(spec, key.name), step if key.name == "q" else -step, fine=False)
    moved = spec.replace(**{key.name: value}) if key.low <= value <= key.high else spec
    too_sharp = spec.band in _RESONANT_BANDS and step > 0 and quality(resolve(moved, sample_rate)) > _MOST_RESONANCE
    return spec if too_sharp else moved


def add_band(workspace: Workspace, hertz: float, gain: float, sample_rate: float) -> Workspace:
    return edits.add_filter(workspace, sample_rate, hertz, min(max(gain, MOST_CUT), _MOST_ADDED_BOOST))


def unpacked(workspace: Workspace, designed: Filter | None) -> Workspace:
    """The selected fitted equalizer gives way to its bands, as ordinary biquads that sound the same."""
    from rtfilter.design.iir.fitted_eq import fitted_bands

    if designed is None:
        raise SpecError("it has no bands until it is switched on and fitted", "method")
    bands, gain = fitted_bands(designed.target)
    filters, place, channel = list(workspace.slot.preset.filters), workspace.slot.selected, designed.spec.channel
    if channel is None:
        filters[place : place + 1] = bands
        return edits.with_preset(workspace, filters=filters, gain=round(workspace.slot.preset.gain + gain, 9))
    filters[place : place + 1] = [*bands, FilterSpec(method="gain", gain=gain, channel=channel)]
    return edits.with_preset(workspace, filters=filters)
