"""The verdict, which is always in view: met or missed, size, cost and delay, and what quantizing has done."""

import textwrap
import time

from textual.content import Content

from rtfilter.analysis.naming import counted
from rtfilter.chain import Chain, Filter
from rtfilter.formats.text import one_line
from rtfilter.ui.services.chain_analysis import HEARD_CHANNELS, ChainAnalysis
from rtfilter.ui.services.session import Session
from rtfilter.ui.widgets.text import BAD, GOOD, MUTED, WARNING, Text, packed, performs, progress, styled

_QUICK = 0.2  # seconds for which a design may run before it is shown as running
_DOT = styled(" · ", MUTED)


def _badge(chain: Chain) -> list[Content]:
    verdicts = [each.verdict for _, path in chain.signal_paths(HEARD_CHANNELS) for each in path.filters]
    if not chain.stable:
        return [styled("✗ UNSTABLE, turned down", BAD)]
    if not verdicts:
        return [styled("No filter is on", WARNING)]
    if any(verdict.meets is False for verdict in verdicts):
        return [styled("✗ MISSED", BAD)]
    return [styled("✓ MET", GOOD)] if any(verdict.meets for verdict in verdicts) else []


def _fixed_point(analysis: ChainAnalysis, overflows: int) -> list[Content]:
    quantization = analysis.chain.quantization
    parts = [styled(analysis.snr)] if analysis.snr else []
    if quantization.arithmetic_bits or quantization.signal_bits:
        parts.append(styled(counted(overflows, "overflow"), BAD if overflows else ""))
    return parts + [styled(name, WARNING) for name in dict.fromkeys(effect.name for effect in analysis.effects)]


class VerdictBar(Text):
    """What does not fit is in the details, which a click opens."""

    DEFAULT_CSS = """
    VerdictBar { height: auto; min-height: 2; max-height: 4; padding: 0 1; background: $panel; text-wrap: nowrap; }
    """

    def show_verdict(self, session: Session) -> None:
        outcome, analysis, waited = session.outcome, session.designer.analysis, time.monotonic() - session.asked_at
        if outcome is None and waited > _QUICK:
            rows = [
                styled(progress("Designing", waited), WARNING),
                styled("The last filter plays on." if analysis else "", MUTED),
            ]
        elif outcome and outcome.error:
            plays = "the last good filter plays on" if outcome.chain.filters else "the sound is unfiltered"
            rows = [styled("✗ NOT APPLIED", BAD) + styled(f": {plays}"), *self._wrapped(str(outcome.error), 2)]
        elif outcome and analysis and analysis.chain is outcome.chain:
            rows = self._rows(analysis, session.edited_filter, session.overflows)
        else:
            return
        self.show(*(performs(row.truncate(self.size.width, ellipsis=True), "details") for row in rows))

    def _rows(self, analysis: ChainAnalysis, edited: Filter | None, overflows: int) -> list[Content]:
        first = [*_badge(analysis.chain), *map(styled, analysis.cost())]
        more = [styled(part) for part in analysis.achieved(edited)] if edited else []
        while more and _DOT.join([*first, more[0]]).cell_length <= self.size.width:
            first.append(more.pop(0))
        rows = [_DOT.join(first)]
        if analysis.chain.quantization.active:
            rows += packed(_fixed_point(analysis, overflows), _DOT, self.size.width)
        room = max(self.size.height if self.screen.has_class("-tall") else 2, len(rows))
        rows += self._wrapped(" ".join(analysis.sentences), room - len(rows), WARNING)
        return [*rows, *packed(more, _DOT, self.size.width)][:room]

    def _wrapped(self, text: str, rows: int, style: str = "") -> list[Content]:
        lines = textwrap.wrap(one_line(text), max(self.size.width, 8), max_lines=rows, placeholder="…") if rows else []
        return [styled(line, style) for line in lines]
