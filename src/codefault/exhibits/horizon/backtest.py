"""Curves made at past origins, beside what happened."""

from collections.abc import Iterator

import pandas as pd

from codefault.config.distress import FRAILTY_MODELS
from codefault.data.panel import PanelInfo
from codefault.exhibits.cards import Exhibit
from codefault.exhibits.horizon.axes import label_axes, spaced, spell_out, unit
from codefault.exhibits.names import MODEL_COLOURS, MODEL_LABELS, REALISED
from codefault.exhibits.style import new_figure

_VINTAGE = ["vintage_n", "vintage_predicted", "vintage_realised"]
_PANELS, _COLUMNS = 8, 4
# A forecast this far above or below the failures, over all origins, is warned of.
_MISS = 1.25
_FEWEST_JUDGED = 100
_FEWEST_ORIGINS = 3


def _by_ahead(table: pd.DataFrame) -> pd.DataFrame:
    """Scores are means over origins, and counts are sums."""
    counted = table.assign(
        predicted=table["predicted_rate"] * table["n"], repeated=table["repeated_rate"] * table["n"]
    )
    groups = counted.groupby(["model", "ahead"], sort=False)
    means = groups[["auc", "repeated_auc", "log_score", "repeated_log_score"]].mean()
    sums = groups[["n", "events", "predicted", "repeated", "covered"]].sum()
    return means.join(sums).assign(origins=groups.size()).reset_index()


def scores(scores: pd.DataFrame, info: PanelInfo) -> Exhibit:
    table = scores.drop(columns=["index", *_VINTAGE])
    table["covered"] = table["realised_rate"].between(
        table["lower"] - 1e-12, table["upper"] + 1e-12
    )
    summary = _by_ahead(table)
    rows = summary[summary["ahead"].isin(spaced(summary["ahead"], 5))]

    def pair(own: pd.Series, repeated: pd.Series, form: str) -> list[str]:
        both = zip(own, repeated, strict=True)
        return ["" if pd.isna(a) else f"{a:{form}} ({b:{form}})" for a, b in both]

    shown = pd.DataFrame(
        {
            "Model": rows["model"].map(MODEL_LABELS),
            "Ahead": rows["ahead"],
            "AUC": pair(rows["auc"], rows["repeated_auc"], ".3f"),
            "Log score": pair(rows["log_score"], rows["repeated_log_score"], ".4f"),
            "Predicted": pair(rows["predicted"] / rows["n"], rows["repeated"] / rows["n"], ".2%"),
            "Realised": (rows["events"] / rows["n"]).map("{:.2%}".format),
            "Origins covered": [f"{row.covered} of {row.origins}" for row in rows.itertuples()],
        }
    )
    # The far end of a curve is seen from one origin alone, which says little.
    seen = summary[summary["origins"] >= min(_FEWEST_ORIGINS, summary["origins"].max())]
    farthest = seen.groupby("model", sort=False).tail(1)
    return Exhibit(
        title="The curves out of time",
        caption=f"Failures within so many {unit(info)}s, forecast at each origin from the outcomes "
        "known by then. In brackets: the one-period PD simply repeated. An origin is covered if "
        "its rate fell in the 90% interval. Origins overlap, so they are not independent tests.",
        data=table,
        display=shown,
        simulated=info.simulated,
        findings=[_finding(row, info) for _, row in farthest.dropna().head(1).iterrows()],
        warnings=[text for _, row in farthest.iterrows() for text in _doubts(row, info)],
    )


def _doubts(row: pd.Series, info: PanelInfo) -> Iterator[str]:
    name, within = MODEL_LABELS[row["model"]], spell_out(row["ahead"], info)
    if row["events"] >= _FEWEST_JUDGED:
        ratio = row["predicted"] / row["events"]
        if not 1 / _MISS < ratio < _MISS:
            yield (
                f"{name}: out of time, the curves gave {ratio:.2f} times the failures that "
                f"followed within {within}. Check their level before relying on it."
            )
    # Without a frailty, nobody expects the interval to hold.
    if row["model"] in FRAILTY_MODELS and 2 * row["covered"] < row["origins"] >= _FEWEST_ORIGINS:
        yield (
            f"{name}: the 90% interval for failures within {within} held at {row['covered']} of "
            f"{row['origins']} origins. A VaR over such a horizon may be as far off."
        )


def _finding(row: pd.Series, info: PanelInfo) -> str:
    return (
        f"Over {spell_out(row['ahead'], info)} out of time, the curves "
        f"({MODEL_LABELS[row['model']]}) have an AUC of {row['auc']:.3f}, against "
        f"{row['repeated_auc']:.3f} for the one-period PD repeated. They predicted that "
        f"{row['predicted'] / row['n']:.2%} would fail, and {row['events'] / row['n']:.2%} did."
    )


def vintages(scores: pd.DataFrame, info: PanelInfo) -> Exhibit:
    """Loans by the period of their start; without such loans, all at risk at each origin."""
    by_start = bool(scores["vintage_n"].between(1, scores["n"] - 1).any())
    table = scores[["model", "index", "period", "ahead"]]
    if by_start:
        table = table.join(scores[_VINTAGE].set_axis(["n", "predicted", "realised"], axis=1))
    else:
        table = table.join(scores[["n", "predicted_rate", "realised_rate", "lower", "upper"]])
        table = table.rename(columns=lambda name: name.removesuffix("_rate"))
    table = table[table["n"] > 0]
    lengths = table.groupby("index")["ahead"].max()
    long = lengths.index[lengths >= 3]
    origins = spaced(long if len(long) >= _COLUMNS else lengths.index, _PANELS)
    columns = min(len(origins), _COLUMNS)
    lines = -(-len(origins) // columns)
    figure, grid = new_figure(
        lines, columns, 9, 1.4 + 2.1 * lines, sharex=True, sharey=True, squeeze=False
    )
    marker = "o" if lengths.max() < 13 else ""
    for axes, origin in zip(grid.flat, origins, strict=False):
        for model, rows in table[table["index"] == origin].groupby("model", sort=False):
            colour = MODEL_COLOURS[model]
            axes.plot(
                rows["ahead"],
                rows["predicted"],
                marker=marker,
                ms=2.5,
                color=colour,
                label=MODEL_LABELS[model],
            )
        if not by_start:
            axes.fill_between(
                rows["ahead"], rows["lower"], rows["upper"], color=colour, alpha=0.2, lw=0
            )
        axes.plot(rows["ahead"], rows["realised"], "o", ms=3, color=REALISED, label="Realised")
        axes.set_title(f"{rows['period'].iloc[0]}: {rows['n'].iloc[0]:,} borrowers")
    for axes in grid.flat:
        label_axes(
            axes, axes.get_title("left"), f"{unit(info).capitalize()}s ahead", "Failed by then"
        )
        axes.label_outer()
        axes.set_visible(axes.has_data())
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
    caption = f"The loans that started in each {unit(info)}"
    if not by_start:
        caption = f"The borrowers at risk in each {unit(info)}"
    caption += ", with the curve that the outcomes known by then gave them."
    if not by_start:
        caption += f" The band is the 90% interval of one model: {MODEL_LABELS[model]}."
    return Exhibit(
        title="Vintages, as predicted at their start and as realised",
        caption=caption,
        data=table.drop(columns="index"),
        figure=figure,
        simulated=info.simulated,
    )
