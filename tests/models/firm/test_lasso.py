import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.optimize import minimize
from scipy.special import expit

from codefault.errors import InputError
from codefault.models.firm.lasso import ThresholdedLasso
from codefault.models.folds import firm_folds


def lasso(matrix, events, penalty):
    """The Lasso as a smooth problem in the coefficients' positive and negative parts."""

    def objective(x):
        logits = x[0] + matrix @ np.subtract(*np.split(x[1:], 2))
        residual = (expit(logits) - events) / len(events)
        slope = residual @ matrix
        value = np.mean(np.logaddexp(0, logits) - events * logits) + penalty * x[1:].sum()
        return value, np.concatenate([[residual.sum()], penalty + slope, penalty - slope])

    bounds = [(None, None)] + [(0, None)] * 2 * matrix.shape[1]
    options = {"ftol": 0, "gtol": 1e-10}
    x = minimize(objective, np.zeros(len(bounds)), jac=True, bounds=bounds, options=options).x
    return np.concatenate([x[:1], np.subtract(*np.split(x[1:], 2))])


def deviance(logits, events):
    return 2 * (np.logaddexp(0, logits) - events * logits).sum()


@pytest.fixture(scope="module")
def fitted(covariates, firms):
    return ThresholdedLasso(penalties=20).fit(covariates, firms.event, firms.id)


def test_the_path_and_its_cross_validation_match_a_general_optimiser(fitted, covariates, firms):
    columns = pd.get_dummies(covariates).drop(columns="region_south").astype(float)
    matrix, events = ((columns - columns.mean()) / columns.std(ddof=0)).values, firms.event.values
    folds = firm_folds(firms.id, events, 5, 1)
    assert not fitted.path.iloc[0, 3:].round(6).any()
    for _, (penalty, held_out, *coefficients) in fitted.path.iloc[[1, 5, 12]].iterrows():
        np.testing.assert_allclose(coefficients, lasso(matrix, events, penalty), atol=1e-3)
        total = 0
        for fold in range(5):
            fit = lasso(matrix[folds != fold], events[folds != fold], penalty)
            total += deviance(fit[0] + matrix[folds == fold] @ fit[1:], events[folds == fold])
        assert held_out * len(events) == pytest.approx(total, abs=0.1)


def test_the_threshold_has_the_best_cross_validated_refit(fitted, covariates, firms):
    events = firms.event.to_numpy()
    folds = firm_folds(firms.id, events, 5, 1)
    ranked = [name for name in fitted.summary().covariate if fitted.sizes[name] > 0]

    def held_out(names):
        matrix = sm.add_constant(pd.get_dummies(covariates[names], drop_first=True).astype(float))
        total = 0
        for fold in range(5):
            fit = sm.Logit(events[folds != fold], matrix[folds != fold]).fit(disp=0)
            total += deviance(matrix[folds == fold] @ fit.params, events[folds == fold])
        return total

    best = min((ranked[: count + 1] for count in range(len(ranked))), key=held_out)
    assert set(fitted.kept) == set(best) >= {"a", "b", "region"}


def test_collinear_and_constant_covariates_are_named(covariates, firms):
    frame = covariates.assign(twin=-2 * covariates.b, flat=1.0)
    selection = ThresholdedLasso(penalties=10).fit(frame, firms.event, firms.id)
    assert selection.dropped == ["flat", "twin"]
    assert "b" in selection.kept


def test_a_stored_selection_opens_whole(fitted, tmp_path):
    fitted.save(tmp_path / "selection.json")
    stored = ThresholdedLasso.load(tmp_path / "selection.json")
    pd.testing.assert_frame_equal(stored.summary(), fitted.summary())
    pd.testing.assert_frame_equal(stored.path, fitted.path)


def test_folds_keep_firms_whole_and_share_out_those_with_events(firms):
    rows = firms.assign(fold=firm_folds(firms.id, firms.event.to_numpy(), 5, 1))
    assert (rows.groupby("id").fold.nunique() == 1).all()
    assert np.ptp(rows[rows.event == 1].groupby("fold").id.nunique()) <= 1
    with pytest.raises(InputError, match="2 firms have one"):
        firm_folds([1, 2, 3, 4], np.array([1, 1, 0, 0]), 3, 1)
