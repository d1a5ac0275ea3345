"""What `codefault run` reads from its arguments, and what it shows."""

import io
import logging
import time
from datetime import date
from pathlib import Path

import pytest
from rich.console import Console
from snakemake_interface_logger_plugins.common import LogEvent

from codefault.cli import main
from codefault.errors import InputError
from codefault.terminal import progress, summary
from codefault.terminal.arguments import parse, split_config, wants_snakemakes_output
from codefault.terminal.events import RunState


def test_dotted_keys_take_the_values_that_a_config_file_would_give():
    entries = ["seed=2", "portfolio.lgd=0.9", "portfolio.levels=[0.9, 0.99]", "cycle.macro=null"]
    entries += ["distress.filter=a == 'x: y'", "distress.spells.as_of=2012-12-31"]
    entries += ["sweep.grid.portfolio.lgd=[0.1]", "portfolio.lgd=0.8"]
    plain, config = split_config(entries)
    assert plain == ["seed=2"]
    assert config["portfolio"] == {"lgd": 0.8, "levels": [0.9, 0.99]}
    assert config["cycle"] == {"macro": None}
    assert config["distress"] == {"filter": "a == 'x: y'", "spells": {"as_of": date(2012, 12, 31)}}
    assert config["sweep"] == {"grid": {"portfolio.lgd": [0.1]}}


@pytest.mark.parametrize("entry", ["cycle", "portfolio..lgd=1", "=1", "portfolio.=1"])
def test_what_is_no_key_with_a_value_is_refused(entry):
    with pytest.raises(InputError, match="is not a key with a value"):
        split_config([entry])


def test_only_a_plain_run_is_shown_briefly():
    for given, own in {"-k cycle": False, "-n": True, "--dag": True, "--quiet": True}.items():
        assert wants_snakemakes_output(parse(given.split())[1]) == own, given


def test_an_unknown_option_takes_one_line(capsys):
    assert main(["run", "--bogus"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "--bogus" in line


def tell(state, event, level=logging.INFO, msg="", **told):
    assert state.filter(
        logging.makeLogRecord({"event": event, "levelno": level, "msg": msg, **told})
    )


@pytest.fixture
def state(tmp_path):
    """One job of ten is done, and two are running."""
    state = RunState()
    tell(state, LogEvent.RUN_INFO, stats={"total": 8})
    for number, window in enumerate(["2011", "2012", "[red]all"]):
        wildcards = {"run": "results/sweep/seed-1", "window": window}
        log = [str(tmp_path / f"{number}.log")]
        tell(state, LogEvent.JOB_INFO, jobid=number, rule_name="fit", wildcards=wildcards, log=log)
    tell(state, LogEvent.JOB_FINISHED, job_id=0)
    tell(state, LogEvent.PROGRESS, done=1, total=10)
    return state


def test_the_bar_shows_each_running_job_with_its_latest_message(state, tmp_path):
    (tmp_path / "1.log").write_text(
        "2030-01-01 10:00:00,123 fold 1\n2030-01-01 10:00:01,123 fold 2\n"
    )
    console = Console(file=io.StringIO(), width=70)
    console.print(progress.bar(state))
    top, first, second = (line.split() for line in console.file.getvalue().splitlines())
    assert " ".join(top[1:6]) == "1 of 10 jobs done"
    assert " ".join(first[1:]) == "fit 2012 at seed-1 fold 2"
    assert " ".join(second[1:]) == "fit [red]all at seed-1"


def test_without_a_terminal_there_is_a_plain_line_now_and_then(state, monkeypatch):
    monkeypatch.setattr(progress, "_FIRST_WAIT", 0.01)
    with progress.showing_progress(state, stream := io.StringIO()):
        while not stream.getvalue():
            time.sleep(0.01)
    assert "1 of 10 jobs done; running fit 2012 at seed-1, fit" in stream.getvalue()
    assert "\x1b" not in stream.getvalue()


def test_a_failure_is_put_down_to_the_logged_cause_or_else_to_a_kill(state, tmp_path):
    for number in (1, 2):
        (tmp_path / f"{number}.log").write_text("")
        tell(state, LogEvent.JOB_ERROR, logging.ERROR, jobid=number, rule_name="fit", log=[])
    assert state.causes()[0].startswith("fit 2012 at seed-1 was killed")
    for number in (1, 2):
        (tmp_path / f"{number}.log").write_text("12:00 Codefault stopped: No events.\n")
    assert state.causes() == ["No events."]


def test_the_last_lines_are_few_however_much_there_is_to_say():
    headline = {"label": "Expected loss", "value": "5.85bn", "note": "0.4% of exposure"}
    sentences = [f"Borrower \x1b[2J{number}\nholds much." for number in range(50)]
    told = {"simulated": True, "headlines": [headline] * 9}
    lines = summary.findings({**told, "findings": sentences, "warnings": sentences})
    assert len(lines) <= 21
    assert "  Expected loss  5.85bn  0.4% of exposure" in lines
    assert "Warnings (4 of 50)" in lines
    assert all(line.isprintable() for line in lines)
    lines = summary.refusal([f"Cause {number}." for number in range(50)], Path("run.log"))
    assert len(lines) == 4
    assert lines[-1] == "Codefault stopped: Cause 2."
