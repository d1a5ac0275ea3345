"""The whole workflow, on its cheapest study: a small book with its own PDs."""

import hashlib
import html
import json
import os
import re
import signal
import time
from collections import Counter
from types import SimpleNamespace

import pandas as pd
import pytest

BOOK = "it's a $(touch gone) book; ø.csv"
ROWS = "id,ead,lgd,pd\n<b>A&B</b>,900,0.4,0.02\n=1+1,250,0.5,0.01\n50%_$x$,800,0.6,0.05\n"
LEVELS = [0.95, 0.99]
CONFIG = {
    "results": "my results",
    "portfolio": {
        "data": BOOK,
        "columns": {"id": "id", "exposure": "ead", "lgd": "lgd", "pd": "pd"},
        "sigma": 0.3,
        "levels": LEVELS,
    },
}


def jobs(output):
    return Counter(re.findall(r"^ *(?:local)?(?:rule|checkpoint) (\w+):$", output, re.MULTILINE))


def snapshot(results):
    return SimpleNamespace(
        tables={file.name: file.read_text() for file in results.glob("portfolio/tables/*")},
        page=(results / "report.html").read_text(),
        provenance=json.loads((results / "provenance.json").read_text()),
        ledger=(results / "replication.csv").read_text(),
    )


@pytest.fixture(scope="module")
def swept(tmp_path_factory, run_codefault):
    folder = tmp_path_factory.mktemp("sweep")
    (folder / BOOK).write_text(ROWS)
    sweep = {
        "grid": {"portfolio.levels": [[0.9], LEVELS]},
        "table": "portfolio/tables/risk.csv",
        "by": ["dependence"],
        "metrics": ["var", "es"],
    }
    output = run_codefault(folder, {**CONFIG, "sweep": sweep})
    summary = pd.read_csv(folder / "my results/sweep/summary.csv")
    return SimpleNamespace(folder=folder / "my results/sweep", jobs=jobs(output), summary=summary)


@pytest.fixture(scope="module")
def resumed(tmp_path_factory, start_codefault, run_codefault):
    """A run that is killed inside its second step, and started again."""
    folder = tmp_path_factory.mktemp("a folder")
    (folder / BOOK).write_text(ROWS)
    results = folder / "my results"
    process = start_codefault(folder, CONFIG)
    while not (results / "logs/portfolio_measure.log").exists():
        assert process.poll() is None, process.stdout.read()
        time.sleep(0.02)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    assert list(folder.glob(".snakemake/locks/*.lock"))
    assert not (results / "report.html").exists()
    output = run_codefault(folder, CONFIG)
    return SimpleNamespace(folder=folder, jobs=jobs(output), results=snapshot(results))


def test_a_killed_run_resumes_to_the_tables_of_an_unbroken_one(resumed, swept):
    assert "portfolio_book" not in resumed.jobs
    unbroken = swept.folder / swept.summary["point"].iloc[-1] / "portfolio/tables"
    assert {"risk.csv", "contributions.csv"} <= resumed.results.tables.keys()
    assert resumed.results.tables == {file.name: file.read_text() for file in unbroken.iterdir()}


def test_a_run_records_its_config_inputs_and_packages(resumed):
    record = resumed.results.provenance
    digest = hashlib.sha256(ROWS.encode()).hexdigest()
    assert record["inputs"] == [{"path": BOOK, "bytes": len(ROWS), "sha256": digest}]
    assert record["config"]["studies"] == ["portfolio"]
    assert record["config"]["portfolio"]["sigma"] == 0.3
    assert record["packages"]["pandas"] == pd.__version__
    assert digest in resumed.results.page
    assert resumed.results.ledger.splitlines() == [
        "study,exhibit,quantity,evidence,published,ours,tolerance,verdict,note"
    ]


def test_a_users_text_stays_text(resumed):
    assert "&lt;b&gt;A&amp;B&lt;/b&gt;" in resumed.results.page
    assert "<b>" not in resumed.results.page
    assert ",'=1+1," in resumed.results.tables["contributions.csv"]
    assert r"50\%\_\$x\$" in resumed.results.tables["contributions.tex"]
    assert not (resumed.folder / "gone").exists()


def test_snakemakes_own_report_shows_each_exhibits_caption(resumed, run_codefault):
    run_codefault(resumed.folder, CONFIG, "--report", "snakemake.html")
    page = (resumed.folder / "snakemake.html").read_text()
    start = page.index("{", page.index('<script id="results">'))
    records = json.JSONDecoder().raw_decode(page, start)[0]
    cards = [json.loads(file.read_text()) for file in resumed.folder.glob("*/portfolio/cards/*")]
    captions = {record["labels"]["exhibit"]: record["caption"] for record in records.values()}
    assert len(captions) == len(cards) > 4
    for card in cards:
        assert card["title"] in html.unescape(captions[card["name"]])


def test_results_are_made_again_after_an_upgrade(resumed, run_codefault, tmp_path, monkeypatch):
    assert not jobs(run_codefault(resumed.folder, CONFIG, "--dry-run"))
    (tmp_path / "scipy-99.dist-info").mkdir()
    (tmp_path / "scipy-99.dist-info/METADATA").write_text("Name: scipy\nVersion: 99\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    planned = jobs(run_codefault(resumed.folder, CONFIG, "--dry-run"))
    assert {"portfolio_book", "provenance", "report_page"} <= planned.keys()


def test_a_file_replaced_by_an_older_one_of_equal_size_leaves_nothing_stale(resumed, run_codefault):
    book = resumed.folder / BOOK
    book.write_text(ROWS.replace("900", "100"))
    os.utime(book, (1e9, 1e9))
    run_codefault(resumed.folder, CONFIG)
    results = snapshot(resumed.folder / "my results")
    risk = pd.read_csv(resumed.folder / "my results/portfolio/tables/risk.csv")
    assert risk["expected_loss"].to_numpy() == pytest.approx(0.8 + 1.25 + 24, rel=1e-3)
    assert "exposure 1,950" in resumed.results.page
    assert "exposure 1,150" in results.page
    assert hashlib.sha256(book.read_bytes()).hexdigest() in results.page


def test_a_sweep_gathers_every_row_and_prepares_the_book_once(swept):
    assert (swept.jobs["portfolio_book"], swept.jobs["portfolio_measure"]) == (1, 2)
    assert list(swept.summary.columns[:3]) == ["point", "portfolio.levels", "seed"]
    assert swept.summary.groupby("portfolio.levels")["level"].agg(set).to_dict() == {
        "[0.9]": {0.9},
        "[0.95, 0.99]": {0.95, 0.99},
    }
    for point, rows in swept.summary.groupby("point"):
        own = pd.read_csv(swept.folder / point / "portfolio/tables/risk.csv")
        pd.testing.assert_frame_equal(rows[own.columns].reset_index(drop=True), own)
    assert (swept.folder / "summary.png").read_bytes().startswith(b"\x89PNG")


def test_points_share_a_job_only_if_its_settings_and_inputs_are_equal(tmp_path, run_codefault):
    grid = {"seed": [1, 2], "distress.boost.depth": [2, 3], "portfolio.levels": [[0.9], [0.99]]}
    config = {
        "studies": ["portfolio"],
        "distress": {"models": ["glm", "boost"]},
        "portfolio": {"model": "glm"},
        "sweep": {"grid": grid, "table": "distress/tables/fits.csv", "reports": True},
    }
    planned = jobs(run_codefault(tmp_path, config, "--dry-run", "--profile", "slurm"))
    for rule in ("distress_register", "distress_panel", "distress_fit_glm", "portfolio_book"):
        assert planned[rule] == 2, rule
    assert planned["distress_fit_boost"] == planned["portfolio_measure"] == 4
    assert planned["distress_fits"] == planned["report_page"] == planned["replication"] == 8


def test_a_table_that_one_point_lacks_is_refused_before_any_job(tmp_path, run_codefault):
    sweep = {"grid": {"distress.select": [True, False]}, "table": "distress/tables/selection.csv"}
    output = run_codefault(tmp_path, {"sweep": sweep}, status=1)
    assert "the point {'distress.select': False} makes no table" in output
    assert "Traceback" not in output
    assert not (tmp_path / "results").exists()
