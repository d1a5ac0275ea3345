"""No result outlives its settings, its data or its source: on a small book with its own PDs."""

import json
import os
import random
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import pandas as pd
import pytest
import yaml

from codefault.locations import PIPELINE

ROWS = "id,ead,pd,sector\na,900,0.02,x\nb,250,0.01,y\nc,800,0.05,x\n"
BOOKS = {"first": ROWS, "second": ROWS.replace("900", "100"), "bad": ROWS.replace("0.02", "5")}
SLOW_BOOK = ROWS + "".join(f"loan {number},10,0.01,x\n" for number in range(200_000))
RISK = "results/portfolio/tables/risk.csv"


def config(lgd=0.5, sectors=True):
    columns = {"id": "id", "exposure": "ead", "pd": "pd", "sector": "sector" if sectors else None}
    return {"portfolio": {"data": "book.csv", "columns": columns, "lgd": lgd, "sigma": 0.3}}


def expected_loss(folder):
    return pd.read_csv(folder / RISK)["expected_loss"].iloc[0]


def rules(output):
    return set(re.findall(r"^ *(?:local)?(?:rule|checkpoint) (\w+):$", output, re.MULTILINE))


def contents(folder):
    """Every result, without the logs, the pipeline's own records and the report's date."""
    files = [file.relative_to(folder) for file in (folder / "results").rglob("*") if file.is_file()]
    kept = [file for file in files if not {"logs", ".codefault"} & set(file.parts)]
    date = re.compile(rb"\d{4}-\d\d-\d\d \d\d:\d\d UTC")
    return {str(file): date.sub(b"", (folder / file).read_bytes()) for file in kept}


def differences(found, expected):
    return [name for name in found | expected if found.get(name) != expected.get(name)]


def start_snakemake(folder, settings, *arguments, **streams):
    (folder / "my.yaml").write_text(yaml.safe_dump(settings))
    command = [sys.executable, "-m", "snakemake", *arguments, "--cores", "1"]
    command += ["--snakefile", PIPELINE / "Snakefile", "--configfile", "my.yaml"]
    streams = streams or {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.Popen(command, cwd=folder, text=True, **streams)


def snakemake(folder, settings, *arguments, status=0):
    process = start_snakemake(folder, settings, *arguments)
    output = process.communicate()[0]
    assert process.returncode == status, output[-4000:]
    return output


@pytest.fixture(scope="module")
def from_scratch(tmp_path_factory, run_codefault):
    """The folder of a first run, and what that run printed."""

    @cache
    def run(book, lgd, sectors):
        folder = tmp_path_factory.mktemp("scratch")
        (folder / "book.csv").write_text(BOOKS[book])
        return folder, run_codefault(folder, config(lgd, sectors), brief=True)

    return run


@pytest.fixture
def project(from_scratch, tmp_path):
    """A finished project, copied without `.snakemake` and with its files' times in reverse."""
    source = from_scratch("first", 0.5, True)[0]
    shutil.copytree(source, tmp_path / "copy", ignore=shutil.ignore_patterns(".snakemake"))
    for age, file in enumerate(sorted((tmp_path / "copy").rglob("*"), key=os.path.getmtime)):
        os.utime(file, (1.5e9 - age, 1.5e9 - age))
    return tmp_path / "copy"


def test_a_small_run_prints_its_findings_in_a_few_lines(from_scratch):
    folder, output = from_scratch("first", 0.5, True)
    summary = json.loads((folder / "results/summary.json").read_text())
    assert len(output.splitlines()) <= 30
    assert summary["findings"][0] in output
    assert output.splitlines()[-1] == "Open results/report.html"
    (log,) = folder.glob(".snakemake/log/*.codefault.log")
    assert "portfolio_book" in rules(log.read_text())


def test_a_refused_book_stays_refused_and_leaves_no_report(project, run_codefault):
    report = (project / "results/report.html").read_bytes()
    (project / "book.csv").write_text(BOOKS["bad"])
    assert "outside 0 to 1" in snakemake(project, config(), status=1)
    lines = run_codefault(project, config(), status=1, brief=True).splitlines()
    assert len(lines) <= 12
    assert re.match("Codefault stopped: book.csv.*outside 0 to 1", lines[-1])
    assert not [name for name in contents(project) if "portfolio" in name or "report" in name]
    assert (project / ".snakemake/outdated/results/report.html").read_bytes() == report


def test_a_copy_makes_again_only_what_a_change_reaches(project, run_codefault):
    assert "Nothing to be done" in snakemake(project, config())
    output = run_codefault(project, config(), RISK, "--config", "portfolio.lgd=0.9")
    assert expected_loss(project) == pytest.approx(0.9 * (18 + 2.5 + 40), rel=1e-3)
    assert "portfolio_book" in rules(output)
    assert not (project / "results/report.html").exists()
    assert (project / "results/replication.csv").exists()
    record = json.loads((project / "results/provenance.json").read_text())
    assert record["config"]["portfolio"]["lgd"] == 0.9


def test_results_without_stamps_are_not_trusted(project, from_scratch):
    shutil.rmtree(project / "results/.codefault")
    mine = ["results/notes.txt", "results/portfolio/tables/mine.csv", "results/other/report.html"]
    for name in mine:
        (project / name).parent.mkdir(exist_ok=True)
        (project / name).write_text("kept")
    assert "Moved to .snakemake/outdated/results" in snakemake(project, config(sectors=False))
    expected = contents(from_scratch("first", 0.5, False)[0]) | dict.fromkeys(mine, b"kept")
    assert not differences(contents(project), expected)


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere an orphan runs on, and cannot write")
@pytest.mark.parametrize("no_fork", ["", "1"], ids=["forked", "on its own"])
def test_a_job_dies_with_snakemake(project, monkeypatch, no_fork):
    monkeypatch.setenv("CODEFAULT_NO_FORK", no_fork)
    (project / "results/logs/portfolio_book.log").unlink()
    (project / "book.csv").write_text(SLOW_BOOK)
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = start_snakemake(project, config(lgd=0.1), RISK, **quiet)
    job = hold_job(process, project / "results/logs/portfolio_book.log")
    process.kill()
    process.wait()
    try:
        deadline = time.monotonic() + 60
        while is_alive(job):
            assert time.monotonic() < deadline
            time.sleep(0.02)
    finally:
        if is_alive(job):
            os.kill(job, signal.SIGKILL)


@pytest.mark.skipif(sys.platform != "linux", reason="finds the job through /proc")
def test_a_file_edited_during_the_run_fails_it(project, start_codefault):
    (project / "results/logs/portfolio_book.log").unlink()
    (project / "book.csv").write_text(SLOW_BOOK)
    process = start_codefault(project, config(lgd=0.1), RISK, brief=True)
    job = hold_job(process, project / "results/logs/portfolio_book.log")
    with (project / "book.csv").open("a") as book:
        book.write("d,5,0.01,y\n")
    os.kill(job, signal.SIGCONT)
    assert "book.csv: changed during the run" in process.communicate()[0].splitlines()[-1]
    assert process.returncode == 1
    assert not (project / "results/portfolio/data/book.parquet").exists()


def hold_job(process, log):
    """Stop the process that writes this log, as soon as there is one."""
    while not log.exists():
        assert process.poll() is None
        time.sleep(0.001)
    for pid in descendants(process.pid):
        with suppress(OSError):
            if any(link.resolve() == log for link in Path(f"/proc/{pid}/fd").iterdir()):
                os.kill(pid, signal.SIGSTOP)
                return pid
    pytest.fail("the job had ended")


def descendants(pid):
    for task in Path(f"/proc/{pid}/task").glob("*/children"):
        for child in map(int, task.read_text().split()):
            yield from (child, *descendants(child))


def is_alive(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    return False


def test_a_failing_run_ends_though_its_reader_has_gone(project):
    (project / "book.csv").write_text(BOOKS["bad"])
    process = start_snakemake(project, config())
    while "rule portfolio_book" not in (line := process.stdout.readline()):
        assert line
    process.stdout.close()
    try:
        assert process.wait(timeout=120) == 1
    finally:
        process.kill()


def test_edits_failures_and_reruns_end_as_a_run_from_scratch_does(project, from_scratch):
    follow_a_sequence(project, from_scratch, seed=1, rounds=1)


def follow_a_sequence(folder, from_scratch, seed, rounds):
    """Every kind of event once a round, two before each run."""
    rng = random.Random(seed)
    state = {"book": "first", "lgd": 0.5, "sectors": True}

    def some_result():
        return folder / rng.choice(sorted(contents(folder)))

    def put_book(name):
        (folder / "book.csv").write_text(BOOKS[name])
        os.utime(folder / "book.csv", (1e9, 1e9))

    def swap_book():
        state["book"] = "second" if state["book"] == "first" else "first"
        put_book(state["book"])

    def fail():
        put_book("bad")
        snakemake(folder, config(state["lgd"], state["sectors"]), "--keep-going", status=1)
        put_book(state["book"])

    events = [
        swap_book,
        fail,
        lambda: state.update(lgd=0.75 - state["lgd"]),
        lambda: state.update(sectors=not state["sectors"]),
        lambda: snakemake(folder, config(lgd=0.99), RISK),
        lambda: some_result().unlink(),
        lambda: some_result().write_text("overwritten"),
        lambda: shutil.rmtree(folder / ".snakemake", ignore_errors=True),
    ]
    for _ in range(rounds):
        rng.shuffle(events)
        for first, second in zip(events[::2], events[1::2], strict=True):
            first()
            second()
            snakemake(folder, config(state["lgd"], state["sectors"]))
            assert not differences(contents(folder), contents(from_scratch(*state.values())[0]))


def test_a_sweep_follows_its_data_and_its_grid(tmp_path):
    def sweep(book, *values):
        (tmp_path / "book.csv").write_text(BOOKS[book])
        os.utime(tmp_path / "book.csv", (1e9, 1e9))
        gathered = {"table": RISK.partition("/")[2], "by": ["dependence"], "metrics": ["var"]}
        snakemake(tmp_path, {**config(), "sweep": {"grid": {"portfolio.lgd": values}, **gathered}})
        rows = pd.read_csv(tmp_path / "results/sweep/summary.csv")
        return rows.groupby("portfolio.lgd")["expected_loss"].mean().to_dict()

    assert sweep("first", 0.1, 0.2) == pytest.approx({0.1: 6.05, 0.2: 12.1}, rel=1e-3)
    shutil.rmtree(tmp_path / ".snakemake")
    assert sweep("second", 0.2) == pytest.approx({0.2: 8.9}, rel=1e-3)
    assert not [name for name in contents(tmp_path) if "lgd-0.1" in name]


def test_fits_behind_the_checkpoint_are_judged_too_and_a_stored_model_is_left_alone(tmp_path):
    target = "results/distress/forecasts/glm.parquet"
    study = {"simulation": {"firms": 400, "first_year": 2011}, "models": ["glm"], "select": False}
    study |= {"forecast_periods": [2016]}
    snakemake(tmp_path, {"distress": study}, target)
    (fit,) = tmp_path.glob("results/distress/models/*/glm.json")
    first = fit.read_bytes()

    shutil.rmtree(tmp_path / ".snakemake")
    output = snakemake(tmp_path, {"distress": {**study, "winsorize": [0.2, 0.8]}}, target)
    assert {"distress_fit_glm", "distress_forecast"} <= rules(output)
    assert "distress_register" not in rules(output)
    assert fit.read_bytes() != first

    (tmp_path / "book.csv").write_text(ROWS)
    book = {"data": "book.csv", "columns": {"exposure": "ead"}}
    book["model"] = str(fit.relative_to(tmp_path))
    planned = rules(snakemake(tmp_path, {"portfolio": book}, "--dry-run"))
    assert "portfolio_book" in planned
    assert not [rule for rule in planned if rule.startswith("distress")]


def test_a_book_leaves_another_studys_unstamped_results_in_place(project):
    names = ["tables/scores.csv", "data/panel.parquet", "models/all/glm.json"]
    for name in names:
        (project / "results/distress" / name).parent.mkdir(parents=True)
        (project / "results/distress" / name).write_text(name)
    shutil.rmtree(project / "results/.codefault")
    snakemake(project, config(), "results/portfolio/data/book.json")
    assert [(project / "results/distress" / name).read_text() for name in names] == names
    assert not (project / "results/report.html").exists()
