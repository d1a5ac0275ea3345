import json
import warnings

import pandas as pd
import pytest
from matplotlib import font_manager

from codefault.exhibits.cards import Exhibit, amount
from codefault.exhibits.style import amount_axis, new_figure, save_figure


@pytest.mark.parametrize(
    ("value", "said"),
    [
        (5_852_846_913, "5.85bn"),
        (46_948_029_198, "46.9bn"),
        (999_600_000, "1.00bn"),
        (-120_400_000, "-120m"),
        (40_500.2, "40,500"),
        (12.46, "12.5"),
        (0, "0"),
        (float("nan"), ""),
    ],
)
def test_amounts_read_as_they_are_said(value, said):
    assert amount(value) == said


def test_an_axis_of_amounts_drops_idle_zeros():
    _, axes = new_figure()
    axes.set_xticks([0, 5e8, 1e9, 1.5e9, 2.25e9, 2e10])
    amount_axis(axes.xaxis)
    labels = [label.get_text() for label in axes.get_xticklabels()]
    assert labels == ["0", "500m", "1bn", "1.5bn", "2.25bn", "20bn"]


@pytest.mark.parametrize("has_fonts", [True, False])
def test_no_name_is_drawn_as_boxes(tmp_path, monkeypatch, has_fonts):
    if not has_fonts:
        monkeypatch.setattr(font_manager, "findSystemFonts", list)
    figure, axes = new_figure(width=4, height=2.5)
    axes.barh(["製造業", "건설업", "การค้า", "खुदरा", "تجارة", "Ærø"], range(6), label="北京")
    axes.legend()
    card = tmp_path / "cards" / "names.json"
    exhibit = Exhibit(title="上海", simulated=True, data=pd.DataFrame(), figure=figure)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", message="Glyph .* missing")
        save_figure(exhibit, card)
    labels = [label.get_text() for label in axes.get_yticklabels()]
    assert labels[-1] == "Ærø"
    if not has_fonts:
        assert labels[0] == "ZhiZaoYe"
        assert "Latin letters" in json.loads(card.read_bytes())["caption"]
