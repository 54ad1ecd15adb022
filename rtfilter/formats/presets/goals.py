"""The goal of a lab's step: figures to measure, each with its bounds. A goal is data, and nothing in it is run."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from rtfilter.errors import SpecError
from rtfilter.formats.text import one_line
from rtfilter.spec.keys import Key, plain
from rtfilter.spec.units import Quantity, parse_decibels, parse_frequency, parse_number, to_hertz
from rtfilter.spec.words import known_keys, quoted

MAX_CONDITIONS = 6


class Measure(NamedTuple):
    """A figure, shown and judged to `decimals` places. A goal gives one key from each group of `needs`."""

    unit: str
    decimals: int
    needs: tuple[tuple[str, ...], ...] = ()
    of_audio: bool = False  # whether it depends on the sound that flows, and not only on the filter


MEASURES = {
    "gain": Measure("dB", 1, needs=(("at", "band"),)),
    "ripple": Measure("dB", 2, needs=(("band",),)),
    "peak": Measure("Hz", 0, needs=(("number",),)),
    "width": Measure("octaves", 2),
    "clarity": Measure("%", 0),
    "overshoot": Measure("%", 1),
    "order": Measure("", 0),
    "taps": Measure("", 0),
    "multiplies": Measure("", 0),
    "delay": Measure("ms", 2),
    "coefficient_bits": Measure("", 0),
    "signal_bits": Measure("", 0),
    "tone": Measure("dB", 1, needs=(("at",), ("level",))),
    "limit_cycle": Measure("dBFS", 0),
    "added": Measure("dB", 1),
    "loudness": Measure("dB", 1, of_audio=True),
    "snr": Measure("dB", 1, of_audio=True),
}
_MEASURE = Key("measure", "word", "What is measured", tuple(MEASURES))
_ARGUMENTS = {
    key.name: key
    for key in (
        Key("at", "edges", "The frequencies to measure at", high=32),
        Key("band", "edges", "The two frequencies to measure between", high=2),
        Key("number", "integer", "Which peak, from the lowest", low=1, high=64),
        Key("level", "decibels", "The test tone's peak in dBFS", low=-200, high=0),
    )
}
_BOUNDS = ("at_least", "at_most", "within")


@dataclass(frozen=True)
class Condition:
    """One figure of a goal. `name` is what the screen calls it."""

    measure: str
    name: str
    at_least: float | None = None
    at_most: float | None = None
    at: tuple[Quantity, ...] = ()
    band: tuple[Quantity, ...] = ()
    number: int | None = None
    level: float | None = None

    def margin(self, figure: float) -> float:
        """How far `figure` is inside the bounds; negative if it is outside."""
        above = float("inf") if self.at_least is None else figure - self.at_least
        return above if self.at_most is None else min(above, self.at_most - figure)

    def worst(self, figures: Iterable[float]) -> float:
        """The figure that is furthest from meeting the bounds, rounded as it is shown."""
        return round(min(figures, key=self.margin), MEASURES[self.measure].decimals)


def _bound(key: str, value: object, unit: str) -> float:
    parse = {"dB": parse_decibels, "dBFS": parse_decibels, "Hz": parse_frequency}.get(unit, parse_number)
    try:
        bound = parse(value)
    except SpecError as error:
        raise SpecError(error.reason, key) from None
    if isinstance(bound, str):
        raise SpecError(f"give it in Hz or kHz, not as {quoted(value)}", key)
    return bound


def _bounds(values: Mapping[str, Any], unit: str) -> tuple[float | None, float | None]:
    given = {key: _bound(key, values[key], unit) for key in _BOUNDS if key in values}
    if not given or ("within" in given and len(given) > 1):
        raise SpecError("give at_least, at_most or both; or else within, for so much either side of 0")
    if "within" in given:
        return -abs(given["within"]), abs(given["within"])
    if len(given) == 2 and given["at_least"] > given["at_most"]:
        raise SpecError("is above at_most, so nothing can meet the goal", "at_least")
    return given.get("at_least"), given.get("at_most")


def _arguments(values: Mapping[str, Any], measure: str) -> dict[str, Any]:
    arguments = {name: key.parse(values[name]) for name, key in _ARGUMENTS.items() if name in values}
    needs = MEASURES[measure].needs
    for name in arguments:
        if not any(name in group for group in needs):
            raise SpecError(f"does not apply to {measure}; remove it", name)
    for group in needs:
        if sum(name in arguments for name in group) != 1:
            raise SpecError(f"{measure} needs {'one of ' * (len(group) > 1)}{' and '.join(group)}")
    band = arguments.get("band")
    if band is not None:
        comparable = isinstance(band, tuple) and type(band[0]) is type(band[1])
        if not isinstance(band, tuple) or (comparable and to_hertz(band[0], 1) >= to_hertz(band[1], 1)):
            raise SpecError("expected two frequencies, the lower first, as in [300, 3400]", "band")
    if "at" in arguments and not isinstance(arguments["at"], tuple):
        arguments["at"] = (arguments["at"],)
    return arguments


def _condition(table: object) -> Condition:
    values = known_keys(table, ("measure", "name", *_BOUNDS, *_ARGUMENTS), "a goal")
    if "measure" not in values:
        raise SpecError(f"missing; choose from {', '.join(MEASURES)}", "measure")
    measure = _MEASURE.parse(values["measure"])
    name = values.get("name", measure.replace("_", " "))
    if not isinstance(name, str):
        raise SpecError(f"expected text in quotes, not {quoted(name)}", "name")
    condition = Condition(measure, one_line(name), *_bounds(values, MEASURES[measure].unit))
    return replace(condition, **_arguments(values, measure))


def parse_goal(value: object) -> tuple[Condition, ...]:
    """One table or a list of them, all of which must hold."""
    tables = [value] if isinstance(value, Mapping) else value
    if not isinstance(tables, list):
        raise SpecError(f'expected a table, as in {{measure = "order", at_most = 6}}, not {quoted(value)}', "goal")
    if len(tables) > MAX_CONDITIONS:
        raise SpecError(f"{len(tables)} figures are above the limit of {MAX_CONDITIONS}", "goal")
    conditions = []
    for number, table in enumerate(tables, 1):
        try:
            conditions.append(_condition(table))
        except SpecError as error:
            raise SpecError(str(error), f"goal {number}" if len(tables) > 1 else "goal") from None
    return tuple(conditions)


def goal_tables(goal: Iterable[Condition]) -> list[dict[str, Any]]:
    """The goal as a file holds it."""
    return [{key: plain(value) for key, value in vars(each).items() if value not in (None, ())} for each in goal]
