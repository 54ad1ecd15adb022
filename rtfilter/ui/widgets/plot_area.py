"""The plots: one on a short screen and two on a tall one, or the comparison table in the place of the last."""

from typing import TYPE_CHECKING

from textual import events
from textual.app import ComposeResult
from textual.containers import Vertical

from rtfilter.formats.presets.workspace import Settings
from rtfilter.ui.plots.panel import VIEWS, PlotPanel
from rtfilter.ui.plots.toolkit.picture import Scene
from rtfilter.ui.services.session import Session
from rtfilter.ui.state.edits import slot_name
from rtfilter.ui.state.fields import Field
from rtfilter.ui.state.roots import ROOT_KEYS
from rtfilter.ui.widgets.comparison_table import Comparison, ComparisonTable
from rtfilter.ui.widgets.form import Form

if TYPE_CHECKING:
    from rtfilter.audio.transport import Transport


def _scene(session: Session, with_overlays: bool, field: Field) -> Scene | None:
    """The chain that is heard, even while its slot's next one is being designed."""
    playing, workspace = session.designer.playing, session.shown
    if playing is None or playing.number not in workspace.filled:
        return None
    slot, design = workspace.filled[playing.number], playing.design
    specs = design.preset.filters
    enabled = slot.selected < len(specs) and specs[slot.selected].enabled
    index = sum(spec.enabled for spec in specs[: slot.selected]) if enabled else None
    labels = {number: f"{number + 1} {slot_name(each)}" for number, each in workspace.filled.items()}
    chains = {number: session.chain_of(number) for number in labels if with_overlays and number != playing.number}
    overlays = tuple((labels[number], chain) for number, chain in chains.items() if chain)
    root = (field.scope, field.position) if field.scope in ROOT_KEYS and field.position is not None else None
    return Scene(design, index, labels[playing.number], overlays, root)


class PlotArea(Vertical):
    """`plot` is the one that the keys act on."""

    DEFAULT_CSS = "PlotArea #upper { height: 4fr; } PlotArea #lower { height: 3fr; }"

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self.upper, self.lower = PlotPanel(id="upper"), PlotPanel(id="lower")
        self.plot = self.upper
        self.table = ComparisonTable()
        self.comparison: Comparison | None = None
        self.overlays = True
        self._scene: Scene | None = None
        self._transport: Transport | None = None
        self.set_views(settings)

    def compose(self) -> ComposeResult:
        yield from (self.upper, self.lower, self.table)

    def set_views(self, settings: Settings) -> None:
        self.upper.view = settings.view if settings.view in VIEWS else "magnitude"
        self.lower.view = settings.lower_view if settings.lower_view in VIEWS else "spectrum"

    def show_session(self, session: Session, covered: bool) -> None:
        workspace, comparison, tall = session.shown, self.comparison, self.screen.has_class("-tall")
        if comparison and not any(comparison.holds(workspace, number) for number in range(len(comparison.presets))):
            comparison = self.comparison = None
        self.table.display = comparison is not None
        self.upper.display = tall or comparison is None
        self.lower.display = tall and comparison is None
        if not self.lower.display:
            self.plot = self.upper
        if comparison:
            self.table.show_comparison(comparison, workspace)
        scene, transport = _scene(session, self.overlays, self.screen.query_one(Form).field), session.sound.transport
        for panel in (self.upper, self.lower):
            panel.paused = covered
            if scene and scene != self._scene:
                panel.show(scene)
            if transport is not self._transport:
                panel.set_audio(transport)
        self._scene, self._transport = scene or self._scene, transport

    def on_descendant_focus(self, event: events.DescendantFocus) -> None:
        if isinstance(event.widget, PlotPanel):
            self.plot = event.widget
