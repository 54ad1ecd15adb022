"""``rtfilter presets``: the presets that can be used by name."""

import click


@click.command("presets")
def command() -> None:
    """List the built-in presets and your own.

    Each name can stand wherever a command takes a PRESET.
    """
    from rtfilter.formats.presets.files import list_presets
    from rtfilter.formats.presets.folders import user_presets
    from rtfilter.formats.text import one_line

    entries = list_presets()
    width = max((len(entry.key) for entry in entries), default=0)
    for title, builtin in (("Built in:", True), (f"\nYours, in {user_presets()}:", False)):
        rows = [
            f"  {one_line(entry.key):{width}}  {entry.description or entry.name}"
            for entry in entries
            if entry.builtin == builtin
        ]
        click.echo("\n".join([title, *(rows or ["  none"])]))
