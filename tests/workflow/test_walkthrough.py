"""The walk from a loan file to a VaR and an ECL gives the output that its page shows."""

import io
import re
from pathlib import Path

import pandas as pd
import pytest
import yaml

PAGE = (Path(__file__).parents[2] / "docs" / "walkthrough.md").read_text()


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


@pytest.fixture(scope="module")
def results(tmp_path_factory, run_codefault):
    folder = tmp_path_factory.mktemp("walk")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        exec(blocks("python")[0], {})
    assert (folder / "loans.csv").read_text().startswith(blocks("csv")[0])
    run_codefault(folder, yaml.safe_load(blocks("yaml")[0]), "portfolio")
    return folder / "out" / "portfolio"


def table(results, name):
    return pd.read_csv(results / "tables" / f"{name}.csv", dtype={"stage": str})


@pytest.mark.parametrize(("place", "name"), [(0, "risk"), (1, "ecl_totals")])
def test_the_page_shows_the_runs_output(results, place, name):
    shown = pd.read_csv(io.StringIO(blocks("text")[place]), sep=r"\s+", thousands=",")
    keys = [key for key in ("dependence", "level", "scenario", "stage") if key in shown]
    found = shown[keys].merge(table(results, name))[shown.columns]
    text = found.to_string(index=False, float_format=lambda x: f"{x:,.0f}" if x > 1 else f"{x:g}")
    print(f"If the change is meant, the page should show:\n{text}")
    # Draws differ a little between machines.
    pd.testing.assert_frame_equal(found, shown, check_dtype=False, rtol=0.03)


def test_the_tables_agree_with_each_other(results):
    risk, by_period = table(results, "risk"), table(results, "scenarios")
    assert set(risk.horizon) == {4}
    top = risk.query("dependence == 'frailty'").iloc[-1]
    parts = table(results, "contributions")
    assert parts.id.is_unique
    assert parts.es_contribution.sum() == pytest.approx(top.es)
    assert parts.expected_loss.sum() == pytest.approx(top.expected_loss)

    means = by_period.pivot_table("expected_loss", "ahead", "scenario")
    # Unemployment acts one quarter late, so the first is the same in every scenario.
    assert means.recession[1] == pytest.approx(means.baseline[1], rel=5e-3)
    # The planted slope is 0.2, and the paths differ by 4 points in the third quarter.
    last = means.diff().loc[4]
    assert last.recession / last.baseline == pytest.approx(2.718 ** (0.2 * 4), rel=0.25)
    assert by_period.loss_without_scenario.iloc[-1] == pytest.approx(top.expected_loss, rel=5e-3)

    ecl = table(results, "ecl").pivot(index="id", columns="scenario", values="ecl_lifetime")
    assert ecl.weighted.to_numpy() == pytest.approx(0.8 * ecl.baseline + 0.2 * ecl.recession)
    assert "leaves the range" in (results / "cards" / "scenarios.json").read_text()
