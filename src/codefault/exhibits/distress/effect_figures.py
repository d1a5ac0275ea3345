"""Figures 7 and 8, and the frailty over time: what the fits to all periods say."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from codefault.arrays import FloatArray
from codefault.data.panel import PanelInfo, read_panel
from codefault.exhibits.cards import Exhibit
from codefault.exhibits.distress.covariates import describe
from codefault.exhibits.distress.forecast_figures import period_axis
from codefault.exhibits.names import MODEL_COLOURS, MODEL_LABELS
from codefault.exhibits.style import new_figure
from codefault.models.firm.glmm import GLMM
from codefault.models.firm.regression import Regression
from codefault.reading.periods import period_label

_LARGEST = 7
_NORMAL_975 = 1.959964
# The terms that the paper draws.
_FEATURED = {"spline": "s(net_profit)", "tensor": "ti(net_profit, log_size)"}


def _explain_absence(axes: Any, sentence: str) -> None:
    axes.set_axis_off()
    axes.text(0.5, 0.5, sentence, ha="center", transform=axes.transAxes)


def figure7(panel: Path, glm: Regression, info: PanelInfo) -> Exhibit:
    columns = (
        read_panel(panel, [name])[name] for name in glm.design.linear if name in glm.covariates
    )
    described = describe(columns, glm.winsorize)
    rows = described[described["kind"] == "number"].merge(glm.summary().dropna(), on="term")
    effect, margin = rows["sd"] * rows["estimate"], _NORMAL_975 * rows["sd"] * rows["std_error"]
    table = rows[["term"]].assign(effect=effect, lower=effect - margin, upper=effect + margin)
    table = table.sort_values("effect", key=abs, ascending=False).head(_LARGEST)
    figure, axes = new_figure(height=3.6)
    places = -np.arange(len(table))
    axes.hlines(places, table["lower"], table["upper"], color=MODEL_COLOURS["glm"], lw=1.8)
    axes.plot(table["effect"], places, "o", color=MODEL_COLOURS["glm"])
    axes.axvline(0, color="black", lw=0.8)
    axes.set_yticks(places, [info.label(term)[:50] for term in table["term"]])
    axes.set_xlabel("Change in the log-odds of distress for one standard deviation more")
    if table.empty:
        _explain_absence(axes, "The GLM has no numeric covariate other than dummies.")
    return Exhibit(
        title="Figure 7. The covariates that move the GLM most",
        simulated=info.simulated,
        caption="The largest standardised coefficients, dummies aside, with 95% Wald intervals. "
        "Standard deviations are those of Table 2.",
        data=table,
        figure=figure,
    )


def _featured(gam: Regression, kind: str) -> Any:
    """The paper's term if the model has it, or else the one that bends most."""
    terms = gam.smooth_summary().query("kind == @kind")
    terms = terms.assign(featured=terms["term"] == _FEATURED[kind])
    return next(terms.sort_values(["featured", "edf"], ascending=False).itertuples(), None)


def _grid(gam: Regression, name: str, values: FloatArray, points: int) -> FloatArray:
    # The tails of a skewed covariate would squeeze the rest into a few pixels.
    kind = gam.encoder.numeric[name]
    low, high = np.quantile(kind.clean(values), [0.05, 0.95])
    return np.linspace(low, high, points) if low < high else np.linspace(low - 1, low + 1, points)


def _draw_main_effect(
    axes: Any, gam: Regression, glm: Regression | None, term: Any, values: FloatArray
) -> pd.DataFrame:
    name = term.first
    grid = pd.DataFrame({name: _grid(gam, name, values, 120)})
    effect, error = gam.partial_effect(term.term, grid)
    table = pd.DataFrame({"panel": "a", "x": grid[name], "logit": effect, "std_error": error})
    colour = MODEL_COLOURS["gam"]
    axes.plot(grid[name], effect, color=colour, label="GAM, ± 2 standard errors")
    axes.fill_between(grid[name], effect - 2 * error, effect + 2 * error, color=colour, alpha=0.2)
    if glm is not None and name in glm.design.linear:
        centre = pd.DataFrame({name: [glm.encoder.numeric[name].clean(values).mean()]})
        table["glm_logit"] = glm.partial_effect(name, grid)[0] - glm.partial_effect(name, centre)[0]
        axes.plot(grid[name], table["glm_logit"], color=MODEL_COLOURS["glm"], label="GLM")
    axes.legend()
    axes.set(title="(a) Main effect", ylabel="Effect on the log-odds of distress")
    return table.assign(x_covariate=name)


def _draw_surface(
    axes: Any, gam: Regression, term: Any, column: Callable[[str], FloatArray]
) -> pd.DataFrame:
    x, y = np.meshgrid(*(_grid(gam, name, column(name), 40) for name in (term.first, term.second)))
    typical: dict[str, Any] = {name: kind.median for name, kind in gam.encoder.numeric.items()}
    typical |= {name: kind.levels[0] for name, kind in gam.encoder.categories.items()}
    firms = pd.DataFrame(typical | {term.first: x.ravel(), term.second: y.ravel()})
    logits = gam.linear_predictor(firms)
    filled = axes.contourf(x, y, logits.reshape(x.shape), levels=12, cmap="cividis")
    axes.figure.colorbar(filled, ax=axes, label="Log-odds of distress")
    axes.set_title("(b) Two covariates together")
    axes.grid(False)
    names = {"x_covariate": term.first, "y_covariate": term.second}
    return pd.DataFrame({"panel": "b", "x": x.ravel(), "y": y.ravel(), "logit": logits, **names})


def figure8(gam: Regression, glm: Regression | None, panel: Path, info: PanelInfo) -> Exhibit:
    def column(name: str) -> FloatArray:
        return read_panel(panel, [name])[name].to_numpy(float)

    spline, tensor = _featured(gam, "spline"), _featured(gam, "tensor")
    figure, grid = new_figure(1, 2 if spline and tensor else 1, height=3.9, squeeze=False)
    left, right = grid[0, 0], grid[0, -1]
    tables = [pd.DataFrame(columns=["panel"])]
    caption = []
    if spline:
        tables.append(_draw_main_effect(left, gam, glm, spline, column(spline.first)))
        left.set_xlabel(info.label(spline.first))
        caption.append(
            "In (a) effects average zero over the sample, so only differences along a curve "
            "matter. The band takes the smoothing parameters as known."
        )
    if tensor:
        tables.append(_draw_surface(right, gam, tensor, column))
        right.set(xlabel=info.label(tensor.first), ylabel=info.label(tensor.second))
        caption.append("In (b) the other covariates are at their median or most common level.")
    else:
        caption.append("A term ti(a, b) in `distress.gam.smooths` would add a surface.")
    if not spline and not tensor:
        _explain_absence(left, "The GAM has no spline and no tensor product.")
    return Exhibit(
        title="Figure 8. Non-linear effects in the GAM",
        simulated=info.simulated,
        caption=" ".join(caption),
        data=pd.concat(tables),
        figure=figure,
    )


def autocorrelations(series: pd.Series, lags: int) -> FloatArray:
    """Of a series indexed by period, from lag 1. A period that is absent adds nothing."""
    every = range(series.index.min(), series.index.max() + 1)
    centred = (series - series.mean()).reindex(every, fill_value=0.0).to_numpy()
    products = np.array([centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)])
    return products / (centred @ centred) if centred.any() else np.full(lags, np.nan)


def frailty_autocorrelation(glmm: GLMM, info: PanelInfo) -> Exhibit:
    effects = glmm.period_effects
    labels = [period_label(period, info.per_year) for period in effects["period"]]
    lags = np.arange(1, min(max(len(effects) // 2, 1), 24) + 1)
    correlation = autocorrelations(effects.set_index("period")["effect"], len(lags))
    bound, colour = _NORMAL_975 / np.sqrt(len(effects)), MODEL_COLOURS["glmm"]

    figure, (top, bottom) = new_figure(2, height=5.2)
    period_axis(top, labels)
    margin = _NORMAL_975 * effects["std_error"]
    top.errorbar(range(len(effects)), effects["effect"], margin, fmt="D", color=colour)
    top.set(title="(a) Each period's frailty, with its 95% interval", xlabel="Period")
    top.set_ylabel("Shift in the log-odds")
    bottom.axhspan(-bound, bound, color="#DDDDDD", alpha=0.6, lw=0)
    bottom.bar(lags, correlation, width=0.25, color=colour)
    bottom.set(xticks=lags, ylim=(-1, 1), xlabel="Lag (periods)", ylabel="Autocorrelation")
    bottom.set_title("(b) Autocorrelation; independent periods stay in the grey 95% of the time")
    for axes in (top, bottom):
        axes.axhline(0, color="black", lw=0.8)
    if np.isnan(correlation[0]):
        title = "The frailty is estimated as zero in every period"
    else:
        doubt = "more than" if abs(correlation[0]) > bound else "within what"
        title = f"The frailty's first autocorrelation is {correlation[0]:.2f}, {doubt} chance gives"
    tables = [
        effects.assign(panel="a", period=labels),
        pd.DataFrame({"panel": "b", "lag": lags, "autocorrelation": correlation, "bound": bound}),
    ]
    return Exhibit(
        title=title,
        simulated=info.simulated,
        caption=f"The {MODEL_LABELS['glmm']} takes periods as independent. With {len(effects)} of "
        "them, only a strong persistence would show.",
        data=pd.concat(tables),
        figure=figure,
    )
