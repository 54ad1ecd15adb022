"""What is on the screen."""

from rtfilter.ui.dialogs.picker import Choice, Picker
from rtfilter.ui.dialogs.reading import Reading
from rtfilter.ui.services.session import notices
from rtfilter.ui.widgets.lab_panel import lab_sections
from rtfilter.ui.workbench import Workbench


def step_view(ui: Workbench, step: int) -> None:
    """Where the comparison table is in the plot's place, the first press brings the plot back."""
    if ui.plots.upper.display:
        ui.plots.plot.next_view(step)
    else:
        ui.plots.comparison = None


def show_view(ui: Workbench, view: str) -> None:
    ui.plots.plot.view = view
    if not ui.plots.upper.display:
        ui.plots.comparison = None


async def choose_view(ui: Workbench) -> None:
    rows = [Choice(view, title) for view, title in ui.plots.plot.offered.items()]
    if view := await ui.ask(Picker("View", rows, ui.plots.plot.view)):
        show_view(ui, view)


def other_plot(ui: Workbench) -> None:
    plots = ui.plots
    if plots.lower.display:
        plots.plot = plots.lower if plots.plot is plots.upper else plots.upper
        ui.set_focus(plots.plot)
    else:
        ui.say("A second plot appears in a terminal of 36 rows or more.")


def toggle_overlays(ui: Workbench) -> None:
    ui.plots.overlays = not ui.plots.overlays
    ui.say(f"The other slots' curves are {'shown' if ui.plots.overlays else 'hidden'}.")


def toggle_form(ui: Workbench) -> None:
    ui.side.display = not ui.side.display
    ui.say("" if ui.side.display else "F brings the form back.")


def toggle_notes(ui: Workbench) -> None:
    ui.shows_notes = not ui.shows_notes
    workspace = ui.session.workspace
    ui.say("" if workspace.notes or workspace.steps else "Only a lab has notes: l opens one.")


def toggle_theme(ui: Workbench) -> None:
    ui.app.theme = "textual-light" if ui.app.current_theme.dark else "textual-dark"


async def details(ui: Workbench) -> None:
    """Everything that the rows of the main screen may have cut short."""
    session, comparison = ui.session, ui.plots.comparison
    workspace, outcome, analysis = session.workspace, session.outcome, session.designer.analysis
    sections = {
        "Last message": [ui.messages.last] if ui.messages.last else [],
        "Sound": notices(session.sound),
        "Not applied": [str(outcome.error)] if outcome and outcome.error else [],
        **lab_sections(session),
        "This preset": [workspace.slot.preset.description] if workspace.slot.preset.description else [],
        **(analysis.sections() if analysis else {}),
        "Methods that cannot meet the tolerances": comparison.reasons if comparison else [],
    }
    await ui.ask(Reading("Details", sections))
