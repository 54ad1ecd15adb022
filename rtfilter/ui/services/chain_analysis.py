"""What analysis and measurement say of a chain, put into words."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from rtfilter.analysis.achieved import achieved_phrases, has_response
from rtfilter.analysis.effects import Effect, quantization_effects
from rtfilter.analysis.figures import Figures, figures
from rtfilter.analysis.naming import filter_name
from rtfilter.analysis.noise import predicted_snr
from rtfilter.analysis.response import decibels
from rtfilter.chain import Chain, Filter
from rtfilter.spec.limits import PROBE_LEVEL
from rtfilter.spec.units import format_hertz

HEARD_CHANNELS = 2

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

        chain, paths = self.chain, [path for _, path in self.chain.signal_paths(HEARD_CHANNELS)]
        measured = [measure_quantization(path) for path in paths]
        limit_cycle = max(each.limit_cycle for each in measured)
        oscillates = any(each.overflow_oscillation for each in measured)
        effects = [effect for each in chain.filters for effect in quantization_effects(each, chain.quantization)]
        if limit_cycle:
            level = float(decibels(limit_cycle))
            effects.insert(0, Effect("limit cycle", f"After the input stops, the output stays at {level:.0f} dBFS."))
        if oscillates:
            effects.insert(0, Effect("overflow oscillation", "After an overload, the output swings on with no input."))
        confirmed = {"limit cycles possible": limit_cycle, "overflow oscillation possible": oscillates}
        effects = [effect for effect in dict.fromkeys(effects) if not confirmed.get(effect.name)]
        snr = _snr([each.snr for each in measured], [predicted_snr(path) for path in paths])
        return replace(self, complete=True, effects=tuple(effects), snr=snr)

    @property
    def sentences(self) -> list[str]:
        """What the user should know, the gravest first."""
        filters = self.chain.filters
        misses = (miss for each in filters for miss in each.verdict.misses)
        return [*misses, *self._chain_notes, *(note for each in filters for note in each.notes)]

    @property
    def _chain_notes(self) -> tuple[str, ...]:
        return (*self.chain.notes, *self.chain.skipped_on(HEARD_CHANNELS))

    def cost(self) -> list[str]:
        """The size, multiplies and delay of the whole chain, as phrases. Two figures are left's and right's."""
        found = dict(zip(self.chain.filters, self.figures, strict=True))
        paths = [path.filters for _, path in self.chain.signal_paths(HEARD_CHANNELS)]
        parts = _cost([[(each, found[each]) for each in path] for path in paths]) if any(paths) else []
        return ["left/right", *parts] if any("/" in part for part in parts) else parts

    def achieved(self, filter: Filter) -> list[str]:
        parts, found = achieved_phrases(filter), self.figures[self.chain.filters.index(filter)]
        if not has_response(filter):
            return parts
        if 0 < len(found.half_power_points) <= 2:
            parts.append("-3 dB at " + " and ".join(format_hertz(hertz, 4) for hertz in found.half_power_points))
        if found.linear_phase_type and filter.order:
            parts.append(f"linear phase, type {_PHASE_TYPES[found.linear_phase_type - 1]}")
        return [*parts, f"{found.alternations} alternations"] if found.alternations else parts

    def sections(self) -> dict[str, list[str]]:
        """The whole analysis, as paragraphs under headings."""
        sections: dict[str, list[str]] = {"The chain": list(self._chain_notes)}
        for (number, each), found in zip(self.chain.numbered(strict=False), self.figures, strict=False):
            peak = [f"peak gain {each.verdict.peak:+z.2f} dB"] if has_response(each) else []
            summary = ", ".join([*_cost([[(each, found)]]), *self.achieved(each), *peak])
            sections[f"{number} {filter_name(each.spec, 'short')}"] = [summary, *each.verdict.misses, *each.notes]
        snr = [f"{self.snr}, for white noise at {PROBE_LEVEL:g} dBFS."] if self.snr else []
        return sections | {"Fixed point": snr + [f"{name.capitalize()}: {message}" for name, message in self.effects]}


def _sides(values: Iterable[object]) -> str:
    """Left's and right's, or the one that they share."""
    return "/".join(dict.fromkeys(map(str, values)))


def _cost(paths: Sequence[Sequence[tuple[Filter, Figures]]]) -> list[str]:
    """A plain delay counts toward the delay, and not toward the size."""
    working = [[found for each, found in path if not each.is_pure_delay] for path in paths]
    if all(len(path) == 1 and path[0].taps for path in working):
        taps = _sides(path[0].taps for path in working)
        size = f"{taps} {'tap' if taps == '1' else 'taps'}"
    else:
        size = f"order {_sides(sum(each.order for each in path) for path in working)}"
    multiplies = _sides(sum(each.multiplies for each in path) for path in working)
    parts = [size, f"{multiplies} {'multiply' if multiplies == '1' else 'multiplies'}"]
    if all(has_response(each) for path in paths for each, _ in path):
        delays = (sum(found.delay_ms for _, found in path) for path in paths)
        parts.append(f"delay {_sides(f'{delay:z.2f}' for delay in delays)} ms")
    return parts


def _snr(measured: Sequence[float | None], predicted: Sequence[float | None]) -> str:
    def text(values: Sequence[float | None]) -> str:
        return _sides("-" if value is None else f"{value:.1f}" for value in values)

    if all(each is None for each in measured):
        return ""
    return f"SNR {text(measured)} dB" + ("" if None in predicted else f" (predicted {text(predicted)})")


def analyse(chain: Chain) -> ChainAnalysis:
    return ChainAnalysis(chain, tuple(map(figures, chain.filters)), complete=not chain.quantization.active)
