"""The figures of the cycle study, with the tables that share their inputs."""

from pathlib import Path

import pandas as pd

from codefault.data.counts import Counts
from codefault.exhibits.cards import save_table
from codefault.exhibits.cycle import comparison, diagrams, forecasts, paths, samples
from codefault.exhibits.style import save_figure
from codefault.models.cycle.model import CycleModel


def describe(data: Path, counts: Path, figure1: Path) -> None:
    sample = Counts.load(data)
    save_table(samples.counts_table(sample), counts)
    save_figure(paths.default_rates(sample), figure1)


def draw_diagrams(figure2: Path, figure3: Path) -> None:
    save_figure(diagrams.general_model(), figure2)
    save_figure(diagrams.model_one(), figure3)


def from_fits(models: list[Path], name: str, card: Path) -> None:
    draw = {"figure4": paths.traces, "figure5": paths.macro_and_factor, "factor": paths.factors}
    save_figure(draw[name]([CycleModel.load(path) for path in models]), card)


def compare(
    validation: list[Path],
    data: list[Path],
    shown: list[tuple[str, int]],
    table5: Path,
    cpo: Path,
    figure6: Path,
    residuals: Path,
) -> None:
    rows = pd.concat(map(pd.read_parquet, validation), ignore_index=True)
    counts = {path.stem: Counts.load(path) for path in data}
    simulated = any(sample.simulated for sample in counts.values())
    save_table(comparison.table5(rows, simulated), table5)
    save_table(comparison.residual_table(rows, simulated), residuals)
    save_figure(comparison.cpo_figure(rows, counts), cpo)
    sample, models = shown[0][0], [model for _, model in shown]
    chosen = rows[(rows["sample"] == sample) & rows["model"].isin(models)]
    save_figure(comparison.residual_figure(chosen, counts[sample]), figure6)


def predict(models: list[Path], forecast: Path, forecast_distribution: Path) -> None:
    fits = [CycleModel.load(path) for path in models]
    simulated = [fitted.simulate_next() for fitted in fits]
    save_table(forecasts.forecast_table(fits, simulated), forecast)
    save_figure(forecasts.forecast_figure(fits, simulated), forecast_distribution)


def judge(rows: Path, data: list[Path], backtest_scores: Path, backtest: Path) -> None:
    frame, counts = pd.read_parquet(rows), {path.stem: Counts.load(path) for path in data}
    simulated = any(sample.simulated for sample in counts.values())
    save_table(forecasts.backtest_table(frame, simulated), backtest_scores)
    save_figure(forecasts.backtest_figure(frame, counts), backtest)
