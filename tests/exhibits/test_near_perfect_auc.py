"""A hold-out AUC near 1 is doubted in the table of scores."""

import numpy as np
import pandas as pd
import pytest

from codefault.exhibits.forecasting import scores
from codefault.risk.forecasts import Forecasts
from codefault.risk.frailty import Frailty


@pytest.mark.parametrize(("separation", "doubted"), [(2.0, False), (4.0, True)])
def test_the_scores_warn_of_it(separation, doubted):
    rng = np.random.default_rng(0)
    events = 1 * (rng.random(1000) < 0.1)
    logits = -4 + separation * events + rng.normal(size=1000)
    frame = pd.DataFrame({"_id": range(1000), "_period": 0, "_event": events, "logit": logits})
    frame["pd"] = 1 / (1 + np.exp(-logits))
    forecasts = Forecasts("glm", frame, 1, True, {0: Frailty([0.0], [0.0])}, {0: True})
    assert any("AUC is near 1" in text for text in scores([forecasts], True).warnings) == doubted
