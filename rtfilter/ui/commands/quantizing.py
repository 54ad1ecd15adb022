"""The three fixed-point toggles, their word lengths, and whether the coefficients are optimized."""

from rtfilter.spec.keys import QUANTIZATION_KEYS
from rtfilter.ui.state import edits
from rtfilter.ui.state.fields import BITS_KEYS, Field
from rtfilter.ui.state.values import USUAL_BITS
from rtfilter.ui.workbench import Workbench


def _bits(ui: Workbench, key: str) -> int | None:
    bits: int | None = getattr(ui.session.workspace.slot.preset.quantization, key)
    return bits


def _set_bits(ui: Workbench, key: str, bits: int | None, run: str | None = None) -> None:
    session = ui.session
    session.word_lengths.pop(key, None)
    session.word_lengths[key] = bits or _bits(ui, key) or USUAL_BITS[key]
    session.edit(edits.with_quantization(session.workspace, **{key: bits}), run)
    field = Field("quantization", QUANTIZATION_KEYS[key], bits)
    ui.say(f"{field.label}: {field.text}." + (" - and + change the bits; e plays the error alone." if bits else ""))


def toggle(ui: Workbench, key: str) -> None:
    """It comes back on with the word length that it last had."""
    _set_bits(ui, key, None if _bits(ui, key) else ui.session.word_lengths.get(key, USUAL_BITS[key]))


def step_bits(ui: Workbench, step: int) -> None:
    """Of the toggles that are on: the one under the cursor, else the last one used. With none on, it turns one on."""
    order = (ui.form.field.key.name, *reversed(ui.session.word_lengths), *BITS_KEYS)
    for key in order:
        if key in BITS_KEYS and (bits := _bits(ui, key)):
            limits = QUANTIZATION_KEYS[key]
            _set_bits(ui, key, int(min(max(bits + step, limits.low), limits.high)), run=key)
            return
    toggle(ui, next(key for key in order if key in BITS_KEYS))


def toggle_optimize(ui: Workbench) -> None:
    """Between plain rounding and coefficients chosen for the word length. With none set, it sets one."""
    session, key = ui.session, "coefficient_bits"
    rounded = _bits(ui, key)
    bits = rounded or session.word_lengths.get(key, USUAL_BITS[key])
    optimize = not (rounded and session.workspace.slot.preset.quantization.optimize)
    session.edit(edits.with_quantization(session.workspace, coefficient_bits=bits, optimize=optimize))
    ui.say(f"Coefficients: {bits} bits, {'optimized' if optimize else 'plainly rounded'}.")
