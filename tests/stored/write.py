"""Store a file of each kind in the current format, with the results that it gives.

    python tests/stored/write.py

Run it once for each new format version. A released version's folder is never changed.
All of the data is simulated.
"""

import json
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

import codefault as cf
from codefault.models.registry import model_class
from codefault.storage import FORMAT_VERSION

HERE = Path(__file__).parent
COVARIATES = ["a", "b", "form"]
PROBITS = {kind.name: kind for kind in (cf.Probit, cf.SectorProbit, cf.GraphicalProbit)}


def results(path):
    """What a user can get from a stored file, as plain values."""
    rows = pd.read_csv(path.parent / "rows.csv")
    if path.suffix == ".nc":
        model = cf.CycleModel.load(path)
        found = {"risk": model.rating_risk(), "factor": model.factor_path()}
    elif path.stem == "selection":
        model = cf.ThresholdedLasso.load(path)
        found = {"path": model.path}
    elif path.stem.startswith("hazards"):
        model = cf.ForwardHazards.load(path)
        curves = model.curves(rows.assign(age=1, term=6), 8, sectors=rows.sector)
        found = {"curves": pd.DataFrame({k: v.ravel() for k, v in curves._asdict().items()})}
    elif path.stem in PROBITS:
        model = PROBITS[path.stem].load(path)
        chances = model.predict(rows[COVARIATES], rows.year, rows.sector)
        found = {"predictions": pd.DataFrame({"pd": chances})}
        if path.stem == "graphical":
            found |= {"network": model.network(), "effects": model.effects()}
    else:
        model = cf.load_model(path)
        predictions = {"pd": model.predict(rows, 2010), "logit": model.linear_predictor(rows)}
        found = {"predictions": pd.DataFrame({**predictions, "sd": model.frailty(2010).sd})}
    found["summary"] = model.summary()
    return {name: table.to_dict("list") for name, table in found.items()}


def simulated_firms(count=4000):
    rng = np.random.default_rng(1)
    a, b = rng.normal(size=(2, count)).round(3)
    year, sector = rng.integers(8, size=count), rng.integers(3, size=count)
    shared = rng.normal(0, 0.5, 8)[year] + rng.normal(0, 0.3, (8, 3))[year, sector]
    event = rng.random(count) < expit(-2 + a + np.cos(2 * b) + shared)
    columns = {"a": np.where(rng.random(count) < 0.05, np.nan, a), "b": b}
    columns |= {"form": rng.choice(["Ltd", "A/S"], count), "sector": np.array([*"xyz"])[sector]}
    return pd.DataFrame({**columns, "year": 2000 + year, "event": event})


def write(folder):
    folder.mkdir()
    firms = simulated_firms()
    firms[:30].to_csv(folder / "rows.csv", index=False)
    shutil.copy(HERE.parents[1] / "config.yaml", folder)
    covariates, smooths = firms[COVARIATES], ["s(b, k=5)", "ti(a, b, k=3)", "s(a, by=b, k=3)"]
    for model in (
        cf.GLM(winsorize=(0.05, 0.95)),
        cf.GAM(smooths),
        cf.GLMM(smooths),
        cf.BoostedTrees(max_trees=10),
        model_class("pygam")(smooths=smooths),
    ):
        model.fit(covariates, firms.event, periods=firms.year).save(folder / f"{model.name}.json")
    joint = cf.Joint(cf.GLM(), draws=100)
    joint.fit(covariates, firms.event, periods=firms.year, sectors=firms.sector)
    joint.save(folder / "joint.json")
    series = pd.DataFrame({"jobless": [5, 6, 8, 7, 6, 5, 4, 5, 7.0]}, index=range(2000, 2009))
    economy = covariates.assign(growth=np.sin(firms.year))
    joint = cf.Joint(cf.GLM(missing="indicator"), draws=100)
    joint.fit(economy, firms.event, periods=firms.year, sectors=firms.sector, macro=series)
    joint.per_year, joint.simulated = 1, True
    joint.save(folder / "joint_economy.json")
    loans = covariates.assign(age=firms.year - 2000, term=np.where(firms.b > 0, 4, 6))
    followed = firms.event, firms.groupby("year").cumcount(), firms.year, firms.b.abs() > 1.5
    for model, options in (
        (cf.GAM(smooths), {"smooth": False}),
        (cf.BoostedTrees(max_trees=10), {"age": "age", "term": "term"}),
        (cf.Joint(cf.GLM(), draws=100), {}),
    ):
        hazards = cf.ForwardHazards(model, 3, **options).fit(loans, *followed, firms.sector)
        hazards.save(folder / f"hazards_{model.name}.json")
    cf.ThresholdedLasso(penalties=8).fit(covariates, firms.event).save(folder / "selection.json")
    for name, kind in PROBITS.items():
        kind().fit(covariates, firms.event, firms.year, firms.sector).save(folder / f"{name}.json")

    cells = firms.assign(rating=np.where(firms.a > 0, "B", "A"))
    cells = cells.groupby(["year", "sector", "rating"]).event.agg(obligors="size", defaults="sum")
    with tempfile.TemporaryDirectory() as scratch:
        cells.to_csv(Path(scratch, "counts.csv"))
        counts = cf.read_counts(Path(scratch, "counts.csv"), {"sector": "sector"})
    for number in (3, 4):
        cf.CycleModel(number, chains=2, draws=100).fit(counts).save(folder / f"cycle{number}.nc")

    stored = sorted([*folder.glob("*.json"), *folder.glob("*.nc")])
    (folder / "expected").mkdir()
    for path in stored:
        (folder / "expected" / f"{path.name}.json").write_text(json.dumps(results(path)) + "\n")


if __name__ == "__main__":
    write(HERE / f"format{FORMAT_VERSION}")
