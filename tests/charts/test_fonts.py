import warnings

import pandas as pd
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

from pvar.charts import canvas, fonts
from pvar.common.errors import InputError, PvarWarning

LETTER = "\U00030000"  # a Chinese character that next to no font has


def install_font(path, monkeypatch):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0)), pen.lineTo((900, 0)), pen.lineTo((450, 900)), pen.closePath()
    font = FontBuilder(1000)
    font.setupGlyphOrder([".notdef", "letter"])
    font.setupCharacterMap({ord(LETTER): "letter"})
    font.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "letter": pen.glyph()})
    font.setupHorizontalMetrics({".notdef": (1000, 0), "letter": (1000, 0)})
    font.setupHorizontalHeader(ascent=900, descent=-100)
    font.setupNameTable({"familyName": "Triangle", "styleName": "Regular"})
    font.setupOS2(), font.setupPost(), font.save(path)
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [str(path)])


@pytest.fixture
def draw(monkeypatch):
    """Draw a title, with matplotlib's own fonts as the only ones installed."""
    own = [font for font in font_manager.fontManager.ttflist if "mpl-data" in font.fname]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", own)
    monkeypatch.setattr(font_manager, "findSystemFonts", list)

    def forget():
        fonts._installed.cache_clear(), fonts._family_with.cache_clear()

    def image():
        forget()
        return canvas.png(canvas.panels([f"US.{LETTER}"])[0], 30)

    yield image
    forget()


def test_a_font_is_used_if_installed_and_else_asked_for(draw, tmp_path, monkeypatch):
    with pytest.warns(PvarWarning) as caught:
        boxes = draw()
    assert [warning.message.code for warning in caught] == ["missing_font"]
    install_font(tmp_path / "triangle.ttf", monkeypatch)
    with warnings.catch_warnings(action="error"):
        assert draw() != boxes


def test_dates_past_the_calendar_are_refused():
    years = pd.period_range("1980", periods=8500, freq="Y")
    assert str(canvas.dates(years[:1000])[-1]).startswith("2979-01-01")
    with pytest.raises(InputError, match="Shorten the horizon"):
        canvas.dates(years)
    assert str(canvas.starts(["2001Q1", "2001Q2"])[-1]).startswith("2001-04-01")
    with pytest.raises(InputError, match="Shorten the horizon"):
        canvas.starts(["9999", "10000"])
