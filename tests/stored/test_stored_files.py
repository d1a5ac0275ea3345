"""What a release stored opens in this one, and gives the results that it gave then."""

import json
from pathlib import Path

import pandas as pd
import pytest
import yaml
from write import PROBITS, results

from codefault.config.models import MODELS
from codefault.config.settings import load_settings
from codefault.storage import FORMAT_VERSION

FOLDERS = [Path(__file__).parent / f"format{n + 1}" for n in range(FORMAT_VERSION)]
EXPECTED = [path for folder in FOLDERS for path in sorted(folder.glob("expected/*"))]


@pytest.mark.parametrize("expected", EXPECTED, ids=lambda p: f"{p.parents[1].name}/{p.stem}")
def test_a_stored_file_gives_its_results(expected):
    found = results(expected.parents[1] / expected.stem)
    for name, columns in json.loads(expected.read_text()).items():
        then, now = pd.DataFrame(columns), pd.DataFrame(found[name])
        pd.testing.assert_frame_equal(now[then.columns], then, rtol=1e-6, obj=name)


def test_the_current_format_has_a_file_of_every_kind():
    names = {path.name.partition(".")[0] for path in FOLDERS[-1].glob("expected/*")}
    assert names >= {*MODELS, *PROBITS, "selection", "cycle3", "cycle4"}
    assert names >= {"joint_economy", "hazards_gam", "hazards_boost", "hazards_joint"}


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_a_stored_config_keeps_every_value(folder):
    def check(written, loaded):
        if not isinstance(written, dict):
            assert loaded == written
            return
        for key, value in written.items():
            check(value, loaded[key])

    written = yaml.safe_load((folder / "config.yaml").read_text())
    check(written, load_settings(written).model_dump(mode="json"))
