"""Keeping a user's names legible in figures, whatever their script."""

from collections.abc import Callable
from typing import Any

from anyascii import anyascii
from matplotlib import font_manager, ticker
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

_OWN_FONT = "DejaVu Sans"


def make_legible(figure: Figure) -> bool:
    """Borrow missing letters from the machine's fonts, or else write them in Latin letters.

    Says whether any had to be rewritten.
    """
    axes = [axis for panel in figure.axes for axis in (panel.xaxis, panel.yaxis)]
    # Asking for the labels fills them in.
    labels = {axis: "".join(t.get_text() for t in axis.get_majorticklabels()) for axis in axes}
    texts = figure.findobj(Text)
    letters = {c for text in texts for c in text.get_text() if c.isprintable()}
    lacking = letters - _held(font_manager.findfont(_OWN_FONT), letters)
    if not lacking:
        return False
    families, lacking = _borrow(lacking)

    def latin(words: str) -> str:
        return "".join(anyascii(c) if c in lacking else c for c in words)

    for text in texts:
        text.set(fontfamily=[_OWN_FONT, *families], text=latin(text.get_text()))
    for axis, shown in labels.items():
        if lacking.intersection(shown):
            axis.set_major_formatter(_rewriting(axis.get_major_formatter(), latin))
    return bool(lacking)


def _held(path: str, letters: set[str]) -> set[str]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        return set()
    # Colour emoji fonts have no outlines, and cannot be drawn.
    return {c for c in letters if font.scalable and font.get_char_index(ord(c))}


def _borrow(letters: set[str]) -> tuple[list[str], set[str]]:
    """Font families that hold these letters, and the letters that none holds."""
    families = []
    # Matplotlib's own list of fonts is made once, and misses any that were installed since.
    paths = font_manager.findSystemFonts()
    for path in sorted(paths, key=lambda p: ("Sans" not in p, "Regular" not in p, p)):
        if found := _held(path, letters):
            font_manager.fontManager.addfont(path)
            families.append(FT2Font(path).family_name)
            letters = letters - found
        if not letters:
            break
    return families, letters


def _rewriting(formatter: Any, rewrite: Callable[[str], str]) -> ticker.FuncFormatter:
    return ticker.FuncFormatter(lambda value, place: rewrite(formatter(value, place)))
