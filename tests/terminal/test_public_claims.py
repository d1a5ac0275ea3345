"""The public overlays know their files, and `codefault claims` goes on past a wrong one."""

import shutil

import pandas as pd
import pytest
import yaml

from codefault.cli import main
from codefault.config.settings import load_settings
from codefault.data.count_files import read_counts
from codefault.errors import InputError
from codefault.exhibits.cards import save_table
from codefault.exhibits.claims.table import Result, claims_table
from codefault.reading.reader import read_table
from codefault.risk.evidence.units import Interval
from codefault.terminal import public_data as command


def sections(name):
    overlay = yaml.safe_load((command.OVERLAYS / f"{name}.yaml").read_text(encoding="utf-8"))
    settings = load_settings(overlay, check_files=False)
    return [getattr(settings, key) for key in ("distress", "cycle", "network") if key in overlay]


@pytest.mark.parametrize("name", command.DATA_SETS)
def test_an_overlay_takes_its_file_and_refuses_half_of_it(name, public_data, tmp_path):
    read, *others = [section.read for section in sections(name)]
    assert all(other.expect == read.expect for other in others)
    assert "passes the checks" in " ".join(read_table(public_data / f"{name}.csv", read).notes)
    lines = (public_data / f"{name}.csv").read_text().splitlines(keepends=True)
    (tmp_path / "half.csv").write_text("".join(lines[: len(lines) // 2]))
    with pytest.raises(InputError, match="is not the file that the config expects") as refusal:
        read_table(tmp_path / "half.csv", read)
    assert str(refusal.value).endswith(read.expect.source)


def test_the_us_panel_with_its_columns_in_another_order_is_refused(public_data, tmp_path):
    firms = pd.read_csv(public_data / "american_bankruptcy.csv")
    firms.rename(columns={f"X{n}": f"X{n % 18 + 1}" for n in range(1, 19)}).to_parquet(
        tmp_path / "firms.parquet"
    )
    with pytest.raises(InputError, match=r'"X12 == X4 - X3" fails.*utkarshx27'):
        read_table(tmp_path / "firms.parquet", sections("american_bankruptcy")[0].read)


def test_checks_on_long_counts_also_judge_a_wide_file(tmp_path):
    file = tmp_path / "wide.csv"
    file.write_text(
        "year,Aobligors,Adefaults,Bobligors,Bdefaults\n2000,9,0,8,2\n2001,9,1,8,3\n2002,9,0,8,1\n"
    )
    long = {"rows": 6, "conditions": ["year >= 2000"], "totals": {"defaults": 7}}
    for expect in (long, {"rows": 3, "totals": {"Adefaults": 1}}):
        assert "passes the checks" in " ".join(read_counts(file, read={"expect": expect}).checks)
    with pytest.raises(InputError, match="is 7, not 8"):
        read_counts(file, read={"expect": {"totals": {"defaults": 8}}})


def test_each_run_gets_a_valid_config_and_a_stopped_panel_leaves_no_counts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").mkdir()
    for name in (*command.DATA_SETS, "UNRATE"):
        (tmp_path / "data" / f"{name}.csv").touch()

    def pipeline(arguments):
        at = arguments.index("--configfile")
        settings = load_settings(yaml.safe_load((tmp_path / arguments[at + 1]).read_text()))
        (study,) = settings.studies
        key = {"distress": "frailty", "cycle": "persists", "network": "beats_probit"}[study]
        table = claims_table(study, {key: Result(Interval(-2, -3, -1), "")}, "file")
        save_table(table, tmp_path / settings.results / study / "cards" / "claims.json")
        for target in arguments[:at]:
            (tmp_path / target).touch()
        return int("us_banks" in settings.results)

    monkeypatch.setattr(command, "run_pipeline", pipeline)
    assert main(["claims", "-o", "out"]) == 1
    assert pd.read_csv("out/findings.csv").groupby("data")["study"].agg(" ".join).to_dict() == {
        "american_bankruptcy": "distress cycle",
        "lending_club": "distress cycle network",
        "sp_defaults": "cycle",
        "sba_loans": "distress network",
    }
    page = (tmp_path / "out" / "claims.md").read_text(encoding="utf-8")
    assert "| The cycle persists |" + " **fails** -2.00 [-3.00, -1.00] |" * 3 + " – |" in page
    assert "US banks: the distress study stopped" in page
    assert "data/CFNAI.csv is absent" in page


def test_without_data_or_with_a_wrong_name_the_cure_is_named(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["claims"]) == main(["claims", "us_bank"]) == 1
    said = capsys.readouterr().err
    assert "data/sba_loans.csv is absent. sba_loans.yaml says where to get it" in said
    assert "Did you mean 'us_banks'?" in said


def test_the_command_goes_on_past_a_wrong_file(public_data, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").mkdir()
    shutil.copy(public_data / "sp_defaults_wide.csv", "data/sp_defaults.csv")
    shutil.copy(public_data / "CFNAI.csv", "data")
    shutil.copy(public_data / "sp_defaults.csv", "data/american_bankruptcy.csv")
    assert main(["claims", "--cores", "1"]) == 1
    assert "utkarshx27" in "".join(capfd.readouterr())
    found = pd.read_csv("results/claims/findings.csv").set_index("key")
    assert set(found["data"]) == {"sp_defaults"}
    # JAGS's 90% interval of the slope covers zero, and that of φ does not.
    assert found.loc[["macro_explains", "factor_remains"], "verdict"].tolist() == [
        "undecided",
        "holds",
    ]
