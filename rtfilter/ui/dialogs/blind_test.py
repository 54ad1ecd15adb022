"""The ABX test. It hides the whole workbench, and what it shows is the same whichever slot X is."""

from collections.abc import Callable, Mapping
from typing import ClassVar

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content

from rtfilter.ui.dialogs.dialog import CLOSE, Dialog
from rtfilter.ui.state.abx import BlindTest
from rtfilter.ui.widgets.key_hints import Hint
from rtfilter.ui.widgets.text import CHOSEN, KEY, MUTED, Text, clickable, fitted, styled

_LONGEST_NAME = 50


class BlindTestDialog(Dialog[BlindTest]):
    """`play` is called with "A" or "B" at every switch, even to what already plays. It answers with the ended test."""

    DEFAULT_CSS = "BlindTestDialog { background: $background; & #trial { height: 11; padding-top: 1; } }"
    BINDINGS: ClassVar[list[BindingType]] = [
        *(Binding(f"{letter.lower()},{letter}", f"listen({letter!r})", priority=True) for letter in "ABX"),
        Binding("left", "say('A')", priority=True),
        Binding("right", "say('B')", priority=True),
    ]

    def __init__(self, names: Mapping[str, str], fairness: str, play: Callable[[str], None]) -> None:
        super().__init__(
            "Blind test",
            [
                Hint("a b x", "Listen", "screen.listen('X')"),
                Hint("←", "X is A", "screen.say('A')"),
                Hint("→", "X is B", "screen.say('B')"),
                Hint("esc", "Finish", "screen.close"),
            ],
        )
        self._names, self._fairness, self._play = {**names, "X": "one of the two"}, fairness, play
        self._test = BlindTest.drawn()
        self._heard = "A"
        self._text = Text(id="trial")

    def body(self) -> ComposeResult:
        yield self._text

    def on_mount(self) -> None:
        self.action_listen("A")

    def on_click(self, event: events.Click) -> None:
        event.prevent_default()  # a stray click must not end the test

    def action_listen(self, letter: str) -> None:
        if not self._test.finished:
            self._heard = letter
            self._play(self._test.behind(letter))
            self._show_trial()

    def action_say(self, letter: str) -> None:
        if not self._test.finished:
            self._test = self._test.answered(letter)
            self.action_listen("X")
        if self._test.finished:
            self._show_result()

    def action_close(self) -> None:
        if self._test.finished or not self._test.answers:
            self.answer(self._test if self._test.finished else None)
        else:
            self._test = self._test.stopped()
            self._show_result()

    def _row(self, letter: str) -> Content:
        name = fitted(self._names[letter], _LONGEST_NAME)
        if letter == self._heard:
            row = styled(f" ▸ {letter}  {name:{_LONGEST_NAME}}  playing ", CHOSEN)
        else:
            row = styled(f"   {letter}", KEY) + styled(f"  {name:{_LONGEST_NAME}}")
        return clickable(row, f"screen.listen({letter!r})")

    def _show_trial(self) -> None:
        done, trials = len(self._test.answers), len(self._test.hidden)
        self._text.show(
            styled(f"Trial {done + 1} of {trials}  ", "bold") + styled("●" * done + "○" * (trials - done), MUTED),
            Content(),
            *map(self._row, "ABX"),
            Content(),
            styled("Listen as often as you like, then say which one X is."),
            styled(self._fairness, MUTED),
        )

    def _show_result(self) -> None:
        test = self._test
        marks = ("✓" if answer == truth else "✗" for answer, truth in zip(test.answers, test.hidden, strict=True))
        score, meaning = test.conclusion()
        self._text.show(
            styled(score, "bold"),
            styled(meaning),
            Content(),
            *(styled(f"{letter}  ", KEY) + styled(fitted(self._names[letter], _LONGEST_NAME)) for letter in "AB"),
            Content(),
            styled(f"X was     {' '.join(test.hidden)}"),
            styled(f"You said  {' '.join(test.answers)}"),
            styled(f"          {' '.join(marks)}"),
        )
        self.set_hints([CLOSE])
