"""The source, the volume and how the device is doing."""

from pathlib import PurePath

from textual.content import Content

from rtfilter.analysis.naming import counted
from rtfilter.audio.options import NO_DEVICE
from rtfilter.audio.sources.interference import parse_addition
from rtfilter.formats.text import one_line
from rtfilter.spec.units import format_hertz
from rtfilter.ui.services.sound import Sound
from rtfilter.ui.widgets.text import BAD, KEY, MUTED, WARNING, Text, fitted, performs, spread, styled

_LOAD_STEP = 0.02  # a smaller change is not shown, or an idle screen would be redrawn for ever
_DOT = styled(" · ", MUTED)


class StatusLine(Text):
    DEFAULT_CSS = "StatusLine { height: 1; padding: 0 1; text-wrap: nowrap; }"

    _load = 0.0

    def show_status(self, sound: Sound) -> None:
        width = self.size.width
        source = fitted(one_line(PurePath(sound.source).name), width // 6)
        if kinds := [parse_addition(text).kind for text in sound.options.add]:
            source += f" +{kinds[0] if len(kinds) == 1 else len(kinds)}"
        left = Content.assemble(
            performs(styled(f"♪ {source} ", "bold"), "source"),
            performs(styled(" ◂ ", KEY), "quieter"),
            f"{sound.options.volume:+z.3g} dB",
            performs(styled(" ▸ ", KEY), "louder"),
        )
        if sound.transport is None:
            self.show(spread(left, styled("compiling…" if sound.compiling else "starting…", WARNING), width))
            return
        status, stats = sound.transport.status, sound.transport.stats
        if abs(stats.load - self._load) > max(_LOAD_STEP, self._load / 4) or not self._load:
            self._load = stats.load
        label = "latency " if width >= 100 else ""
        figures = [
            styled(format_hertz(status.sample_rate), MUTED),
            styled(f"{label}{1000 * status.latency:.1f} ms", MUTED),
            styled(f"load {self._load:.0%}", MUTED),
            styled(counted(stats.dropouts, "dropout"), WARNING if stats.dropouts else MUTED),
        ]
        rest = _DOT + _DOT.join(figures)
        name = fitted(
            "silent clock" if status.device == NO_DEVICE else one_line(status.device),
            width - left.cell_length - rest.cell_length,
        )
        device = styled("device lost", BAD) if status.state == "lost" else styled(name)
        self.show(spread(left, performs(device + rest, "devices"), width))
