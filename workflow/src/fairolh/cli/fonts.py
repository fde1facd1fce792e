"""Finds installed fonts for labels that the house font cannot draw."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import matplotlib
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

from fairolh.errors import AssumptionWarning

MOST_SHOWN = 10


@contextmanager
def fonts_for(texts: Iterable[str]) -> Iterator[None]:
    """Matplotlib falls back on them while the block runs. Characters that no font has draw one notice."""
    families = list(matplotlib.rcParams["font.family"])
    lacking = {character for text in texts for character in text if character.isprintable()}
    lacking -= _drawn_by(font_manager.findfont(font_manager.FontProperties()), lacking)
    for font in _installed_fonts() if lacking else []:
        if lacking and font.name not in families and (drawn := _drawn_by(font.fname, lacking)):
            families.append(font.name)
            lacking -= drawn
    if lacking:
        shown = " ".join(sorted(lacking)[:MOST_SHOWN])
        warnings.warn(
            f"No installed font has {len(lacking):,} of the labels' characters, such as {shown}, so the plot shows "
            "boxes. Install one that has them, such as Noto Sans CJK for Chinese, Japanese and Korean.",
            AssumptionWarning,
            stacklevel=3,
        )
    with matplotlib.rc_context({"font.family": families}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        yield


def _installed_fonts() -> list[font_manager.FontEntry]:
    """The plainest first. Matplotlib's cached list lacks those that were installed after it was made."""
    manager = font_manager.fontManager
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        try:
            manager.addfont(path)
        except (OSError, RuntimeError):
            continue
    # "Last Resort" has a box for every character.
    fonts = [font for font in manager.ttflist if font.style == "normal" and not font.name.startswith("Last Resort")]
    return sorted(fonts, key=lambda font: (font.weight != 400, "Sans" not in font.name, font.name))


def _drawn_by(path: str, characters: set[str]) -> set[str]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        return set()
    return {character for character in characters if font.get_char_index(ord(character))}
