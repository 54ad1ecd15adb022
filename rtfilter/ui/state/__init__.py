"""What the workbench holds and how it changes: pure functions of immutable values, with no screen and no thread."""
