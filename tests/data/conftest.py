"""A simulated panel, and the panel that a file and its settings give."""

import numpy as np
import pandas as pd
import pytest

from codefault.config.base import PanelSettings
from codefault.data.panel_sources import panel_of_table
from codefault.reading.reader import read_table

ROLES = {"id": "firm", "period": "year", "event": "failed"}


@pytest.fixture
def firms():
    """300 firms over 8 years, whose events are independent and end nothing."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "firm": np.repeat([f"F{number:03}" for number in range(300)], 8),
            "year": np.tile(np.arange(2008, 2016), 300),
            "lev": rng.random(2400).round(3),
        }
    )
    return frame.assign(failed=1 * (rng.random(2400) < 0.02 + 0.1 * frame["lev"]))


@pytest.fixture
def panel_of(tmp_path):
    """From a frame or a CSV file's text. `roles` add to and replace those of `firms`."""

    def build(data, roles=(), carried=None, **settings):
        text = data if isinstance(data, str) else data.to_csv(index=False)
        (tmp_path / "firms.csv").write_text(text, encoding="utf-8")
        settings = PanelSettings(**settings)
        table = read_table(tmp_path / "firms.csv", settings.read)
        return panel_of_table(table, settings, ROLES | dict(roles), carried)

    return build
