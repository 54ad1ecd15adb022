"""What is on the screen."""

from rtfilter.ui.dialogs.picker import Choice, Picker
from rtfilter.ui.dialogs.reading import Reading
from rtfilter.ui.plots.panel import VIEWS
from rtfilter.ui.services.status_flags import notices
from rtfilter.ui.workbench import Workbench


def step_view(bench: Workbench, step: int) -> None:
    """Where the comparison table is in the plot's place, the first press brings the plot back."""
    if bench.plots.upper.display:
        bench.plots.plot.next_view(step)
    else:
        bench.plots.comparison = None


def show_view(bench: Workbench, view: str) -> None:
    bench.plots.plot.view = view
    if not bench.plots.upper.display:
        bench.plots.comparison = None


async def choose_view(bench: Workbench) -> None:
    rows = [Choice(view, title) for view, title in VIEWS.items()]
    if view := await bench.ask(Picker("View", rows, bench.plots.plot.view)):
        show_view(bench, view)


def other_plot(bench: Workbench) -> None:
    plots = bench.plots
    if plots.lower.display:
        plots.plot = plots.lower if plots.plot is plots.upper else plots.upper
        bench.set_focus(plots.plot)
    else:
        bench.say("A second plot appears in a terminal of 36 rows or more.")


def toggle_overlays(bench: Workbench) -> None:
    bench.plots.overlays = not bench.plots.overlays
    bench.say(f"The other slots' curves are {'shown' if bench.plots.overlays else 'hidden'}.")


def toggle_form(bench: Workbench) -> None:
    bench.side.display = not bench.side.display
    bench.say("" if bench.side.display else "F brings the form back.")


def toggle_notes(bench: Workbench) -> None:
    bench.shows_notes = not bench.shows_notes
    bench.say("" if bench.session.workspace.notes else "Only a lab has notes: l opens one.")


def toggle_theme(bench: Workbench) -> None:
    bench.app.theme = "textual-light" if bench.app.current_theme.dark else "textual-dark"


async def details(bench: Workbench) -> None:
    """Everything that the rows of the main screen may have cut short."""
    session, comparison = bench.session, bench.plots.comparison
    workspace, outcome, analysis = session.workspace, session.outcome, session.designer.analysis
    sections = {
        "Last message": [bench.messages.last] * bool(bench.messages.last),
        "Sound": notices(session.sound),
        "Not applied": [str(outcome.error)] if outcome and outcome.error else [],
        workspace.title: workspace.notes.splitlines(),
        "This preset": [workspace.slot.preset.description] * bool(workspace.slot.preset.description),
        **(analysis.sections() if analysis else {}),
        "Methods that cannot meet the tolerances": comparison.reasons if comparison else [],
    }
    await bench.ask(Reading("Details", sections))
