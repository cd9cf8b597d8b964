"""Fonts for names that the style's own font cannot write, such as Japanese ones."""

from contextlib import suppress
from functools import cache
from weakref import WeakKeyDictionary

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from pvar.common.errors import Notice, listing, warn

# A figure is drawn several times as it is saved.
_SEEN: WeakKeyDictionary[Text, str] = WeakKeyDictionary()


def add_fallbacks(artist: Artist) -> None:
    """Give each text in `artist` the installed fonts that it needs, or else give a notice."""
    unwritten = []
    for text in artist.findobj(Text):
        if (words := text.get_text()).isascii() or _SEEN.get(text) == words:
            continue
        _SEEN[text] = words
        own = font_manager.get_font(font_manager.findfont(text.get_fontproperties()))
        families = list(text.get_fontfamily())
        while lacking := _lacking(words, own, families):
            if (family := _family_with(lacking)) is None:
                unwritten.append(words)
                break
            families.append(family)
        if families != text.get_fontfamily():
            text.set_fontfamily(families)
    if unwritten:
        warn(
            Notice(
                "missing_font",
                f"No installed font can write {listing(list(dict.fromkeys(unwritten)), 3)}, so "
                "charts show boxes there.",
                "Install one that can, such as Noto Sans CJK for Japanese, Chinese and Korean.",
            )
        )


def _lacking(words: str, own: FT2Font, families: list[str]) -> str:
    """The first letter that neither the text's own font nor its fallbacks have."""
    for letter in words:
        has = not letter.isprintable() or own.get_char_index(ord(letter))
        if not has and _family_with(letter) not in families:
            return letter
    return ""


@cache
def _family_with(letter: str) -> str | None:
    """An installed family that has `letter`, by preference one without serifs."""
    for font in _installed():
        with suppress(OSError, RuntimeError):
            if FT2Font(font.fname).get_char_index(ord(letter)):
                return font.name
    return None


@cache
def _installed() -> list[font_manager.FontEntry]:
    manager = font_manager.fontManager
    # Matplotlib's list dates from its first use, and lacks what was installed since.
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    # Last Resort has every letter, as a box.
    fonts = [f for f in manager.ttflist if f.style == "normal" and "Last" not in f.name]
    return sorted(fonts, key=lambda f: ("Sans" not in f.name and "Gothic" not in f.name, f.name))
