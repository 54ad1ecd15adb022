"""The steps of a lab: what each one says, sets and asks for."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Literal

from rtfilter.audio.options import SOURCES
from rtfilter.audio.sources.interference import check_additions, parse_addition
from rtfilter.errors import SpecError
from rtfilter.formats.presets.goals import Condition, goal_tables, parse_goal
from rtfilter.formats.text import one_line
from rtfilter.spec.keys import SAMPLE_RATE, Key, plain
from rtfilter.spec.preset import checked_text
from rtfilter.spec.words import find_word, known_keys

MAX_STEPS = 99
SLOT_COUNT = 9

Listen = Literal["output", "removed", "error"]
LISTEN = Key("listen", "word", "Output, what is removed, or the rounding error", ("output", "removed", "error"))

_SLOT = Key("slot", "integer", "The slot that plays", low=1, high=SLOT_COUNT)
_RESAMPLE = replace(SAMPLE_RATE, name="resample", low=500)


@dataclass(frozen=True)
class LabStep:
    """Apart from `text` and `goal`, a value holds until a later step changes it. None leaves it as it is."""

    text: str = ""
    goal: tuple[Condition, ...] = ()
    slot: int | None = None  # from 1
    source: str | None = None
    add: tuple[str, ...] | None = None
    view: str | None = None
    lower_view: str | None = None
    listen: Listen | None = None
    resample: float | None = None  # the rate in Hz at which the output is sampled; 0 for not at all

    @property
    def settings(self) -> dict[str, Any]:
        """The values that this step sets."""
        return {key: value for key, value in vars(self).items() if value is not None and key not in ("text", "goal")}


def step_in_full(steps: Sequence[LabStep], index: int) -> LabStep:
    """The step, with the values that it inherits from those before. With no steps, it is an empty one."""
    inherited = {key: value for step in steps[: index + 1] for key, value in step.settings.items()}
    return replace(steps[index], **inherited) if steps else LabStep()


def changes_between(steps: Sequence[LabStep], start: int, end: int) -> LabStep:
    """What to set on going from one step to another: what that one names, and what differs between the two.

    Whatever else the student has changed stays as it is.
    """
    before, after = step_in_full(steps, start).settings, step_in_full(steps, end).settings
    return replace(steps[end], **{key: value for key, value in after.items() if before.get(key) != value})


def paragraphs(text: str) -> str:
    """`text` without blank lines or control characters."""
    return "\n".join(filter(None, map(one_line, text.splitlines())))


def parse_additions(value: object) -> tuple[str, ...]:
    """One ``KIND[:HZ][@DBFS]`` or a list of them. An empty list or text, or "none", adds nothing."""
    texts: Sequence[Any] = value if isinstance(value, list | tuple) else [value]
    additions = [parse_addition(text) for text in texts if text != "" and not find_word(text, ["none"])]
    check_additions(additions)
    return tuple(map(str, additions))


def _step(table: object, locate: Callable[[str], str]) -> LabStep:
    values = known_keys(table, [field.name for field in fields(LabStep)], "a step")
    for key in ("text", "source", "view", "lower_view"):
        if not checked_text(key, values.get(key, "")).strip():
            values.pop(key, None)
    if "text" not in values:
        raise SpecError("missing; say what to do and what to listen for", "text")
    parsers: dict[str, Callable[[Any], object]] = {
        "text": paragraphs,
        "goal": parse_goal,
        "slot": _SLOT.parse,
        "source": lambda name: find_word(name, SOURCES) or locate(name),
        "add": parse_additions,
        "listen": LISTEN.parse,
        "resample": lambda rate: _RESAMPLE.parse(rate) if rate != 0 else 0,
    }
    parsed: dict[str, Any] = {key: parsers.get(key, str)(value) for key, value in values.items()}
    return LabStep(**parsed)


def parse_steps(tables: object, locate: Callable[[str], str] = str) -> tuple[LabStep, ...]:
    """The ``[[step]]`` tables. `locate` gives the path of a source that is a file."""
    tables = [tables] if isinstance(tables, Mapping) else tables
    if not isinstance(tables, list):
        raise SpecError("each is a table of keys under a [[step]] line", "step")
    if len(tables) > MAX_STEPS:
        raise SpecError(f"{len(tables)} steps are above the limit of {MAX_STEPS}", "step")
    steps = []
    for number, table in enumerate(tables, 1):
        try:
            steps.append(_step(table, locate))
        except SpecError as error:
            raise SpecError(f"step {number}: {error}") from None
    return tuple(steps)


def step_table(step: LabStep) -> dict[str, Any]:
    """The step as a file holds it."""
    goal = {"goal": goal_tables(step.goal)} if step.goal else {}
    return {"text": step.text, **{key: plain(value) for key, value in step.settings.items()}, **goal}
