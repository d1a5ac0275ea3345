"""The network study's figures."""

from pathlib import Path

import pandas as pd

from codefault.data.network_sample import SampleInfo
from codefault.exhibits.network.curves import against_probit, holdout, link_recovery, prediction
from codefault.exhibits.network.links import network, penalty_path
from codefault.exhibits.style import save_figure
from codefault.steps.network.loading import load_models, read_batches


def figure1(curves: list[Path], card: Path) -> None:
    save_figure(link_recovery(read_batches(curves)), card)


def figure2(curves: list[Path], card: Path) -> None:
    save_figure(prediction(read_batches(curves)), card)


def figure3(curves: list[Path], card: Path) -> None:
    save_figure(against_probit(read_batches(curves)), card)


def figure4(trained: list[Path], info: Path, card: Path) -> None:
    save_figure(penalty_path(load_models(trained)[0], SampleInfo.load(info).simulated), card)


def figure5(models: list[Path], info: Path, card: Path) -> None:
    save_figure(network(load_models(models)[0], SampleInfo.load(info)), card)


def figure6(predictions: Path, info: Path, card: Path) -> None:
    save_figure(holdout(pd.read_parquet(predictions), SampleInfo.load(info).simulated), card)
