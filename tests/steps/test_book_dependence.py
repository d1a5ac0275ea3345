"""Books under a copula, a cycle model or a network model, from their files to their tables."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import stdtrit

from codefault.config.base import SampleSettings
from codefault.config.settings import load_settings
from codefault.data.book import BookInfo
from codefault.errors import InputError
from codefault.exhibits.portfolio.tables import risk_table
from codefault.models.cycle.model import CycleModel
from codefault.models.network.graphical import GraphicalProbit
from codefault.plan.targets import declared
from codefault.steps.portfolio import book, correlations, measure
from codefault.steps.portfolio.dependence import portfolio_risk

STORED = Path(__file__).parents[1] / "stored" / "format1"
COLUMNS = {"id": "id", "exposure": "ead", "pd": "pd", "sector": "trade"}
MATRIX = "sector;Retail;02;unused\nunused;0;0;1\nretail;1;0,5;0\n02;0,5;1;0\n"
SCENARIOS = 200_000


def loans():
    rng = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "id": range(60),
            "ead": rng.integers(1, 20, 60),
            "pd": rng.choice([0.01, 0.05, 0.2], 60),
            "group": np.arange(60) // 2,
            "trade": np.repeat(["RETAIL", "02"], 30),
            "rho": np.repeat(rng.uniform(0.1, 0.4, 30), 2),
            "kind": "Corporate",
        }
    )


def prepare(folder, frame, matrix=None, **section):
    data = folder / "portfolio" / "data"
    data.mkdir(parents=True, exist_ok=True)
    file, table = folder / "book.csv", folder / "sectors.csv"
    if frame is not None:
        frame.to_csv(file, index=False)
        section["data"] = str(file)
    if matrix:
        table.write_text(matrix)
        section["sector_correlation"] = str(table)
    config = {"portfolio": {"lgd": 1, **section}}
    settings = load_settings(config).portfolio
    paths = data / "book.parquet", data / "book.json"
    book.prepare(
        *(settings.data and file, None, None, None, None, settings, SampleSettings(), *paths),
        matrix=matrix and table,
        stored_factor=settings.factor and Path(settings.factor),
    )
    return pd.read_parquet(paths[0]), BookInfo.load(paths[1]), config


def assert_simulation_agrees(totals, loss):
    assert loss.mean == pytest.approx(totals.mean(), abs=4 * totals.std() / len(totals) ** 0.5)
    for level in (0.95, 0.99, 0.999):
        var, room = loss.quantile(level), 4 * np.sqrt(level * (1 - level) / len(totals))
        assert np.mean(totals < var - 1e-9) - room < level < np.mean(totals <= var + 1e-9) + room


def test_a_t_copula_with_sectors_and_borrowers_end_to_end(tmp_path, draw_exhibit):
    given = loans()
    columns = {**COLUMNS, "borrower": "group", "asset_correlation": "rho", "asset_class": "kind"}
    rows, info, config = prepare(tmp_path, given, MATRIX, columns=columns, degrees_of_freedom=6)
    rng = np.random.default_rng(2)
    factors = rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], SCENARIOS).repeat(15, axis=1)
    rho = given["rho"].to_numpy()[::2]
    values = np.sqrt(rho) * factors + np.sqrt(1 - rho) * rng.normal(size=factors.shape)
    values /= np.sqrt(rng.chisquare(6, (SCENARIOS, 1)) / 6)
    failed = values.repeat(2, axis=1) < stdtrit(6, given["pd"].to_numpy())
    assert_simulation_agrees(failed @ given["ead"], portfolio_risk(rows, info).dependent)

    data = tmp_path / "portfolio" / "data"
    names = ["book.parquet", "book.json", "risk", "contributions", "curves", "stress", "vasicek"]
    names += ["capital", "capital_gap"]
    paths = [(data / name).with_suffix(Path(name).suffix or ".parquet") for name in names]
    measure.measure(*paths[:2], [0.99], [0.99], 0.99, *paths[2:])
    correlations.vary(*paths[:2], 0.99, 1, data / "correlations.parquet")
    drawn = {
        each.name: draw_exhibit(tmp_path, config, "portfolio", each.name)
        for each in declared("portfolio")
        if each.function.startswith("portfolio.") and not each.lacks(load_settings(config))
    }
    risk, card = drawn["risk"]
    joint = risk.set_index("dependence").loc["frailty"]
    assert (joint["borrowers"], joint["draws"] > 0, joint["std_error"] > 0) == (30, True, True)
    assert "exact" not in card["rows"][1]
    assert "t copula with 6" in card["caption"]
    assert [label for label, *_ in card["headlines"]][:2] == ["Expected loss", "99% VaR"]
    assert drawn["contributions"][0]["es_contribution"].sum() == pytest.approx(joint["es"])
    assert drawn["capital"][0]["capital"].sum() == pytest.approx(
        drawn["capital_gap"][0]["capital"].item()
    )
    assert drawn["correlation"][0].query("choice != 'basel'")["es"].is_monotonic_increasing

    coarse = risk.assign(level=0.95, grid_error=0.1 * risk["var"])
    warnings = risk_table(pd.concat([coarse, risk]), info).warnings
    assert warnings[-1].startswith("The 95% VaR is known to within 10%")


@pytest.mark.parametrize("name", ["cycle3.nc", "cycle4.nc"])
def test_a_cycle_models_book_agrees_with_its_own_simulation(tmp_path, name):
    rows, info, _ = prepare(tmp_path, None, factor=str(STORED / name))
    model = CycleModel.load(STORED / name)
    assert len(rows) == model.counts.next_book.sum()
    totals = model.simulate_next(size=SCENARIOS)[:, -1]
    assert_simulation_agrees(totals, portfolio_risk(rows, info).dependent)
    assert f"{model.link.name} link" in info.source


def test_an_unknown_rating_is_refused_by_row(tmp_path):
    known = CycleModel.load(STORED / "cycle3.nc").counts.ratings[0]
    given = pd.DataFrame({"ead": 1, "grade": [f" {known.lower()}", "Z9", known]})
    columns = {"exposure": "ead", "rating": "grade"}
    with pytest.raises(InputError, match=r"book.csv, row 3: the rating 'Z9' is unknown"):
        prepare(tmp_path, given, columns=columns, factor=str(STORED / "cycle3.nc"))


def test_a_network_models_book_agrees_with_a_simulation_of_the_probit(tmp_path):
    model, rng = GraphicalProbit.load(STORED / "graphical.json"), np.random.default_rng(3)
    given = pd.read_csv(STORED / "rows.csv")[model.encoder.names].dropna()
    sectors = np.arange(len(given)) % len(model.sectors)
    given = given.assign(ead=rng.integers(1, 9, len(given)), trade=np.array(model.sectors)[sectors])
    section = {"columns": {"exposure": "ead", "sector": "trade"}, "out_of_range": "warn"}
    section["factor"] = str(STORED / "graphical.json")
    rows, info, _ = prepare(tmp_path, given, **section)
    predictors = model._terms.matrix(given) @ model._scorer.coefficients
    effects = rng.multivariate_normal(np.zeros(len(model.sectors)), model.covariance, SCENARIOS)
    failed = predictors + effects[:, sectors] > rng.normal(size=(SCENARIOS, len(given)))
    assert_simulation_agrees(failed @ given["ead"], portfolio_risk(rows, info).dependent)

    given.iloc[1, -1] = "mining"
    with pytest.raises(InputError, match=r"row 3: the network model .* lacks the sector 'mining'"):
        prepare(tmp_path, given, **section)
    assert len(prepare(tmp_path, given, **section, filter="trade != 'mining'")[0]) == len(given) - 1


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (",retail,02\nretail,1,0.5\n02,0.4,1\n", "row 'retail', column '02' is 0.5, but 0.4"),
        ("s,retail,02\nretail,1,\n02,0.4,1\n", "column '02' is missing"),
        ("s,retail,2\nretail,1,0.5\n2,0.5,1\n", "lacks the book's sector '02'"),
        ("s,retail,02\nretail,1,0.5\n", "'02' has a column but no row"),
        ("retail,02\n1,1.5\n1.5,1\n", "outside -1 to 1"),
    ],
)
def test_a_bad_matrix_is_refused_by_place(tmp_path, matrix, message):
    with pytest.raises(InputError, match=f"sectors.csv: .*{message}"):
        prepare(tmp_path, loans(), matrix, columns=COLUMNS, asset_correlation="basel")


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("rho", 12, "row 5: the asset correlation 'rho' is 12.*percentages"),
        ("rho", 1, "row 5: the asset correlation 'rho' is 1"),
        ("rho", 0.01, "rows 4, 5: the borrower '1' has more than one asset correlation"),
        ("trade", "02", "rows 4, 5: the borrower '1' has more than one sector"),
        ("group", None, "row 5: the borrower 'group' is missing"),
        ("kind", "morgage", "row 5: 'morgage' is no asset class. Did you mean 'mortgage'"),
    ],
)
def test_bad_terms_are_refused_by_row(tmp_path, column, value, message):
    given = loans().astype(object)
    given.loc[3, column] = value
    columns = {**COLUMNS, "borrower": "group", "asset_correlation": "rho", "asset_class": "kind"}
    with pytest.raises(InputError, match=f"book.csv, {message}"):
        prepare(tmp_path, given, MATRIX, columns=columns)
