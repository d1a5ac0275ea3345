"""The graphical probit as a user meets it, on awkward data too."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

from codefault.errors import InputError
from codefault.models.network.ep import ExpectationPropagation
from codefault.models.network.graphical import GraphicalProbit
from codefault.models.network.probits import Probit, SectorProbit


def firms(rows=3000, regions=20, sectors=5, intercept=-0.7, sigma=0.5, shared=0.5, seed=0):
    """Covariates, events, regions and sectors; the slope is 0.5 and the cells are uneven."""
    rng = np.random.default_rng(seed)
    region, sector = (rng.choice(k, rows, p=rng.dirichlet([3] * k)) for k in (regions, sectors))
    effects = np.sqrt(shared) * rng.normal(size=(regions, 1))
    effects = sigma * (effects + np.sqrt(1 - shared) * rng.normal(size=(regions, sectors)))
    frame = pd.DataFrame({"x": rng.normal(size=rows)})
    latent = intercept + 0.5 * frame["x"] + effects[region, sector] + rng.normal(size=rows)
    return frame, (latent > 0).to_numpy(), region, sector


def assert_finds_the_slope(model):
    slope = model.summary().set_index("term").loc["x"]
    assert model.record.converged
    assert abs(slope["estimate"] - 0.5) < 3 * slope["std_error"] < 0.4


@pytest.fixture(scope="module")
def fitted():
    return GraphicalProbit(penalty=0.02).fit(*firms())


@pytest.mark.parametrize("regulariser", ["lasso", "ridge"])
@pytest.mark.parametrize("estimator", ["ep", "group_average", "mean_field", "mcem"])
def test_every_estimator_follows_a_path(estimator, regulariser):
    model = GraphicalProbit(estimator=estimator, regulariser=regulariser, path_length=4)
    model.fit(*firms(sectors=4))
    assert_finds_the_slope(model)
    assert model.path["links"].iloc[[0, -1]].tolist() == [0, 6]
    assert model.path["loglik"].iloc[-1] > model.path["loglik"].iloc[0]
    assert model.path["chosen"].sum() == 1


def test_ebic_recovers_a_planted_network():
    rng = np.random.default_rng(1)
    effects = rng.normal(size=(150, 5))
    effects[:, 1] = 0.8 * effects[:, 0] + 0.6 * effects[:, 1]
    effects[:, 3] = -0.8 * effects[:, 2] + 0.6 * effects[:, 3]
    region, sector = rng.integers(150, size=12_000), rng.integers(5, size=12_000)
    events = 0.7 * effects[region, sector] + rng.normal(size=12_000) > 0
    model = GraphicalProbit(path_length=8).fit(
        pd.DataFrame(index=range(12_000)), events, region, sector
    )
    links = model.network().query("sector_a < sector_b and partial_correlation != 0")
    assert links[["sector_a", "sector_b"]].to_numpy().tolist() == [["0", "1"], ["2", "3"]]
    np.testing.assert_allclose(links["partial_correlation"], [0.8, -0.8], atol=0.12)


@pytest.mark.parametrize(
    ("design", "settings", "explanation"),
    [
        ({"rows": 8000, "intercept": -2.9, "sigma": 0.3}, {}, "fewer than 20 events"),
        ({"regions": 4, "sectors": 12}, {}, "fewer regions"),
        ({"regions": 4, "sectors": 12}, {"penalty": 0}, "singular"),
        ({"shared": 1.0}, {"penalty": 0}, "singular"),
        ({"rows": 300, "regions": 10}, {}, "fewer than 20 events"),
        ({"sigma": 0.0}, {}, ""),
        ({"sectors": 1}, {}, ""),
        ({"rows": 2000, "regions": 400}, {}, ""),
    ],
)
def test_awkward_data_works_and_is_explained(design, settings, explanation):
    model = GraphicalProbit(path_length=4, **settings).fit(*firms(**design))
    assert_finds_the_slope(model)
    assert explanation in " ".join(model.record.notes + model.record.warnings)
    assert np.isfinite(model.network().select_dtypes("number")).all(axis=None)


@pytest.mark.parametrize("model", [Probit(), SectorProbit(), GraphicalProbit(penalty=0.05)])
def test_separation_and_repeated_columns_are_named(model):
    frame, events, *labels = firms()
    kind = np.where(~events & (np.arange(len(frame)) % 40 == 0), "rare", "usual")
    model.fit(frame.assign(twice=2 * frame["x"], one=1.0, kind=kind), events, *labels)
    assert_finds_the_slope(model)
    assert sorted(model.record.dropped) == ["one", "twice"]
    assert "kind[rare]" in model.record.warnings[0]


def test_one_ill_conditioned_penalty_does_not_end_the_path(monkeypatch):
    fit, calls = ExpectationPropagation.fit, iter(range(1000))

    def failing_once(*arguments, **keywords):
        if next(calls) == 2:
            raise np.linalg.LinAlgError
        return fit(*arguments, **keywords)

    monkeypatch.setattr(ExpectationPropagation, "fit", failing_once)
    model = GraphicalProbit(path_length=5).fit(*firms())
    assert model.path["converged"].tolist() == [True, False, True, True, True]
    assert "1 of the path's 5 penalties" in model.record.notes[-1]


def test_choice_by_auc_never_looks_at_the_holdout():
    frame, events, *labels = firms(seed=1)
    holdouts = [(frame, outcomes, *labels) for outcomes in (events, ~events)]
    fair, flipped = (
        GraphicalProbit(penalty="auc", path_length=5).fit(*firms(), holdout=each)
        for each in holdouts
    )
    pd.testing.assert_frame_equal(fair.summary(), flipped.summary())
    assert fair.path["chosen"].idxmax() == fair.path["validation_auc"].idxmax()
    papers = GraphicalProbit(penalty="holdout_auc", path_length=5).fit(
        *firms(), holdout=holdouts[0]
    )
    assert papers.path["chosen"].idxmax() == papers.path["holdout_auc"].idxmax()


def test_prediction_integrates_out_what_is_unknown(fitted):
    fixed, noise = (
        fitted.summary()["estimate"] @ [1, 1.5],
        np.random.default_rng(0).normal(size=10**5),
    )
    noise = np.append(noise, -noise)
    cell = fitted.effects().set_index(["region", "sector"]).loc["3", "2"]
    variances = fitted.covariance.diagonal()
    cases = [(cell["effect"], cell["sd"]), (0, variances[2] ** 0.5), (0, variances.mean() ** 0.5)]
    expected = [ndtr(fixed + mean + sd * noise).mean() for mean, sd in cases]
    found = fitted.predict(pd.DataFrame({"x": [1.5] * 3}), [3, "new", 3], [2.0, 2.0, 99.0])
    np.testing.assert_allclose(found, expected, atol=3e-4)


def test_row_order_and_units_do_not_matter(fitted):
    frame, *rest = firms()
    again = GraphicalProbit(penalty=0.02).fit(frame[::-1] * 1e6, *(each[::-1] for each in rest))
    np.testing.assert_allclose(again.summary()["z"], fitted.summary()["z"], rtol=1e-3)


@pytest.mark.parametrize("model", [Probit(), SectorProbit(), GraphicalProbit(path_length=3)])
def test_saved_model_predicts_the_same(model, tmp_path):
    frame, events, *labels = firms()
    model.fit(frame, events, *labels).save(tmp_path / "model.json")
    loaded = type(model).load(tmp_path / "model.json")
    np.testing.assert_array_equal(loaded.predict(frame, *labels), model.predict(frame, *labels))
    pd.testing.assert_frame_equal(loaded.summary(), model.summary())


def test_refusals_name_the_cure():
    frame, events, regions, sectors = firms(rows=600)
    with pytest.raises(InputError, match="Did you mean 'mcem'"):
        GraphicalProbit(estimator="mcme")
    with pytest.raises(InputError, match="one region"):
        GraphicalProbit().fit(frame, events, 0 * regions, sectors)
    with pytest.raises(InputError, match="coarser codes"):
        GraphicalProbit().fit(frame, events, regions, np.arange(600))
    with pytest.raises(InputError, match="none missing"):
        GraphicalProbit().fit(frame, events, np.where(regions, regions, np.nan), sectors)
    with pytest.raises(InputError, match="Call `fit` first"):
        GraphicalProbit().predict(frame)
