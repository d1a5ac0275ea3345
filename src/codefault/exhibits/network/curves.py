"""ROC curves: of links and of outcomes in the simulation study, and on the hold-out rows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from codefault.exhibits.cards import Exhibit
from codefault.exhibits.names import PALETTE, counted
from codefault.exhibits.network.names import COLOURS, COMPARED, LINES, MODELS
from codefault.exhibits.style import new_figure
from codefault.models.network.roc import roc_curve
from codefault.risk.scores import auc

_RATES = ["false_positive_rate", "true_positive_rate"]
_BY_FIRMS = [(50, 25), (100, 25), (250, 25)]
_OUTCOME_AXES = ("Share of non-failed firms flagged", "Share of failed firms flagged")
_DESIGNS = "N is firms a region, G sectors and R regions."


def link_recovery(curves: pd.DataFrame) -> Exhibit:
    """The paper's Figure 1."""
    panels = [("links", _BY_FIRMS), ("links", [(250, 5), (250, 50), (250, 125)])]
    labels = ("Share of absent links found", "Share of true links found")
    return _two_panels(
        curves,
        panels,
        labels,
        title="Figure 1. How well the lasso finds the true links",
        caption="Estimator II along the path of penalties.",
    )


def prediction(curves: pd.DataFrame) -> Exhibit:
    """The paper's Figure 2."""
    panels = [("unpenalised", _BY_FIRMS), ("penalised", [(250, 5), (250, 25), (250, 125)])]
    return _two_panels(
        curves,
        panels,
        _OUTCOME_AXES,
        title="Figure 2. How well new firms in known cells are ranked",
        caption="Estimator II: (a) without a penalty, (b) at the penalty that gives nearest the "
        "true number of links.",
    )


def against_probit(curves: pd.DataFrame) -> Exhibit:
    """The paper's Figure 3."""
    figure, both = new_figure(1, 2, height=4.2, sharey=True)
    drawn = []
    for axes, letter, sectors in zip(both, "ab", (25, 125), strict=True):
        for model, curve in (("graphical", "penalised"), ("probit", "probit")):
            drawn.append(_average(curves, curve, 250, sectors))
            _draw(axes, drawn[-1], MODELS[model], COLOURS[model], LINES[model])
        regions = drawn[-1]["regions"].max()
        _finish(axes, _OUTCOME_AXES, f"({letter}) N = 250, G = {sectors}, R = {regions}")
    data = pd.concat(drawn, ignore_index=True)
    return Exhibit(
        title="Figure 3. What the cells' effects add to a plain probit in ranking new firms",
        caption="Estimator II at the penalty that gives nearest the true number of links. "
        f"{_averaged(data)} {_DESIGNS}",
        simulated=True,
        data=data,
        figure=figure,
    )


def holdout(predictions: pd.DataFrame, simulated: bool) -> Exhibit:
    """The paper's Figure 6."""
    figure, axes = new_figure(width=6, height=5)
    events, drawn = predictions["_event"], []
    areas = {model: auc(events, predictions[model]) for model in COMPARED}
    for model, label in COMPARED.items():
        curve = pd.DataFrame(roc_curve(events, predictions[model]), columns=_RATES)
        _draw(axes, curve, label, COLOURS[model], LINES[model], areas[model])
        drawn.append(curve.assign(model=model)[["model", *_RATES]])
    _finish(axes, _OUTCOME_AXES, "")
    best = COMPARED[max(areas, key=areas.__getitem__)]
    return Exhibit(
        title=f"Figure 6. Ranking the hold-out rows; best by AUC: {best}",
        caption=f"ROC curves on {len(events):,} rows that no model was fitted to, as the threshold "
        "falls from 1 to 0. The diagonal is guessing.",
        simulated=simulated,
        data=pd.concat(drawn, ignore_index=True),
        figure=figure,
    )


def _two_panels(
    curves: pd.DataFrame,
    panels: Sequence[tuple[str, Sequence[tuple[int, int]]]],
    labels: tuple[str, str],
    title: str,
    caption: str,
) -> Exhibit:
    figure, both = new_figure(1, 2, height=4.2, sharey=True)
    drawn = []
    for axes, letter, (curve, designs) in zip(both, "ab", panels, strict=True):
        for (firms, sectors), colour, line in zip(
            designs, PALETTE[2:], (":", "--", "-"), strict=False
        ):
            drawn.append(_average(curves, curve, firms, sectors).assign(panel=letter))
            varied = f"N = {firms}" if letter == "a" else f"G = {sectors}"
            _draw(axes, drawn[-1], varied, colour, line)
        fixed = f"G = {designs[0][1]}" if letter == "a" else f"N = {designs[0][0]}"
        _finish(axes, labels, f"({letter}) {fixed}, R = {drawn[-1]['regions'].max()}")
    data = pd.concat(drawn, ignore_index=True)
    caption = f"{caption} {_averaged(data)} {_DESIGNS}"
    return Exhibit(title=title, caption=caption, simulated=True, data=data, figure=figure)


def _average(curves: pd.DataFrame, curve: str, firms: int, sectors: int) -> pd.DataFrame:
    rows = curves[
        (curves["curve"] == curve) & (curves["firms"] == firms) & (curves["sectors"] == sectors)
    ]
    points = rows.groupby(["curve", "firms", "sectors", "regions", "point"])
    return points[_RATES].mean().assign(replications=points[_RATES[0]].count()).reset_index()


def _averaged(data: pd.DataFrame) -> str:
    return f"Curves are averaged over {counted(data['replications'].max(), 'replication')}."


def _draw(
    axes: Axes, curve: pd.DataFrame, label: str, colour: str, line: str, area: float | None = None
) -> None:
    false, true = (np.append(0, curve[rate].dropna()) for rate in _RATES)
    if area is None:
        area = float(np.diff(false) @ (true[1:] + true[:-1]) / 2)
    if len(curve):
        axes.plot(false, true, line, color=colour, label=f"{label} (AUC {area:.3f})", clip_on=False)


def _finish(axes: Axes, labels: tuple[str, str], title: str) -> None:
    axes.plot([0, 1], [0, 1], color="#CCCCCC", linewidth=0.8, zorder=1)
    axes.set(xlim=(0, 1), ylim=(0, 1), xlabel=labels[0], ylabel=labels[1], title=title)
    axes.label_outer()
    axes.legend(loc="lower right")
