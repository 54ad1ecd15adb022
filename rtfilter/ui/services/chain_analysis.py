"""What analysis and measurement say of a chain, put into words."""

from dataclasses import dataclass, replace

from rtfilter.analysis.effects import Effect, quantization_effects
from rtfilter.analysis.figures import Figures, figures
from rtfilter.analysis.naming import counted, filter_name
from rtfilter.analysis.noise import predicted_snr
from rtfilter.analysis.response import decibels
from rtfilter.chain import Chain, Filter
from rtfilter.spec.limits import PROBE_LEVEL
from rtfilter.spec.units import format_hertz

_PHASE_TYPES = ("I", "II", "III", "IV")


@dataclass(frozen=True)
class ChainAnalysis:
    """A chain's figures. `effects` and `snr` of quantization take longer: `complete` says whether they are in."""

    chain: Chain
    figures: tuple[Figures, ...]
    complete: bool
    effects: tuple[Effect, ...] = ()
    snr: str = ""

    def completed(self) -> "ChainAnalysis":
        """A copy with the effects of quantization, found by running test signals through the engine."""
        from rtfilter.engine.probe import measure_quantization

        chain, measured = self.chain, measure_quantization(self.chain)
        effects = [effect for each in chain.filters for effect in quantization_effects(each, chain.quantization)]
        if measured.limit_cycle:
            level = float(decibels(measured.limit_cycle))
            effects.insert(0, Effect("limit cycle", f"After the input stops, the output stays at {level:.0f} dBFS."))
        if measured.overflow_oscillation:
            effects.insert(0, Effect("overflow oscillation", "After an overload, the output swings on with no input."))
        confirmed = {
            "limit cycles possible": measured.limit_cycle,
            "overflow oscillation possible": measured.overflow_oscillation,
        }
        effects = [effect for effect in dict.fromkeys(effects) if not confirmed.get(effect.name)]
        return replace(self, complete=True, effects=tuple(effects), snr=_snr(measured.snr, predicted_snr(chain)))

    @property
    def sentences(self) -> list[str]:
        """What the user should know, the gravest first."""
        filters = self.chain.filters
        misses = (miss for each in filters for miss in each.verdict.misses)
        return [*misses, *self.chain.notes, *(note for each in filters for note in each.notes)]

    def cost(self) -> list[str]:
        """The size, multiplies and delay of the whole chain, as phrases."""
        return _cost(self.chain.filters, self.figures) if self.figures else []

    def achieved(self, filter: Filter) -> list[str]:
        verdict, found = filter.verdict, self.figures[self.chain.filters.index(filter)]
        if not verdict.stable:
            return []
        parts = [] if verdict.ripple is None else [f"ripple {verdict.ripple:.3g} dB"]
        parts += [] if verdict.attenuation is None else [f"attenuation {verdict.attenuation:.1f} dB"]
        if 0 < len(found.half_power_points) <= 2:
            parts.append("-3 dB at " + " and ".join(format_hertz(hertz, 4) for hertz in found.half_power_points))
        if found.linear_phase_type:
            parts.append(f"linear phase, type {_PHASE_TYPES[found.linear_phase_type - 1]}")
        return [*parts, f"{found.alternations} alternations"] if found.alternations else parts

    def sections(self) -> dict[str, list[str]]:
        """The whole analysis, as paragraphs under headings."""
        sections: dict[str, list[str]] = {"The chain": list(self.chain.notes)}
        for number, (each, found) in enumerate(zip(self.chain.filters, self.figures, strict=True), 1):
            summary = ", ".join(
                [*_cost((each,), (found,)), *self.achieved(each), f"peak gain {each.verdict.peak:+z.2f} dB"]
            )
            sections[f"{number} {filter_name(each.spec, 'short')}"] = [summary, *each.verdict.misses, *each.notes]
        snr = [f"{self.snr}, for white noise at {PROBE_LEVEL:g} dBFS."] if self.snr else []
        return sections | {"Fixed point": snr + [f"{name.capitalize()}: {message}" for name, message in self.effects]}


def _cost(filters: tuple[Filter, ...], found: tuple[Figures, ...]) -> list[str]:
    taps = found[0].taps if len(found) == 1 else None
    size = counted(taps, "tap") if taps else f"order {sum(each.order for each in found)}"
    parts = [size, counted(sum(each.multiplies for each in found), "multiply", "multiplies")]
    if all(each.verdict.stable for each in filters):
        parts.append(f"delay {sum(each.delay_ms for each in found):z.2f} ms")
    return parts


def _snr(measured: float | None, predicted: float | None) -> str:
    if measured is None:
        return ""
    return f"SNR {measured:.1f} dB" + ("" if predicted is None else f" (predicted {predicted:.1f})")


def analyse(chain: Chain) -> ChainAnalysis:
    return ChainAnalysis(chain, tuple(map(figures, chain.filters)), complete=not chain.quantization.active)
