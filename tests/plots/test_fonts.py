import io

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

import bvarzoo as bz
from bvarzoo.plots import fonts
from bvarzoo.plots.panels import add_legend, name_panel, panel_grid

#: Letters of the Bassa Vah and Mro scripts, which stand for any that the usual font lacks.
LETTER, OTHER = "\U00016ad0", "\U00016a40"


@pytest.fixture(autouse=True)
def newly_installed_font(tmp_path, monkeypatch):
    """Beside Matplotlib's own fonts there is just one, in which LETTER is a filled triangle."""
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0)), pen.lineTo((400, 800)), pen.lineTo((800, 0)), pen.closePath()
    builder = FontBuilder(1000)
    builder.setupGlyphOrder([".notdef", "letter"])
    builder.setupCharacterMap({ord(LETTER): "letter"})
    builder.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "letter": pen.glyph()})
    builder.setupHorizontalMetrics(dict.fromkeys([".notdef", "letter"], (800, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Triangles", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path := str(tmp_path / "triangles.ttf"))
    own = [font for font in font_manager.fontManager.ttflist if "mpl-data" in font.fname]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", own)
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [path])
    monkeypatch.setattr(fonts, "_WARNED_OF", set())
    yield
    fonts._installed_fonts.cache_clear()
    fonts._best_font.cache_clear()


def chart(name):
    figure, (panel,) = panel_grid(1, None)
    name_panel(panel, name, "")
    add_legend(figure, panel.plot([0, 1]), [name])
    figure.savefig(io.BytesIO(), dpi=20)
    return panel


def for_users(recwarn):
    """The collector may warn of an earlier test's open file at any time."""
    return [each for each in recwarn if issubclass(each.category, UserWarning)]


def test_a_name_in_another_script_gets_an_installed_font(recwarn, caplog):
    assert chart(f"gdp {LETTER}").title.get_fontfamily() == ["sans-serif", "Triangles"]
    assert chart("Δ ВВП").title.get_fontfamily() == ["sans-serif"]
    assert not for_users(recwarn)
    assert not caplog.records


def test_without_a_font_there_is_one_warning(recwarn):
    chart(OTHER), chart(OTHER + LETTER)
    (warning,) = for_users(recwarn)
    assert warning.category is bz.SpecificationWarning
    assert f"{OTHER!r}" in str(warning.message)
