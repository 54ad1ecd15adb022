"""Undo and redo."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

from rtfilter.formats.presets.workspace import Workspace

DEPTH = 500


@dataclass(frozen=True)
class History:
    """A run of edits with the same name, such as the nudges of one field, is a single step."""

    present: Workspace
    past: tuple[Workspace, ...] = ()
    future: tuple[Workspace, ...] = ()
    run: Hashable = None

    def before(self, run: Hashable) -> Workspace:
        """The workspace from which an edit of that run is counted."""
        return self.past[-1] if run is not None and run == self.run else self.present

    def record(self, workspace: Workspace, run: Hashable = None) -> "History":
        if workspace == self.present:
            return self
        if run is not None and run == self.run:
            return replace(self, present=workspace)
        return History(workspace, (*self.past, self.present)[-DEPTH:], run=run)

    def navigate(self, workspace: Workspace) -> "History":
        """A change that is no step of its own, such as going to another slot. It ends the run."""
        return replace(self, present=workspace, run=None)

    def undo(self) -> "History":
        return History(self.past[-1], self.past[:-1], (self.present, *self.future)) if self.past else self

    def redo(self) -> "History":
        return History(self.future[0], (*self.past, self.present), self.future[1:]) if self.future else self
