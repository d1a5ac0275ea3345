"""Columns that reveal the outcome are named in a run and left out by `init`; honest ones stay."""

import numpy as np
import pandas as pd
import pytest
import yaml

from codefault.starter.write import write_starter


def loan_years(seed):
    """Loans that fail, are repaid or stay, with honest columns; and columns known only later."""
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame(
        {"firm": np.repeat(np.arange(900), 8), "year": np.tile(range(2010, 2018), 900)}
    )
    score = np.repeat(rng.normal(size=900), 8)
    late = np.where(rng.random(7200) < 0.05, rng.integers(1, 120, 7200), 0)
    watch = rng.random(7200) < 0.1
    logit = -4.3 + score + 0.06 * late + 2 * watch
    rows["failed"] = 1 * (rng.random(7200) < 1 / (1 + np.exp(-logit)))
    repaid = (rng.random(7200) < 0.08) & (rows["failed"] == 0)
    rows = rows.assign(
        score=score.round(2),
        late=late,
        watch=np.where(watch, 1, np.nan),
        grade=pd.cut(score, [-9, -2, -1, 0, 1, 9], labels=list("ABCDE")),
        founded=np.where(rng.random(7200) < 0.3, np.nan, rng.integers(1960, 2010, 7200)),
        repaid=1 * repaid,
    )
    ended = (rows["failed"] | rows["repaid"]).groupby(rows["firm"]).shift(fill_value=0)
    rows = rows[ended.groupby(rows["firm"]).cummax() == 0].reset_index(drop=True)
    failed, chance = rows["failed"] == 1, rng.random(len(rows))
    later = {
        "repaid": rows["repaid"],
        "state": rows["failed"] + 2 * rows["repaid"],
        "worded": np.where(failed & (chance < 0.6), "workout", "normal"),
        "resolved_in": (rows["year"] + 1).where(failed & (chance < 0.8)),
        "notice": (100 * rows["year"] + 6).where(chance < np.where(failed, 0.7, 0.01)),
        "collected": np.where(failed & (chance < 0.5), chance, 0),
        "settled": (rows["year"] + chance).where(rows["repaid"] == 1),
        "last_month": (rows["firm"] % 12 + 1).where(failed.groupby(rows["firm"]).transform("any")),
        "claimed": np.where(chance < np.where(failed, 0.9, 0.005), 1000 * chance, np.nan),
        "desk": (rows["firm"] % 5).where(
            failed.groupby(rows["firm"]).transform("any") & (rows["firm"] % 3 > 0)
        ),
    }
    return rows.assign(**later), set(later)


def warned(panel):
    return {check.split("'")[1] for check in panel.info.checks if check.startswith("Warning")}


@pytest.mark.parametrize("seed", range(3))
def test_a_run_names_them_and_no_honest_column(panel_of, seed):
    rows, later = loan_years(seed)
    assert warned(panel_of(rows.sample(frac=1, random_state=seed) if seed else rows)) == later


def test_init_leaves_them_out_and_names_them(tmp_path):
    rows, later = loan_years(0)
    rows.to_csv(tmp_path / "loans.csv", index=False)
    said = write_starter(tmp_path / "loans.csv", tmp_path / "loans.yaml")
    config = yaml.safe_load((tmp_path / "loans.yaml").read_text())["distress"]
    assert config["columns"]["event"] == "failed"
    assert config["covariates"] == ["score", "late", "watch", "grade", "founded"]
    assert all(name in said for name in later)


def test_in_a_cross_section_a_competing_outcome_and_a_sum_repaid_are_found(panel_of):
    rng = np.random.default_rng(0)
    failed, lent = rng.random(3000) < 0.15, 500.0 * rng.integers(1, 60, 3000)
    rows = pd.DataFrame(
        {
            "failed": failed,
            "lent": lent,
            "back": np.where(failed, lent * rng.random(3000), lent).round(2),
            "early": ~failed & (rng.random(3000) < 0.3),
            "owner": rng.random(3000) < np.where(failed, 0.1, 0.4),
        }
    )
    assert warned(panel_of(rows, {"id": None, "period": None})) == {"back", "early"}


def test_a_code_for_missing_is_named_and_a_true_99_is_not(firms, panel_of):
    percent, gap = (100 * firms["lev"]).clip(upper=99).round(), firms.index % 9 == 0
    rows = firms.assign(
        ltv=percent, fico=(600 + percent).mask(gap, 9999), roa=percent.mask(gap, -999)
    )
    assert warned(panel_of(rows)) == {"fico", "roa"}
    assert not warned(panel_of(rows, read={"missing_values": {"fico": [9999], "roa": [-999]}}))
