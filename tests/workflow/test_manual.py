"""The manual's examples run, its links lead somewhere, and its defaults are the real ones."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.special import expit

import codefault
from codefault.config.settings import Settings, load_settings

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def example(page, language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)[1]


@pytest.fixture
def firms():
    """Simulated firms with the README's columns."""
    rng = np.random.default_rng(11)
    year = np.repeat(range(2015, 2020), 500)
    assets = rng.lognormal(8, 1, len(year)).round()
    leverage, margin = rng.uniform(0.1, 1, len(year)), rng.normal(0.04, 0.1, len(year))
    chance = expit(-4 + 2.5 * leverage - 9 * margin + 0.4 * np.cos(2 * year))
    return pd.DataFrame(
        {
            "firm": [f"A-{number}" for number in range(500)] * 5,
            "year": year,
            "failed": np.where(rng.random(len(year)) < chance, "yes", "no"),
            "assets": assets,
            "debt": (leverage * assets).round(),
            "profit": (margin * assets).round(),
            "region": rng.choice(["North", "South"], len(year)),
        }
    )


def test_the_readmes_own_data_example_writes_its_report(firms, tmp_path, run_codefault):
    assert example("README.md", "csv").splitlines()[0] == ",".join(firms.columns)
    firms.to_csv(tmp_path / "firms.csv", index=False)
    run_codefault(tmp_path, yaml.safe_load(example("README.md", "yaml")))

    tables = tmp_path / "out" / "distress" / "tables"
    scores = pd.read_csv(tables / "scores.csv")
    assert list(scores.model) == Settings().distress.models
    assert (scores.auc > 0.65).all()
    slopes = pd.read_csv(tables / "coefficients.csv").set_index(["model", "term"]).estimate
    assert slopes["glm", "leverage"] == pytest.approx(2.5, abs=1)
    report = (tmp_path / "out" / "report.html").read_text()
    assert "AUC on the 500 firms" in report
    assert "distress.columns.portfolio" in report
    # Only what needs no data gets a verdict: the two banks, and tests of the paper's own breaches.
    judged = pd.read_csv(tmp_path / "out" / "replication.csv").query("verdict != 'none'")
    assert set(judged.exhibit) == {"Figure 5", "Table 1"}
    assert judged.quantity.str.contains("95% VaR, Bank|likelihood ratio|p-value").all()


def test_the_python_example_runs(firms, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    firms = firms.assign(failed=firms.failed == "yes", leverage=firms.debt / firms.assets)
    names = {"firms": firms, "book": firms[:200].assign(exposure=1.0)}
    exec(example("docs/python.md", "python"), names)
    assert names["loss"].mean == pytest.approx(names["model"].predict(names["book"]).sum())


def test_the_public_names_exist_and_are_documented():
    page = (ROOT / "docs" / "python.md").read_text()
    for name in codefault.__all__:
        assert getattr(codefault, name).__name__ == name
        assert f"`{name}`" in page


def test_config_yaml_holds_every_default():
    written = yaml.safe_load((ROOT / "config.yaml").read_text())
    assert load_settings(written) == Settings()
    for study in ("distress", "cycle", "network", "portfolio", "coverage"):
        # The network study has one row a firm, so `event_on` is not for it.
        absent = set(type(getattr(Settings(), study)).model_fields) - set(written[study])
        assert absent <= ({"event_on"} if study == "network" else set())


@pytest.mark.parametrize("overlay", sorted(ROOT.glob("workflow/configs/*")), ids=lambda p: p.name)
def test_each_overlay_is_valid(overlay):
    assert load_settings(yaml.safe_load(overlay.read_text()), check_files=False) != Settings()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for name, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
