"""A book's file, scored by a stored model."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

from codefault import GLMM, InputError
from codefault.config.base import SampleSettings
from codefault.config.portfolio import BookSettings
from codefault.data.book import BookInfo
from codefault.steps.portfolio.book import prepare


@pytest.fixture(scope="module")
def firms():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"lev": rng.random(4000), "region": rng.choice(["North", "East"], 4000)})
    frame["watch"] = np.where(rng.random(4000) < 0.2, 1, np.nan)
    frame["notice"] = np.where(frame.index % 7 == 0, "X", None)
    logits = -3 + frame.lev + (frame.region == "East") + frame.watch.fillna(0)
    return frame, rng.random(4000) < expit(logits + 0.4 * np.sin(frame.index % 8))


@pytest.fixture
def score(firms, tmp_path):
    frame, events = firms
    model = GLMM().fit(frame, events, periods=frame.index % 8)

    def scored(changes=None, facts=None, population_rate=None, **settings):
        file, stored = tmp_path / "book.csv", tmp_path / "glmm.json"
        frame[:500].assign(ead=1000, **changes or {}).to_csv(file, index=False)
        vars(model).update(facts or {})
        model.save(stored)
        chosen = BookSettings(data=str(file), columns={"exposure": "ead"}, **settings)
        made = tmp_path / "book.parquet", tmp_path / "book.json"
        prepare(file, stored, None, None, None, chosen, SampleSettings(), *made, population_rate)
        shift = pd.read_parquet(made[0])["logit"] - model.linear_predictor(frame[:500])
        return shift, BookInfo.load(made[1])

    return scored


def test_levels_in_upper_case_and_blank_flags_of_numbers_or_text_are_scored_as_in_training(score):
    shift, info = score({"region": lambda book: book.region.str.upper()})
    np.testing.assert_allclose(shift, 0, atol=1e-9)
    assert not info.warnings and not info.simulated


def test_a_book_in_per_cent_is_refused_unless_the_user_insists(score):
    in_percent = {"lev": lambda book: 100 * book.lev}
    with pytest.raises(
        InputError, match=r"book\.csv: 'lev' .* to 99\.\d+ in the book.* in training"
    ):
        score(in_percent)
    assert "'lev'" in score(in_percent, out_of_range="warn")[1].warnings[0]


def test_the_population_rate_comes_from_the_config_or_else_the_file(score, firms):
    sampled = logit(firms[1].mean())
    np.testing.assert_allclose(score(facts={"population_rate": 0.02})[0], logit(0.02) - sampled)
    np.testing.assert_allclose(score(population_rate=0.01)[0], logit(0.01) - sampled)


def test_a_stored_model_remembers_that_its_data_was_simulated(score):
    info = score(facts={"simulated": True})[1]
    assert info.simulated and "simulated firms" in info.warnings[0]
