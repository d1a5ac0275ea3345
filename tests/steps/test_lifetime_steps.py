"""From a book's file to its credit loss, its loss over a horizon, and scenarios."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from codefault import GLM, ForwardHazards, Joint
from codefault.config.base import SampleSettings
from codefault.config.settings import load_settings
from codefault.errors import InputError
from codefault.plan import lifetime as plan
from codefault.simulate.lives import Lives
from codefault.steps.lifetime import covariates, credit_loss, economy, hindsight, scenarios
from codefault.steps.portfolio import book, measure

OWN = {"id": "id", "exposure": "ead", "pd": "pd"}
TERMS = {"remaining": "left", "rate": "rate"}
LEVELS = [0.95, 0.99]


def loans(count=200, **columns):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"id": range(count), "ead": rng.lognormal(8, 0.5, count)})
    frame["pd"], frame["risk"] = rng.uniform(0.002, 0.03, count), rng.standard_normal(count)
    frame["left"], frame["rate"] = rng.integers(1, 13, count), rng.uniform(0, 0.1, count)
    return frame.assign(**columns)


class Study:
    """The steps that the rules would call, each giving its table."""

    def __init__(self, folder, frame, **keys):
        frame.to_csv(file := folder / "book.csv", index=False)
        self.config = {"portfolio": {"data": str(file), "lgd": 0.5, **keys}}
        self.settings = load_settings(self.config)
        self.keys = own = self.settings.portfolio
        self.data = data = folder / "portfolio" / "data"
        stored, sample = own.model_file, SampleSettings()
        self.book = data / "book.parquet", data / "book.json"
        stored = stored and folder / stored
        book.prepare(
            *(file, stored, None, None, None, own, sample, *self.book),
            periods_per_year=own.periods_per_year,
        )
        kept, paths = stored and data / "covariates.parquet", None
        if stored:
            covariates.keep(file, None, None, None, stored, own, sample, None, kept)
        if own.scenarios:
            paths, periods = data / "economy.parquet", plan.fan_periods(self.settings)
            economy.lay_out(
                *self.book, None, stored, own.scenarios, periods, 1, paths, data / "economy.json"
            )
        self.inputs = (*self.book, None, stored, kept, paths, own)

    def table(self, name):
        return pd.read_parquet(self.data / f"{name}.parquet")

    def ecl(self):
        weights, files = self.keys.scenario_weights, ("ecl.parquet", "ecl.json")
        life, multiple = plan.life(self.settings), self.keys.stage_multiple
        credit_loss.expect(*self.inputs, weights, life, multiple, *(self.data / f for f in files))
        return self.table("ecl")

    def risk(self):
        names = ("risk", "contributions", "curves", "stress", "vasicek")
        files = (self.data / f"{name}.parquet" for name in names)
        later = {"stored": self.inputs[3], "covariates": self.inputs[4], "run_off": self.keys}
        measure.measure(
            *self.book, LEVELS, [0.99], 0.99, *files, horizon=self.keys.horizon, **later
        )
        return self.table("risk").query("dependence == 'frailty'").set_index("level")

    def by_period(self):
        periods, file = plan.fan_periods(self.settings), self.data / "scenarios.parquet"
        scenarios.measure(*self.inputs, periods, self.keys.horizon, LEVELS, 1, file, 256)
        return self.table("scenarios")


def test_own_pds_give_the_closed_form_by_stage(tmp_path, draw_exhibit):
    given = loans(4, stage=["Stage 1", "2", "3.0", None], pd=0.02, left=10, pd0=[None, 1, 1, 0.005])
    columns = {**OWN, **TERMS, "stage": "stage", "origination_pd": "pd0"}
    study = Study(tmp_path, given, columns=columns, periods_per_year=4, sigma=0.5)
    study.ecl()
    found, _ = draw_exhibit(tmp_path, study.config, "portfolio", "ecl")
    v = (1 + given.rate) ** -0.25
    year, life = (0.02 * v * (1 - (0.98 * v) ** n) / (1 - 0.98 * v) for n in (4, 10))
    assert list(found.stage) == [1, 2, 3, 2] and set(found.scenario) == {"weighted"}
    shares = [year[0], life[1], 1, life[3]]
    assert found.ecl.to_numpy() == pytest.approx(0.5 * given.ead * shares, rel=1e-12)
    totals, card = draw_exhibit(tmp_path, study.config, "portfolio", "ecl_totals")
    assert totals.query("stage == 'all'").ecl.item() == pytest.approx(found.ecl.sum())
    assert "exact" in card["caption"]


def test_independent_loans_give_the_binomial_of_the_cumulative_pd(tmp_path):
    risk = Study(tmp_path, loans(ead=2.0, pd=0.02), columns=OWN, sigma=0, horizon=5).risk()
    assert list(risk["var"]) == list(stats.binom.ppf(LEVELS, 200, 1 - 0.98**5))
    assert set(risk.horizon) == {5}


def test_a_copulas_four_quarters_are_its_year(tmp_path):
    keys, given = {"columns": OWN, "asset_correlation": "basel"}, loans()
    quarters = Study(tmp_path, given, periods_per_year=4, horizon=4, **keys).risk()
    year = Study(tmp_path, given.assign(pd=1 - (1 - given.pd) ** 4), **keys).risk()
    for column in ("expected_loss", "var", "es"):
        assert quarters[column].to_numpy() == pytest.approx(year[column], rel=1e-6)


def test_persistence_widens_the_tail_and_leaves_the_mean(tmp_path):
    keys, given = {"columns": {**OWN, **TERMS}, "sigma": 0.6, "repayment": "linear"}, loans()
    lasting = Study(tmp_path, given, horizon=3, **keys)
    risk, by_period = lasting.risk(), lasting.by_period().query("level == 0.99")
    parts = lasting.table("contributions")
    assert parts.pd.to_numpy() == pytest.approx(1 - (1 - given.pd) ** given.left.clip(upper=3))
    assert parts.es_contribution.sum() == pytest.approx(risk.es[0.99])
    chances = [given.pd * (1 - given.pd) ** k * (1 - k / given.left).clip(0) for k in range(3)]
    assert list(by_period.period_loss) == pytest.approx([p @ given.ead / 2 for p in chances])
    assert by_period["var"].iloc[-1] == risk["var"][0.99]

    one = Study(tmp_path, given, **keys).risk()
    assert by_period["var"].iloc[0] == pytest.approx(one["var"][0.99], rel=0.005)
    passing = Study(tmp_path, given, horizon=3, persistence=0, **keys).by_period().iloc[-1]
    assert passing.expected_loss == pytest.approx(risk.expected_loss[0.99])
    assert passing["var"] < 0.85 * risk["var"][0.99]


@pytest.mark.parametrize(
    "keys",
    [{"sigma": 0.3, "sector_sigma": 0.2}, {"asset_correlation": 0.2, "degrees_of_freedom": 8}],
    ids=["shift", "t copula"],
)
def test_a_borrowers_loans_fail_together_in_the_same_period(tmp_path, keys):
    whole = loans(12, ead=100.0, trade=list("ab") * 6, bank=["x"] * 11 + ["y"])
    whole.loc[:2, ["pd", "left"]] = [[0, 5], [1, 5], [0.1, 0]]
    whole = whole.assign(who=whole.id, left=whole.left.clip(upper=2))
    halves = pd.concat([whole, whole.assign(id=whole.id + 12)]).assign(ead=50.0)
    columns = {**OWN, **TERMS, "sector": "trade", "borrower": "who", "portfolio": "bank"}
    one, two = (
        Study(tmp_path, given, columns=columns, horizon=2, repayment="linear", **keys).risk()
        for given in (whole, halves)
    )
    for column in ("expected_loss", "var", "es"):
        assert two[column].to_numpy() == pytest.approx(one[column])


@pytest.mark.parametrize(
    ("role", "cell", "message"),
    [
        ("remaining", -1, "row 3: the remaining term 'x' is -1, which is negative"),
        ("remaining", None, "row 3: the remaining term 'x' is missing"),
        ("remaining", 3650, "row 3: .* not in days"),
        ("rate", 5.5, "row 3: the interest rate 'x' is 5.5, above 100% a year"),
        ("stage", 4, "row 3: the stage 'x' is 4, not 1, 2 or 3"),
        ("stage", None, "row 3: 'x' is missing, so the loan has no stage"),
        ("origination_pd", 2, "row 3: the PD at origination 'x' is 2, outside 0 to 1"),
        ("failed_in", 2012, "row 3: the period of failure 'x' is 2012"),
    ],
)
def test_bad_terms_are_refused_by_row(tmp_path, role, cell, message):
    given = loans(3, x=pd.Series([1, cell, 1], dtype=object))
    with pytest.raises(InputError, match=f"book.csv, {message}"):
        Study(tmp_path, given, columns={**OWN, role: "x"})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"scenarios": {"bad": {"data": "bad.csv"}}}, "own PDs cannot react to scenarios"),
        ({"repayment": "annuity"}, "columns.remaining"),
        ({"persistence": 0.5, "asset_correlation": 0.1}, "persistence goes with"),
        ({"columns": {"exposure": "ead"}, "periods_per_year": 4}, "periods_per_year goes with"),
        (
            {"columns": {"exposure": "ead", "rating": "r"}, "factor": "cycle", "horizon": 2},
            "horizon looks beyond one period",
        ),
    ],
)
def test_settings_that_cannot_act_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        load_settings({"portfolio": {"data": "a.csv", "columns": OWN, **keys}}, check_files=False)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """Hazards of 40 years in which a series moves the logit by 0.5 a unit."""
    panel = Lives(1500, 0.15, 0.6, np.random.default_rng(2), slope=0.5).history(40)
    panel["period"] += 1980
    roles = panel[["risk"]], panel["event"], panel["id"], panel["period"]
    joint = Joint(GLM()).fit(*roles, macro=panel.groupby("period")[["series"]].first())
    folder = tmp_path_factory.mktemp("stored")
    ForwardHazards(joint, 6).fit(*roles, panel["exit"]).save(folder / "joint.json")
    noise = pd.DataFrame({"series": np.resize([1.0, 1.0, -1.0, -1.0], 40)}, range(1980, 2020))
    Joint(GLM()).fit(*roles, macro=noise).save(folder / "noise.json")
    GLM().fit(*roles).save(folder / "glm.json")
    for name, value in {"calm": 0.0, "bad": 1.0, "wild": 9.0}.items():
        pd.DataFrame({"date": [2030, 2031], "series": value}).to_csv(folder / f"{name}.csv")
    return folder


def scored(folder, stored, model, weights=None, **keys):
    named = {k: {"data": str(stored / f"{k}.csv"), "weight": w} for k, w in (weights or {}).items()}
    columns = {"id": "id", "exposure": "ead", "remaining": "left", **keys.pop("columns", {})}
    given = keys.pop("given", loans())
    return Study(folder, given, columns=columns, model=str(stored / model), scenarios=named, **keys)


def test_without_a_scenario_the_credit_loss_is_the_curves(tmp_path, stored, draw_exhibit):
    given = loans(f=[2, 40, *[0] * 198])
    study = scored(tmp_path, stored, "joint.json", given=given, columns={"failed_in": "f"})
    curves = ForwardHazards.load(stored / "joint.json").curves(given, 12).cumulative_pd
    lifetime, found = curves[np.arange(200), given.left - 1], study.ecl()
    assert found.ecl_lifetime.to_numpy() == pytest.approx(lifetime * given.ead / 2)
    # The first period is the one-period model's, so the cycle is not in it twice.
    assert found.ecl_12m.sum() == pytest.approx(study.risk().expected_loss.iloc[0], rel=5e-3)

    hindsight.count(*study.inputs, 1, 1, study.data / "hindsight.parquet")
    counts, _ = draw_exhibit(tmp_path, study.config, "portfolio", "lifetime_defaults")
    assert (counts.expected.item(), counts.realised.item()) == (pytest.approx(lifetime.sum()), 2)
    assert counts.lower.item() < counts.expected.item() < counts.upper.item()


def test_scenarios_move_the_loss_by_the_planted_slope(tmp_path, stored, draw_exhibit):
    weights = {"calm": 0.75, "bad": 0.25, "wild": 0}
    study = scored(tmp_path, stored, "joint.json", weights, scenario_periods=3)
    losses = study.by_period().pivot_table("period_loss", "ahead", "scenario")
    assert losses.bad[1] == pytest.approx(losses.calm[1], rel=1e-3)
    assert np.log(losses.bad[2] / losses.calm[2]) == pytest.approx(0.5, abs=0.1)
    _, card = draw_exhibit(tmp_path, study.config, "portfolio", "scenarios")
    (warning,) = card["warnings"]
    assert "'wild'" in warning and "2 periods from 2021 to 2022" in warning

    study.ecl()
    totals, _ = draw_exhibit(tmp_path, study.config, "portfolio", "ecl_totals")
    sums = totals.query("stage == 'all'").set_index("scenario")
    life = sums.ecl_lifetime
    assert life.weighted == pytest.approx(0.75 * life.calm + 0.25 * life.bad)
    assert 0 < sums.numerical_error.weighted < 0.01 * life.weighted


def test_a_one_period_model_repeats_its_pd_and_cannot_react(tmp_path, stored, draw_exhibit):
    study, given = scored(tmp_path, stored, "glm.json", horizon=12), loans()
    chances = 1 - (1 - GLM.load(stored / "glm.json").predict(given)) ** given.left
    assert study.ecl().ecl_lifetime.to_numpy() == pytest.approx(chances * given.ead / 2)
    assert study.risk().expected_loss.iloc[0] == pytest.approx(chances @ given.ead / 2)
    _, card = draw_exhibit(tmp_path, study.config, "portfolio", "ecl_totals")
    assert "no forward hazards" in card["warnings"][0]
    with pytest.raises(InputError, match=r"scenarios.bad: the glm model .*distress.joint.macro"):
        scored(tmp_path, stored, "glm.json", {"bad": 1})


def test_a_series_without_a_visible_effect_is_warned_of(tmp_path, stored):
    study = scored(tmp_path, stored, "noise.json", {"bad": 1})
    assert "may differ by chance" in (study.data / "economy.json").read_text()
