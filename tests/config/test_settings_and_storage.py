import csv
import json

import numpy as np
import pandas as pd
import pytest

from codefault.config.settings import load_settings
from codefault.errors import InputError
from codefault.exhibits.latex import escape, latex_table
from codefault.exhibits.ledger import Published, published
from codefault.plan.libraries import software
from codefault.plan.provenance import input_files, resolved_config, write_provenance
from codefault.storage import atomic_path, read_json, write_csv, write_json


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"seeed": 1}, "unknown key 'seeed'. Did you mean 'seed'"),
        ({"distress": {"modles": []}}, "distress: unknown key 'modles'. Did you mean 'models'"),
        ({"seed": "x"}, "seed: should be a valid integer"),
        ({"studies": ["cycles"]}, "studies.0: should be"),
        ({"distress": 3}, "distress: should hold keys with values"),
        ({"cycle": {"data": "absent.csv"}}, "cycle.data: there is no file 'absent.csv'"),
        ({"results": "a{b}"}, "without braces"),
        ({"results": "."}, "cannot hold the results"),
        ({"sweep": {}}, "sweep.grid: is needed"),
        ({"sweep": {"grid": {"seed": [1]}, "by": ["auc"]}}, "'auc' stands twice"),
    ],
)
def test_a_wrong_setting_is_named(config, message):
    with pytest.raises(InputError, match=message):
        load_settings(config)


def test_all_faults_are_listed_at_once():
    with pytest.raises(InputError, match=r"(?s)seed:.*distress\.gap:"):
        load_settings({"seed": -1, "distress": {"gap": "soon"}})


def test_values_from_the_command_line_arrive_as_text():
    study = load_settings({"distress": {"select": "False", "winsorize": "null"}}).distress
    assert (study.select, study.winsorize) == (False, None)


def test_the_recorded_config_can_be_run_again():
    settings = load_settings({"seed": 4, "studies": ["cycle"], "distress": {"gap": 1}})
    assert load_settings(json.loads(json.dumps(resolved_config(settings)))) == settings


def test_every_named_file_is_an_input():
    config = {
        "cycle": {"data": "counts.csv", "macro": {"data": "macro.csv"}},
        "portfolio": {"model": "model.json"},
    }
    settings = load_settings(config, check_files=False)
    assert sorted(input_files([settings, settings])) == ["counts.csv", "macro.csv", "model.json"]


def test_provenance_is_rewritten_only_if_it_has_changed(tmp_path):
    data, path = tmp_path / "data.csv", tmp_path / "provenance.json"

    def written(content):
        data.write_text(content)
        write_provenance({"seed": 1}, [str(data)], software(), path)
        return path.stat().st_ino, read_json(path, "provenance")["inputs"][0]["sha256"]

    first = written("abc")
    assert first[1].startswith("ba7816bf")  # The test vector of FIPS 180.
    assert written("abc") == first
    assert written("abd")[1] != first[1]


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_path(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_stored_json_has_a_kind_and_a_version(tmp_path):
    path = tmp_path / "model.json"
    write_json({"slopes": np.array([0.1, 1 / 3])}, path, "model")
    assert read_json(path, "model") == {"slopes": [0.1, 1 / 3]}
    with pytest.raises(InputError, match="is not a Codefault card file"):
        read_json(path, "card")
    path.write_text(json.dumps({**json.loads(path.read_text()), "format_version": 99}))
    with pytest.raises(InputError, match="Upgrade Codefault"):
        read_json(path, "model")
    path.write_text(path.read_text()[:20])
    with pytest.raises(InputError, match="cannot be read"):
        read_json(path, "model")


@pytest.mark.parametrize("dtype", ["str", "object", "category"])
def test_a_spreadsheet_runs_no_cell(tmp_path, dtype):
    formulas, harmless = ["=1+1", "@SUM(A1)", "+cmd|x", "-A1", "\t=1"], ["-1.5e-3", "a=b", "007"]
    frame = pd.DataFrame({"=name": pd.Series(formulas + harmless, dtype=dtype), "x": -1 / 3})
    write_csv(frame, tmp_path / "table.csv")
    with (tmp_path / "table.csv").open(newline="") as file:
        texts, numbers = zip(*csv.reader(file), strict=True)
    assert list(texts) == [f"'{text}" for text in ("=name", *formulas)] + harmless
    assert float(numbers[1]) == -1 / 3


def test_latex_runs_no_cell():
    assert escape(r"\input{x} 5% & $_#") == r"\textbackslash{}input\{x\} 5\% \& \$\_\#"
    assert escape("σ ≤ 1") == r"$\sigma$ $\le$ 1"
    # After a line break, an opening bracket would be read as its length.
    assert "\n{[}0, 1{]} & 2 \\\\\n" in latex_table(["a", "b"], [["[0, 1]", "2"]], "Title")


@pytest.mark.parametrize(
    ("printed", "ours", "evidence", "tolerance", "verdict"),
    [
        ("0.0319", 0.03194, "exact", None, "agrees"),
        ("0.0319", 0.03196, "exact", None, "differs"),
        ("0.03190", 0.03194, "exact", None, "differs"),
        ("2.2e-5", 2.24e-5, "exact", None, "agrees"),
        ("2.2e-5", 2.26e-5, "exact", None, "differs"),
        ("0.5", 0.58, "simulation", 0.1, "agrees"),
        ("0.5", 0.38, "recovery", 0.1, "differs"),
        ("0.5", 0.5, "context", 0.1, "none"),
        ("0.5", float("nan"), "recovery", 0.1, "none"),
    ],
)
def test_verdicts(printed, ours, evidence, tolerance, verdict):
    number = Published("cycle", "Table 1", "phi", printed)
    assert number.compare(ours, evidence, tolerance).verdict == verdict


def test_a_verdict_needs_a_tolerance():
    with pytest.raises(ValueError, match="needs a tolerance"):
        Published("cycle", "Table 1", "phi", "0.5").compare(0.5, "recovery")


@pytest.mark.parametrize("study", ["distress", "cycle", "network"])
def test_published_values_are_numbers(study):
    numbers = published(study).values()
    assert numbers
    assert all(np.isfinite(number.value) and number.rounding > 0 for number in numbers)
