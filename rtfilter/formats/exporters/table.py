"""The table of export formats. Importing it is cheap: a format's writer is loaded when it is used."""

from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from rtfilter.spec.words import parse_word

if TYPE_CHECKING:
    from rtfilter.chain import Chain

EXPORT_FORMAT = 1  # the version that an export states, for whoever imports it again


class Exported(NamedTuple):
    """An exported file's content, with `notes` on what the format could not carry and what else to know."""

    data: bytes
    notes: tuple[str, ...] = ()


class Export(NamedTuple):
    name: str
    description: str
    suffix: str
    binary: bool
    writer: str  # module.function in rtfilter.formats.exporters


_ROWS = (
    Export("csv", "Sections or taps as a table", ".csv", False, "arrays.write_csv"),
    Export("npz", "NumPy arrays", ".npz", True, "arrays.write_npz"),
    Export("mat", "MATLAB or Octave variables", ".mat", True, "arrays.write_mat"),
    Export("python", "A Python module for SciPy", ".py", False, "arrays.write_python"),
    Export("wav", "The impulse response, for a convolver", ".wav", True, "impulse_response.write_wav"),
    Export("apo", "Equalizer APO configuration", ".txt", False, "apo.write_apo"),
    Export("camilladsp", "CamillaDSP filters and pipeline", ".yml", False, "camilladsp.write_camilladsp"),
    Export("sox", "SoX effect arguments", ".txt", False, "sox.write_sox"),
    Export("c", "Self-contained C, in the arithmetic that is heard", ".h", False, "c.write_c"),
    Export("cmsis", "CMSIS-DSP, in the type nearest the quantization", ".h", False, "cmsis.write_cmsis"),
    Export("cmsis-f32", "CMSIS-DSP, 32-bit float", ".h", False, "cmsis.write_f32"),
    Export("cmsis-q15", "CMSIS-DSP, 16-bit fixed point", ".h", False, "cmsis.write_q15"),
    Export("cmsis-q31", "CMSIS-DSP, 32-bit fixed point", ".h", False, "cmsis.write_q31"),
)

EXPORTS = {row.name: row for row in _ROWS}


def export(chain: "Chain", name: str) -> Exported:
    """The whole chain with the preset's gain. Raises RtfilterError if the format cannot hold it."""
    module, function = EXPORTS[parse_word(name, EXPORTS)].writer.split(".")
    exported: Exported = getattr(import_module(f"rtfilter.formats.exporters.{module}"), function)(chain)
    return exported
