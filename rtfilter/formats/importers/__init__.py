"""A reader for each kind of file that can become a preset."""

from typing import NamedTuple

from rtfilter.spec.preset import Preset


class Imported(NamedTuple):
    """`notes` say what was left out of the file, and what had to be assumed about it."""

    preset: Preset
    notes: tuple[str, ...] = ()
