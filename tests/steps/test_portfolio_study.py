"""The portfolio study's steps, from a user's file to its tables."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

from codefault.config.base import SampleSettings
from codefault.config.portfolio import BookSettings
from codefault.config.settings import load_settings
from codefault.data.book import BookInfo
from codefault.data.panel import PanelInfo
from codefault.errors import InputError
from codefault.models.firm.glm import GLM
from codefault.models.registry import load_model
from codefault.plan.targets import declared
from codefault.risk.frailty import Frailty
from codefault.risk.portfolio import PortfolioRisk
from codefault.steps.portfolio import book, measure
from codefault.steps.portfolio.dependence import portfolio_risk

OWN_PDS = {"id": "id", "exposure": "ead", "lgd": "lgd", "pd": "pd"}
OWN = {"data": "b.csv", "columns": OWN_PDS}
DERIVE = {"leverage": "debt / assets", "before": "lag(debt)"}


def loans(count=40):
    rng = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "id": [f"{number:03d}" for number in range(count)],
            "ead": rng.lognormal(8, 1, count),
            "lgd": rng.uniform(0.2, 0.8, count),
            "pd": rng.uniform(0.005, 0.1, count),
            "trade": rng.choice(["01", "02", "03"], count),
            "bank": rng.choice(["north", "south"], count),
            "debt": rng.uniform(1, 9, count),
            "assets": rng.uniform(10, 20, count),
        }
    )


def prepare(folder, frame=None, stored=None, panel=None, **settings):
    file = None if frame is None else folder / "book.csv"
    if file:
        frame.to_csv(file, index=False)
    paths = folder / "book.parquet", folder / "book.json"
    chosen = BookSettings(data=file and str(file), **settings)
    described = panel and panel.with_suffix(".json")
    book.prepare(
        file, stored, None, panel, described, chosen, SampleSettings(derive=DERIVE), *paths
    )
    return pd.read_parquet(paths[0]), BookInfo.load(paths[1])


@pytest.fixture(scope="module")
def scorer(tmp_path_factory):
    rng = np.random.default_rng(2)
    frame = pd.DataFrame({"leverage": rng.random(2000), "trade": rng.choice(["01", "02"], 2000)})
    frame["before"] = rng.uniform(1, 9, 2000)
    events = rng.random(2000) < expit(2 * frame["leverage"] + (frame["trade"] == "02") - 3)
    path = tmp_path_factory.mktemp("model") / "glm.json"
    model = GLM().fit(frame, events)
    model.save(path)
    return model, path


def test_a_book_with_its_own_pds_end_to_end(tmp_path, draw_exhibit):
    given = loans()
    columns = {**OWN_PDS, "sector": "trade", "portfolio": "bank"}
    folder = tmp_path / "portfolio" / "data"
    folder.mkdir(parents=True)
    prepare(folder, given, columns=columns, sigma=0.4)
    names = ("risk", "contributions", "curves", "stress", "vasicek", "capital")
    data = {name: folder / f"{name}.parquet" for name in names}
    data["gap"] = folder / "capital_gap.parquet"
    measure.measure(
        folder / "book.parquet", folder / "book.json", [0.95, 0.99], [0.5, 0.99], 0.99, **data
    )
    cards = tmp_path / "portfolio" / "cards"
    for exhibit in declared("portfolio"):
        if not exhibit.lacks(load_settings({})) and exhibit.function.startswith("portfolio."):
            draw_exhibit(tmp_path, {"portfolio": OWN}, "portfolio", exhibit.name)

    def table(name):
        return pd.read_csv(tmp_path / "portfolio" / "tables" / f"{name}.csv", dtype={"id": str})

    borrowers, risk = table("contributions"), table("risk").set_index("portfolio")
    assert list(borrowers["id"]) == list(given["id"])
    assert list(borrowers["pd"]) == pytest.approx(list(given["pd"]), rel=1e-9)
    expected = (given["ead"] * given["lgd"] * given["pd"]).groupby(given["bank"]).sum()
    assert list(risk["expected_loss"]) == pytest.approx(list(expected[risk.index]), rel=1e-8)
    shortfall = risk.query("dependence == 'frailty' and level == 0.99")["es"]
    for parts in (borrowers, table("sector_contributions")):
        assert list(parts.groupby("portfolio")["es_contribution"].sum()) == pytest.approx(
            list(shortfall)
        )
    assert (shortfall > risk.query("dependence == 'independent' and level == 0.99")["es"]).all()
    assert len(json.loads((cards / "risk.json").read_text())["findings"]) == 2
    drawn = pd.read_csv(tmp_path / "portfolio" / "figures" / "loss_distribution.csv")
    assert (
        drawn.groupby(["portfolio", "dependence"])["probability"]
        .sum()
        .between(0.998, 1 + 1e-9)
        .all()
    )


def test_a_granular_book_approaches_its_limit_and_stress_is_conditional():
    risk = PortfolioRisk(np.full(200_000, logit(0.02)), np.ones(200_000), Frailty.normal(0.5))
    limit = 200_000 * expit(logit(0.02) + 0.5 * 2.3263478740408408)
    row = risk.large_portfolio([0.99]).iloc[0]
    assert row["large_portfolio_var"] == pytest.approx(limit)
    assert limit < row["var"] < 1.002 * limit
    assert risk.stress([0.99], [0.95])["expected_loss"].item() == pytest.approx(limit)


def test_vasicek_matches_r():
    # pnorm((qnorm(0.01) + sqrt(0.2) * qnorm(0.999)) / sqrt(0.8))
    frailty = Frailty.normal(np.pi / np.sqrt(12))
    row = PortfolioRisk(frailty.conditional_logits([0.01]), [1], frailty).large_portfolio([0.999])
    assert row[["asset_correlation", "vasicek_var"]].iloc[0].tolist() == pytest.approx(
        [0.2, 0.1455252661]
    )


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("ead", -5, "row 5: the exposure 'ead' is negative"),
        ("ead", np.nan, "row 5: 'ead' is missing"),
        ("pd", -0.1, "row 5: the PD 'pd' is -0.1, outside 0 to 1. Correct"),
        ("pd", 2.5, "row 5: the PD .* percentages"),
        ("lgd", 45, "row 5: the LGD .* percentages"),
        ("id", "001", "rows 3, 5: id '001' is repeated"),
    ],
)
def test_bad_loans_are_refused_by_row(tmp_path, column, value, message):
    given = loans()
    given.loc[3, column] = value
    with pytest.raises(InputError, match=f"book.csv, {message}"):
        prepare(tmp_path, given, columns=OWN_PDS)


def test_assumptions_are_reported(tmp_path):
    rows, info = prepare(tmp_path, loans(), columns={"exposure": "ead", "pd": "pd"}, lgd=0.6)
    assert set(rows["lgd"]) == {0.6}
    assert "every LGD is 60%" in " ".join(info.checks)
    assert "'lgd' is not used" in info.warnings[0]
    assert "sigma is not set" in info.warnings[1]


def test_a_stored_model_scores_derived_lagged_and_coded_covariates(tmp_path, scorer):
    model, path = scorer
    now, earlier = loans().assign(year=2020), loans().assign(year=2019, ead=np.nan, debt=4.0)
    columns = {"id": "id", "exposure": "ead", "period": "year"}
    rows, info = prepare(tmp_path, pd.concat([earlier, now]), path, columns=columns)
    expected = model.linear_predictor(now.assign(leverage=now["debt"] / now["assets"], before=4.0))
    assert rows["logit"].to_numpy() == pytest.approx(expected)
    assert f"{(now['trade'] == '03').sum()} borrowers have a 'trade'" in " ".join(info.warnings)
    assert "no frailty" in info.warnings[-1]

    now.loc[3, "assets"] = np.nan
    with pytest.raises(InputError, match="row 45: the covariate 'leverage' is missing"):
        prepare(tmp_path, pd.concat([earlier, now]), path, columns=columns)
    rows, info = prepare(
        tmp_path, pd.concat([earlier, now]), path, columns=columns, missing="impute"
    )
    assert len(rows) == 40
    assert "'leverage' is missing for 1 borrowers" in " ".join(info.checks)


@pytest.mark.parametrize("simulated", [False, True])
def test_without_a_file_the_book_is_those_still_at_risk(tmp_path, scorer, simulated):
    rng = np.random.default_rng(3)
    at_risk = pd.DataFrame({"_id": np.arange(2000).astype(str), "leverage": rng.random(2000)})
    at_risk = at_risk.assign(_period=9, _exposure=rng.lognormal(0, 2, 2000), trade="01", before=3.0)
    at_risk.to_parquet(tmp_path / "panel.parquet")
    PanelInfo(["leverage"], periods=[7, 8], simulated=simulated).save(tmp_path / "panel.json")
    rows, info = prepare(tmp_path, stored=scorer[1], panel=tmp_path / "panel.parquet")
    assert list(rows["id"]) == list(at_risk["_id"])
    assert rows["logit"].to_numpy() == pytest.approx(scorer[0].linear_predictor(at_risk))
    assert (info.simulated, info.period) == (simulated, 9)
    limit = 0.005 * rows["exposure"].sum() if simulated else np.inf
    assert list(rows["exposure"]) == pytest.approx(list(at_risk["_exposure"].clip(upper=limit)))


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"levels": [99]}, "Write 99% as 0.99"),
        ({"sigma": 0.2}, "own PDs"),
        ({"data": "b.csv"}, "exposure column"),
        ({"data": "b.csv", "columns": OWN_PDS, "model": "glm"}, "Remove one"),
        ({**OWN, "sigma": 0, "asset_correlation": 0.1}, "both sigma and asset_correlation"),
        ({**OWN, "asset_correlation": 12}, "Write 12% as 0.12"),
        ({**OWN, "asset_correlation": -0.1}, "from 0 to below 1"),
        ({**OWN, "degrees_of_freedom": 5}, "belongs to a copula"),
        ({**OWN, "asset_correlation": 0.1, "sector_correlation": "s.csv"}, "sector column"),
        ({**OWN, "factor": "cycle"}, "would give the PDs"),
        ({**OWN, "factor": "network"}, "sector column"),
        ({"factor": "network", "asset_correlation": "basel"}, "Remove one"),
        ({"data": "b.csv", "columns": {"exposure": "e"}, "factor": "m.nc"}, "columns.rating"),
        ({"contribution_level": 0.9}, "one of levels"),
    ],
)
def test_contradictory_settings_are_refused(section, message):
    with pytest.raises(InputError, match=message):
        load_settings({"portfolio": section}, check_files=False)


def test_a_stored_joint_model_gives_its_var_a_standard_error(tmp_path):
    stored = Path(__file__).parents[1] / "stored" / "format1"
    given = pd.read_csv(stored / "rows.csv").assign(ead=1)
    settings = {"columns": {"exposure": "ead"}, "missing": "impute", "out_of_range": "warn"}
    rows, info = prepare(tmp_path, pd.concat([given] * 20), stored / "joint.json", **settings)
    risk = portfolio_risk(rows, info).summary([0.999]).set_index("dependence")
    assert risk.loc["frailty", "numerical_error"] > risk.loc["independent", "numerical_error"] == 0


def test_a_cross_sections_book_leaves_out_those_that_failed(tmp_path, scorer):
    firms = pd.DataFrame({"_id": ["a", "b", "A"], "_event": [0, 1, 0], "leverage": [0.1, 0.5, 0.9]})
    firms = firms.assign(trade="01", before=3.0)
    firms.to_parquet(tmp_path / "panel.parquet")
    PanelInfo(["leverage"], cross_section=True).save(tmp_path / "panel.json")
    rows, _ = prepare(tmp_path, stored=scorer[1], panel=tmp_path / "panel.parquet")
    assert rows[["id", "exposure"]].to_numpy().tolist() == [["a", 1.0], ["A", 1.0]]
    assert rows["pd"].to_numpy() == pytest.approx(scorer[0].predict(firms.iloc[[0, 2]]))


def test_a_stored_model_brings_the_length_of_its_period(tmp_path, scorer):
    model, quarterly = load_model(scorer[1]), tmp_path / "quarterly.json"
    model.per_year = 4
    model.save(quarterly)
    loans().assign(leverage=0.5, before=5.0, left=8).to_csv(tmp_path / "book.csv", index=False)
    files = tmp_path / "book.parquet", tmp_path / "book.json"
    columns = {"exposure": "ead", "remaining": "left"}
    chosen = BookSettings(data=str(tmp_path / "book.csv"), columns=columns, out_of_range="warn")

    def described(stored, stated=None):
        given = tmp_path / "book.csv", stored, None, None, None, chosen, SampleSettings()
        book.prepare(*given, *files, periods_per_year=stated)
        info = BookInfo.load(files[1])
        return info.per_year, any("periods_per_year" in text for text in info.warnings)

    assert described(quarterly) == (4, False)
    assert described(scorer[1]) == (1, True)
    assert described(scorer[1], 12) == (12, False)
    with pytest.raises(InputError, match="fitted on 4 a year"):
        described(quarterly, 12)
