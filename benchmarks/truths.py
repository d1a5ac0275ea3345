"""The joint model's coverage under truths that break a plain frailty, on simulated histories.

    python benchmarks/truths.py [--histories 300] [--seed 1] [TRUTH ...]

Each truth is a point of the coverage study, which `studies: [coverage]` runs with the same keys.
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd

from codefault.config.coverage import HistoryDesign
from codefault.exhibits.coverage import coverage_table
from codefault.steps.coverage.histories import run_batch

TRUTHS = {
    "independent": {"models": ["boost", "joint"]},
    "drift": {"drift": 0.06},
    "lognormal": {"shocks": "lognormal"},
    "loadings": {"loadings": [0.3, 1.7]},
    "three_noise_columns": {"noise_columns": 3},
    "persistent": {"persistence": 0.65},
    "driver": {"driver": 0.3},
    "one_noise_column": {"noise_columns": 1},
    "five_years": {"training_periods": 5, "models": ["boost", "joint"]},
}


def measure(truth: str, histories: int, seed: int) -> str:
    design = HistoryDesign(**{"models": ["joint"], **TRUTHS[truth]})
    with tempfile.TemporaryDirectory() as folder:
        run_batch(design, histories, 1, 0, seed, rows := Path(folder, "rows.parquet"))
        table = coverage_table(pd.read_parquet(rows), design).data.set_index("model")
    joint = table.loc["joint"]
    line = (
        f"{truth}: 95% VaR breached {joint.breach_rate:.2%} ± {joint.std_error:.2%}, 99.9% VaR "
        f"{joint.breach_rate_999:.2%} ± {joint.std_error_999:.2%}, "
        f"quantile loss {joint.quantile_loss:.2f}"
    )
    if "boost" in table.index:
        line += f", mean PD {joint.mean_pd / table.mean_pd['boost'] - 1:+.1%} on the base's"
    return line


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("truths", nargs="*", help=f"any of {', '.join(TRUTHS)}; all by default")
    parser.add_argument("--histories", type=int, default=300)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    for name in given.truths or TRUTHS:
        print(measure(name, given.histories, given.seed), flush=True)
