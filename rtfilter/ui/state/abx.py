"""A blind ABX test and its statistics."""

import math
import random
from dataclasses import dataclass, replace

TRIALS = 16
SIGNIFICANT = 0.05


def p_value(right: int, trials: int) -> float:
    """The chance of at least that many right answers by guessing: the one-sided binomial test."""
    return sum(math.comb(trials, count) for count in range(right, trials + 1)) / (1 << trials)


@dataclass(frozen=True)
class BlindTest:
    """`hidden` says which of "A" and "B" X is in each trial."""

    hidden: tuple[str, ...]
    answers: tuple[str, ...] = ()

    @classmethod
    def drawn(cls) -> "BlindTest":
        # Each trial is its own coin toss: a balanced list would let the last answers be worked out.
        return cls(tuple(random.SystemRandom().choices("AB", k=TRIALS)))

    @property
    def finished(self) -> bool:
        return len(self.answers) == len(self.hidden)

    @property
    def right(self) -> int:
        return sum(answer == truth for answer, truth in zip(self.answers, self.hidden, strict=False))

    def behind(self, letter: str) -> str:
        """What plays in this trial for "A", "B" or "X"."""
        return self.hidden[len(self.answers)] if letter == "X" else letter

    def answered(self, letter: str) -> "BlindTest":
        return replace(self, answers=(*self.answers, letter))

    def stopped(self) -> "BlindTest":
        return replace(self, hidden=self.hidden[: len(self.answers)])

    def conclusion(self) -> tuple[str, str]:
        """The score with its p-value, and what that means."""
        chance = p_value(self.right, len(self.answers))
        score = f"{self.right} of {len(self.answers)} right, p = {chance:.2g}"
        if chance >= SIGNIFICANT:
            return score, "Guessing does as well often enough: no difference was shown."
        if len(self.answers) < TRIALS:
            return score, f"Better than guessing, but stopping early flatters p: do all {TRIALS} trials."
        return score, "Guessing rarely does as well: you can hear the difference."
