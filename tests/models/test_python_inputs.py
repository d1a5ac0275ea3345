"""The public classes take data in the usual forms, and raise only InputError on bad input."""

import json
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import codefault as cf

MODELS = {
    "glm": cf.GLM,
    "gam": lambda: cf.GAM(["s(x0, k=4)"]),
    "glmm": cf.GLMM,
    "boost": lambda: cf.BoostedTrees(max_trees=10, tune=False),
    "joint": lambda: cf.Joint(cf.GLM(), draws=100),
    "probit": cf.Probit,
    "sector": cf.SectorProbit,
    "graphical": lambda: cf.GraphicalProbit(penalty=0.1),
}
each_model = pytest.mark.parametrize("name", MODELS)
ROWS = 1500
GROUPS = np.arange(ROWS) // 10 % 15, np.arange(ROWS) % 4


@pytest.fixture(scope="module")
def data(firms):
    return pd.DataFrame({"x0": firms.a[:ROWS], "x1": firms.b[:ROWS]}), firms.event[:ROWS]


def fit(name, covariates, events):
    return MODELS[name]().fit(covariates, events, *GROUPS)


@each_model
def test_every_form_of_the_data_gives_the_same(name, data):
    frame, events = data
    model = fit(name, frame, events)
    expected = model.predict(frame)
    forms = [
        (frame.to_numpy(), events.astype(str).tolist()),
        (frame.map(lambda value: Decimal(repr(value))), events.to_frame()),
        (frame.to_dict("list"), events.astype("boolean")),
    ]
    for covariates, outcomes in forms:
        np.testing.assert_allclose(fit(name, covariates, outcomes).predict(frame), expected)
        np.testing.assert_allclose(model.predict(covariates), expected)
    for row in (frame.iloc[3], frame.iloc[3].to_dict(), frame.to_numpy()[3]):
        np.testing.assert_allclose(model.predict(row), expected[[3]])
    assert model.predict(frame[:0]).shape == (0,)


@each_model
def test_polars(name, data):
    polars = pytest.importorskip("polars")
    frame, events = data[0].assign(kind=np.where(GROUPS[0] % 2, "a", "b")), data[1]
    model = fit(name, polars.from_pandas(frame), polars.Series(events))
    expected = fit(name, frame, events).predict(frame)
    np.testing.assert_allclose(model.predict(polars.from_pandas(frame)), expected)


@each_model
def test_a_misaligned_index_is_warned_of_and_rows_pair_by_position(name, data):
    frame, events = data[0].sort_values("x1"), data[1]
    with pytest.warns(UserWarning, match="index of `events`"):
        model = fit(name, frame, events)
    assert not model.record.sound
    by_position = fit(name, frame, events.to_numpy())
    np.testing.assert_allclose(model.predict(frame), by_position.predict(frame))


def test_an_index_that_was_only_reset_is_no_cause_for_a_warning(data):
    frame, events = (part[data[0].x0 > -1] for part in data)
    assert cf.GLM().fit(frame.reset_index(drop=True), events).record.sound


@each_model
def test_bad_input_raises_input_errors(name, data):
    frame, events = data
    for covariates, outcomes, cause in [
        (frame, events.astype("Int64").mask(events.index == 4), "row 5 is missing"),
        (frame, events + 1, "must be 0 or 1"),
        (frame, events[:-1], "1,500 rows and 1,499 events"),
        (frame, frame, "not one column"),
        (frame, None, "not one column"),
        (None, events, "are a NoneType"),
        (np.zeros((ROWS, 2, 2)), events, "no table"),
        (frame.assign(x1=[[1]] * ROWS), events, "holds lists"),
        (frame.assign(x1=np.inf), events, "infinite in row 1"),
        (frame[["x0", "x0"]], events, "distinct names"),
    ]:
        with pytest.raises(cf.InputError, match=cause):
            fit(name, covariates, outcomes)
    model = fit(name, frame, events)
    for covariates, cause in [
        (frame.assign(x1=-np.inf), "infinite in row 1"),
        (frame.assign(x1="high"), "was a number"),
        (frame[["x0", "x1", "x1"]], "several columns"),
        (np.zeros((2, 3)), "3 unnamed columns"),
        ("book.csv", "are a str"),
    ]:
        with pytest.raises(cf.InputError, match=cause):
            model.predict(covariates)


@pytest.mark.parametrize("make", [*MODELS.values(), cf.ThresholdedLasso, cf.CycleModel])
def test_use_before_fit_says_so(make, data, tmp_path):
    calls = {"predict": data[:1], "linear_predictor": data[:1], "summary": (), "save": [tmp_path]}
    for method in filter(lambda method: hasattr(make(), method), calls):
        with pytest.raises(cf.InputError, match="not fitted"):
            getattr(make(), method)(*calls[method])


def test_bad_settings_raise_input_errors(data):
    for make in (
        lambda: cf.GLM(winsorize=0.05),
        lambda: cf.GLM(missing="drop"),
        lambda: cf.BoostedTrees(learning_rates=[]),
        lambda: cf.BoostedTrees(depth=2.5),
        lambda: cf.ThresholdedLasso(folds="five"),
        lambda: cf.GAM([3]),
        lambda: cf.GraphicalProbit(penalty=None),
        lambda: cf.CycleModel(chains="2"),
        lambda: cf.loss_distribution(["low"]),
        lambda: cf.loss_distribution([-3.0], [1.0], 0.2),
        lambda: cf.GLM().fit(data[0] * 1e200, data[1]),
    ):
        with pytest.raises(cf.InputError):
            make().fit(*data)


def test_counts_come_from_a_frame_as_from_its_file(tmp_path):
    cells = pd.MultiIndex.from_product([range(2001, 2009), ["A", "B"]], names=["year", "rating"])
    frame = pd.DataFrame({"obligors": 200, "defaults": np.arange(16)}, cells)
    frame.to_csv(tmp_path / "counts.csv")
    for given in (frame, frame.reset_index()):
        counts = cf.read_counts(given)
        np.testing.assert_array_equal(
            counts.defaults, cf.read_counts(tmp_path / "counts.csv").defaults
        )
    with pytest.raises(cf.InputError, match="read_counts"):
        cf.CycleModel().fit(frame)


def test_a_stored_model_that_is_read_otherwise_is_refused(data, tmp_path):
    path = tmp_path / "boost.json"
    fit("boost", *data).save(path)
    stored = json.loads(path.read_text())
    # A version of XGBoost that cannot read the base score takes 0.5.
    trees = json.loads(stored["state"]["booster"])
    trees["learner"]["learner_model_param"]["base_score"] = "[5E-1]"
    stored["state"]["booster"] = json.dumps(trees)
    path.write_text(json.dumps(stored))
    with pytest.raises(cf.InputError, match=r"boost\.json: .*no longer scores"):
        cf.load_model(path)
    del stored["state"]["encoder"]
    path.write_text(json.dumps(stored))
    with pytest.raises(cf.InputError, match="is damaged"):
        cf.BoostedTrees.load(path)


@pytest.mark.parametrize(
    "codes",
    [
        [201012, 201112, 201212, 201312],
        [201011, 201012, 201101, 201102],
        [20103, 20104, 20111, 20112],
        [0, 12, 24, 36],
    ],
)
def test_the_joint_model_refuses_periods_that_only_seem_far_apart(data, codes):
    with pytest.raises(cf.InputError, match="steps of one"):
        MODELS["joint"]().fit(*data, periods=np.array(codes)[GROUPS[1]])
