"""A small copy of matplotlib's font.

To embed a font in a PDF, matplotlib cuts the letters that are used out of the whole of DejaVu Sans, which takes
longer than to draw a figure. Out of this copy it is ten times as quick. Other letters still come from the whole.
"""

import io
from contextlib import suppress
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib.font_manager import FontEntry, fontManager

from .._core.files import write_atomic

QUICK_FONT = "msml quick"
_LETTERS = "".join(map(chr, range(0x20, 0x7F))) + "µ°±×·²³¹–−…←→∞Δχ⁺⁻⁰⁴⁵⁶⁷⁸⁹₀₁₂₃₄₅"


@cache
def add_quick_font() -> None:
    """Make the copy known to matplotlib; it is kept in matplotlib's own cache."""
    whole = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
    copy = Path(matplotlib.get_cachedir(), f"msml-{matplotlib.__version__}-{len(_LETTERS)}.ttf")
    if not copy.is_file():
        with suppress(OSError):
            write_atomic(copy, _cut(whole))
    path = copy if copy.is_file() else whole
    fontManager.ttflist.append(FontEntry(fname=str(path), name=QUICK_FONT, size="scalable"))


def _cut(path: Path) -> bytes:
    from fontTools import subset

    options = subset.Options(layout_features=[], hinting=False, name_IDs=["*"], glyph_names=True)
    options.drop_tables += ["GDEF", "GPOS", "GSUB", "MATH", "FFTM", "kern"]
    subsetter, buffer = subset.Subsetter(options), io.BytesIO()
    with subset.load_font(str(path), options, dontLoadGlyphNames=False) as font:
        subsetter.populate(text=_LETTERS)
        subsetter.subset(font)
        font.save(buffer)
    return buffer.getvalue()
