"""The architecture page's recipe for a new model, followed in a copy of the project."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]


def test_a_module_and_a_line_give_a_model_its_forecasts(tmp_path, run_workflow):
    project = tmp_path / "project"
    for name in ("src", "workflow", "report", "profiles"):
        shutil.copytree(ROOT / name, project / name)
    for name in ("Snakefile", "config.yaml", "environment.yml", "pyproject.toml"):
        shutil.copy(ROOT / name, project)
    recipe = (ROOT / "docs" / "architecture.md").read_text().partition("## A firm-level model")[2]
    module, line = re.findall(r"```python\n(.*?)```", recipe, re.DOTALL)[:2]
    (project / "src/codefault/models/firm/average.py").write_text(module)
    table = project / "src/codefault/config/models.py"
    table.write_text(table.read_text().replace("\n}\n", f"\n{line}}}\n"))

    rows = [
        (f"{year}-{n}", year, n, n < 10 * (year - 2000))
        for year in range(2001, 2006)
        for n in range(500)
    ]
    pd.DataFrame(rows, columns=["firm", "year", "x", "failed"]).to_csv(
        tmp_path / "f.csv", index=False
    )
    study = {"data": "f.csv", "columns": {"id": "firm", "period": "year", "event": "failed"}}
    study |= {"models": ["average"], "select": False, "forecast_periods": ["2005"], "gap": 1}
    config, figure = {"results": "out", "distress": study}, "out/distress/figures/backtest.csv"
    run_workflow(tmp_path, config, figure, root=project, env={"PYTHONPATH": str(project / "src")})
    assert pd.read_csv(tmp_path / figure)["predicted_rate"].item() == pytest.approx(100 / 2000)
