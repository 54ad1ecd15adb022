"""The table of export formats. Importing it is cheap: a format's writer is loaded when it is used."""

from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from rtfilter.errors import RtfilterError
from rtfilter.spec.filter import channel_name, channels_of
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
    channels: bool = False  # whether it can give each channel its own filters


_ROWS = (
    Export("csv", "Sections or taps as a table", ".csv", False, "arrays.write_csv"),
    Export("npz", "NumPy arrays", ".npz", True, "arrays.write_npz"),
    Export("mat", "MATLAB or Octave variables", ".mat", True, "arrays.write_mat"),
    Export("python", "A Python module for SciPy", ".py", False, "arrays.write_python"),
    Export("wav", "The impulse response, for a convolver", ".wav", True, "impulse_response.write_wav", channels=True),
    Export("apo", "Equalizer APO configuration", ".txt", False, "apo.write_apo", channels=True),
    Export(
        "camilladsp", "CamillaDSP filters and pipeline", ".yml", False, "camilladsp.write_camilladsp", channels=True
    ),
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
    row = EXPORTS[parse_word(name, EXPORTS)]
    notes = _word_length_notes(chain)
    if chain.named_channels and not row.channels:
        notes.append(_channel_note(chain, row.name))
    module, function = row.writer.split(".")
    exported: Exported = getattr(import_module(f"rtfilter.formats.exporters.{module}"), function)(chain)
    return exported._replace(notes=(*exported.notes, *notes))


def _channel_note(chain: "Chain", name: str) -> str:
    """For a format that holds one channel's filters. It can do so only if every channel has them all."""

    for number, each in chain.numbered(strict=False):
        if not all(map(each.runs_on, range(max(2, chain.named_channels)))):
            channels = " and ".join(map(channel_name, sorted(channels_of(each.spec) or ())))
            able = ", ".join(row.name for row in _ROWS if row.channels)
            raise RtfilterError(
                f"the {name} format cannot carry channel, and filter {number} is for {channels} only; "
                f"export one of {able}, or a preset for each channel"
            )
    return "this format has no channels, so the filters are for whichever you run them on"


def _word_length_notes(chain: "Chain") -> list[str]:
    """What the preset's own word length does to the filters that have no tolerances to be judged by."""
    from rtfilter.formats.exporters.measuring import BY_THE_PRESET, departure

    bits, notes = chain.quantization.coefficient_bits, []
    for number, each in chain.numbered(strict=False) if bits else ():
        if each.ideal and each.verdict.stable and each.verdict.meets is None:
            change = departure(each.ideal, each, chain.sample_rate, BY_THE_PRESET)
            notes += [f"with {bits}-bit coefficients, filter {number} {change}"] if change else []
    return notes
