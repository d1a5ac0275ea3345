"""How well each model predicts counts that are left out."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from codefault.data.counts import Counts
from codefault.exhibits.cards import Exhibit
from codefault.exhibits.cycle.cpo import compare_cpo
from codefault.exhibits.cycle.labels import COLOURS, MARKERS, SAMPLES, model_label
from codefault.exhibits.cycle.panels import panels, time_axis

_KEYS = ["sample", "model", "period"]
_CHECKS = ["pareto_k", "method"]


def _finding(sample: str, part: pd.DataFrame) -> str:
    ranked = part.drop_duplicates("model").sort_values("mean_log_cpo", ascending=False)
    best, second = ranked["model"].iloc[:2]
    pair = part[(part["model"] == max(best, second)) & (part["rival"] == min(best, second))].iloc[0]
    clear = abs(pair["mean_lead"]) > 2 * pair["lead_std_error"]
    where = " in the six-sector subset" if sample == "sectors" else ""
    return (
        f"Model {best} predicts left-out periods best{where}; its lead over Model {second} is "
        f"{'more' if clear else 'less'} than two standard errors."
    )


def table5(rows: pd.DataFrame, simulated: bool) -> Exhibit:
    table, shown = compare_cpo(rows), []
    for (sample, model), part in table.groupby(["sample", "model"]):
        row = {"Sample": SAMPLES[sample], "Model": model_label(model)}
        row["Mean log CPO"] = f"{part['mean_log_cpo'].iloc[0]:.2f}"
        for rival in part.dropna().itertuples():
            row[f"Beats Model {rival.rival}"] = f"{rival.periods_better} of {rival.periods}"
        shown.append(row)
    doubtful = rows[rows["method"] == "doubtful"].groupby("model").size()
    return Exhibit(
        title="Table 5. Which model predicts a left-out period best",
        caption=(
            "A period's conditional predictive ordinate (CPO) is the probability of its counts "
            "given all other periods; higher is better. The last columns count the periods in "
            "which a model's CPO is above a simpler one's."
        ),
        simulated=simulated,
        data=table,
        display=pd.DataFrame(shown),
        findings=[_finding(*group) for group in table.groupby("sample") if len(group[1]) > 1],
        warnings=[
            f"For Model {model}, {count} leave-one-out values rest on unstable weights, which "
            "usually means that it fits badly. They are marked 'doubtful' and tend to flatter it."
            for model, count in doubtful.items()
        ],
    )


def _years(rows: pd.DataFrame, counts: Counts) -> pd.Series:
    return rows["period"].map(dict(zip(counts.periods, counts.years, strict=True)))


def _plot_models(panel: Axes, rows: pd.DataFrame, column: str, counts: Counts) -> None:
    for model, part in rows.groupby("model"):
        style: dict[str, Any] = {
            "color": COLOURS[model],
            "marker": MARKERS[model],
            "markersize": 3.5,
        }
        years, label = _years(part, counts), model_label(model)
        panel.plot(years, part[column], linewidth=0.7, label=label, **style)
    time_axis(panel)
    panel.legend(loc="upper left", bbox_to_anchor=(1, 1))


def cpo_figure(rows: pd.DataFrame, counts: dict[str, Counts]) -> Exhibit:
    periods = rows[rows["rating"].isna()]
    figure, axes = panels(periods["sample"].nunique(), most_columns=1)
    for panel, (sample, part) in zip(axes, periods.groupby("sample"), strict=True):
        _plot_models(panel, part, "log_cpo", counts[sample])
        panel.set(title=SAMPLES[sample], ylabel="Log CPO")
    return Exhibit(
        title="How likely each period was, given all the others",
        caption="Higher is better. A deep dip is a period that took the model by surprise.",
        simulated=any(sample.simulated for sample in counts.values()),
        data=periods[[*_KEYS, "log_cpo", *_CHECKS]],
        figure=figure,
    )


def _residuals(rows: pd.DataFrame) -> pd.DataFrame:
    columns = [*_KEYS, "rating", "defaults", "expected", "sd", "residual", *_CHECKS]
    return rows.loc[rows["rating"].notna(), columns].astype({"defaults": int})


def residual_table(rows: pd.DataFrame, simulated: bool) -> Exhibit:
    cells = _residuals(rows)
    squares = cells.assign(square=cells["residual"] ** 2)
    spread = squares.pivot_table("square", ["sample", "model"], "rating", sort=False) ** 0.5
    shown = spread.round(2).rename(index=SAMPLES, level=0).rename(index=model_label, level=1)
    return Exhibit(
        title="Cross-validation residuals: root mean square by rating",
        caption=(
            "Each count's distance from its prediction by all other counts, in standard "
            "deviations (equation 12). Well above 1, a model understates the scatter. The CSV "
            "has every residual."
        ),
        simulated=simulated,
        data=cells,
        display=shown.rename_axis(["Sample", "Model"]).reset_index(allow_duplicates=True),
    )


def residual_figure(
    rows: pd.DataFrame, samples: dict[str, Counts], shown: list[tuple[str, int]]
) -> Exhibit:
    """For the paper's rating B, or else the one with the most defaults."""
    sample, models = shown[0][0], [model for _, model in shown]
    rows = rows[(rows["sample"] == sample) & rows["model"].isin(models)]
    counts = samples[sample]
    busiest = counts.ratings[counts.defaults.sum(axis=(0, 1)).argmax()]
    rating = "B" if "B" in counts.ratings else busiest
    cells = _residuals(rows)
    cells = cells[cells["rating"] == rating]
    figure, (panel,) = panels(1)
    panel.axhspan(-2, 2, color="#F0F0F0", zorder=0)
    _plot_models(panel, cells, "residual", counts)
    panel.set_ylabel("Residual, in standard deviations")
    return Exhibit(
        title=f"Figure 6. Cross-validation residuals of rating {rating}",
        caption="Under a good model about one in twenty lies outside the grey band.",
        simulated=counts.simulated,
        data=cells,
        figure=figure,
    )
