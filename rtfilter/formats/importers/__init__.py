"""A reader for each kind of file that can become a preset."""

from typing import NamedTuple

from rtfilter.spec.preset import Preset


class Imported(NamedTuple):
    """A file as a preset, with `notes` on what was left out of it and what had to be assumed."""

    preset: Preset
    notes: tuple[str, ...] = ()
