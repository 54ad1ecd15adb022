"""``--plot``: a chain's responses on one page, as PNG, SVG or PDF."""

import io
import warnings
from pathlib import Path

from rtfilter.chain import Chain
from rtfilter.errors import RtfilterError
from rtfilter.formats.atomic import check_writable, write_bytes

_SUFFIXES = (".png", ".svg", ".pdf")
_DOTS_AN_INCH = 150
_STYLE = {"font.size": 9, "axes.formatter.useoffset": False, "hatch.linewidth": 0.4}


def write_sheet(chain: Chain, path: str | Path, force: bool = False) -> None:
    suffix = Path(path).suffix.lower()
    if suffix not in _SUFFIXES:
        raise RtfilterError(f"{path}: a plot's name must end in .png, .svg or .pdf")
    check_writable(path, force)
    try:
        import matplotlib.style
    except ImportError:
        raise RtfilterError("plots need Matplotlib; install it with: pip install matplotlib") from None
    from rtfilter.formats.reports.sheet_figure import draw_sheet

    file = io.BytesIO()
    # The user's own Matplotlib settings might send the preset's name through TeX.
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        draw_sheet(chain).savefig(file, format=suffix[1:], dpi=_DOTS_AN_INCH)
    write_bytes(path, file.getvalue(), force)
