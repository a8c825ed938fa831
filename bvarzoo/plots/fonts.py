"""Fonts for names in scripts that Matplotlib's own font lacks, such as Chinese or Thai."""

import functools
import warnings
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from bvarzoo._warnings import warn
from bvarzoo.errors import SpecificationWarning

#: The characters for which there is no font, and of which the user has been told.
_WARNED_OF: set[str] = set()


class FontFindingFigure(Figure):
    """A figure whose texts fall back on any installed font that has their characters."""

    def draw(self, renderer: Any) -> None:
        """Choose the fonts and draw. One warning replaces Matplotlib's for every character."""
        texts = [text for text in self.findobj(Text) if not text.get_text().isascii()]
        missing = {character for text in texts for character in _add_fonts(text)}
        if new := sorted(missing - _WARNED_OF):
            _WARNED_OF.update(new)
            warn(
                f"No installed font has the characters {''.join(new[:12])!r}, so charts show "
                "boxes in their place. Install a font for that script, such as one of the Noto "
                "family, or rename the series.",
                SpecificationWarning,
            )
        if not missing:
            super().draw(renderer)
            return
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
            super().draw(renderer)


def _add_fonts(text: Text) -> set[str]:
    """Give a text the further fonts that it needs, and return the characters that none has."""
    missing = {character for character in text.get_text() if character.isprintable()}
    for family in (families := list(text.get_fontfamily())):
        properties = text.get_fontproperties().copy()
        properties.set_family(family)
        missing -= _found_in(font_manager.findfont(properties), missing)
    while missing and (font := _best_font(frozenset(missing))):
        families.append(font.name)
        text.set_fontfamily(families)
        # Many such fonts have no bold face, and Matplotlib complains if it is asked for one.
        text.set_fontweight(font.weight)
        missing -= _found_in(font.fname, missing)
    return missing


@functools.cache
def _best_font(characters: frozenset[str]) -> font_manager.FontEntry | None:
    """Return the font with most of these characters. Of several, a plain one without serifs."""

    def rank(font: font_manager.FontEntry) -> tuple[Any, ...]:
        is_plain = font.style == "normal", -abs(int(font.weight) - 400), "Mono" not in font.name
        return len(_found_in(font.fname, characters)), *is_plain, "Sans" in font.name

    best = max(_installed_fonts(), key=rank)
    return best if _found_in(best.fname, characters) else None


@functools.cache
def _installed_fonts() -> list[font_manager.FontEntry]:
    """List the fonts by name, with those installed since Matplotlib last made its own list."""
    manager = font_manager.fontManager
    for path in sorted({*font_manager.findSystemFonts()} - {f.fname for f in manager.ttflist}):
        with suppress(Exception):  # Matplotlib, too, passes over any file that it cannot use.
            manager.addfont(path)
    # A last-resort font has a box for every character.
    fonts = [
        font for font in manager.ttflist if "lastresort" not in font.name.lower().replace(" ", "")
    ]
    return sorted(fonts, key=lambda font: (font.name, font.fname))


def _found_in(path: str, characters: Iterable[str]) -> set[str]:
    try:
        font = font_manager.get_font(path)
    except (OSError, RuntimeError):  # The file has been removed or damaged since it was listed.
        return set()
    return {character for character in characters if font.get_char_index(ord(character))}
