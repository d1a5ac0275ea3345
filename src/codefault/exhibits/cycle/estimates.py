"""Tables of the fitted parameters and of what follows from them."""

from typing import Any

import pandas as pd

from codefault.exhibits.cards import Exhibit
from codefault.exhibits.cycle.labels import baseline, model_label, subset_note, symbol
from codefault.models.cycle.model import CycleModel
from codefault.reading.periods import PERIOD_NAMES
from codefault.simulate.counts import ESTIMATES, RATINGS

_MOMENTS = (
    "Posterior means, with standard deviations in brackets. An α near 1 gives μ heavy tails, so "
    "its quantiles in the table of all parameters are steadier."
)


def _summaries(fits: list[CycleModel]) -> pd.DataFrame:
    frames = [fitted.summary() for fitted in fits]
    keys = [fitted.model for fitted in fits]
    return pd.concat(frames, keys=keys, names=["model"]).reset_index(0).reset_index(drop=True)


def _moments(rows: pd.DataFrame) -> list[str]:
    return [f"{mean:.3f} ({sd:.3f})" for mean, sd in zip(rows["mean"], rows["sd"], strict=True)]


def _side_by_side(title: str, fits: list[CycleModel], planted: tuple[str, int]) -> Exhibit:
    rows = _summaries(fits)
    rows = rows[~rows["parameter"].str.match("sigma|asset")]
    cells = rows.assign(cell=_moments(rows)).pivot(
        index="parameter", columns="model", values="cell"
    )
    shown = cells.reindex(rows["parameter"].unique()).rename(index=symbol, columns=model_label)
    caption = _MOMENTS
    if fits[0].counts.simulated and fits[0].link.name == "logit":
        truth = vars(ESTIMATES[planted])
        values = truth | {f"mu[{k}]": mu for k, mu in zip(RATINGS, truth["mu"], strict=True)}
        shown["Planted"] = [f"{values[name]:.3f}" for name in rows["parameter"].unique()]
        caption += f" The counts are one random draw from the paper's Model {planted[1]}."
    return Exhibit(
        title=title,
        caption=caption,
        simulated=fits[0].counts.simulated,
        data=rows,
        display=shown.rename_axis("Parameter").reset_index(),
    )


def table1(fits: list[CycleModel]) -> Exhibit:
    return _side_by_side("Table 1. One factor for all ratings", fits, ("main", 2))


def table2(fits: list[CycleModel]) -> Exhibit:
    (fitted,) = fits
    rows = _summaries(fits)
    rows = rows[~rows["parameter"].str.match("sigma|asset")]
    cells = dict(zip(rows["parameter"], _moments(rows), strict=True))
    names = ("mu", "phi", "beta") if fitted.terms.macro else ("mu", "phi")
    shown = [
        {"Rating": rating, **{symbol(name): cells[f"{name}[{rating}]"] for name in names}}
        for rating in fitted.counts.ratings
    ]
    source = " In the simulation all ratings share one φ and one β." * fitted.counts.simulated
    return Exhibit(
        title="Table 2. Model 3: each rating has its own exposure to the cycle",
        caption=_MOMENTS + source,
        simulated=fitted.counts.simulated,
        data=rows,
        display=pd.DataFrame([*shown, {"Rating": "all", "α": cells["alpha"]}]),
    )


def table4(fits: list[CycleModel]) -> Exhibit:
    return _side_by_side("Table 4. Without and with sector effects", fits, ("sectors", 4))


def _interval(fitted: CycleModel, parameter: str, form: str) -> str:
    row = fitted.summary().set_index("parameter").loc[parameter]
    return f"{row['median']:{form}} (90% interval {row['q05']:{form}} to {row['q95']:{form}})"


def _findings(fits: list[CycleModel]) -> list[str]:
    main, found = baseline(fits), []
    if main.model in (1, 2):
        found.append(
            f"In Model {main.model} of the credit cycle, the asset correlation is "
            f"{_interval(main, 'asset_correlation', '.1%')}, and the factor's persistence α is "
            f"{_interval(main, 'alpha', '.2f')}."
        )
    if main.model == 2:
        lower, upper = main.summary().set_index("parameter").loc["beta", ["q05", "q95"]]
        reading = "so the counts do not settle its sign"
        if lower * upper > 0:
            reading = f"so higher values go with {'fewer' if lower > 0 else 'more'} defaults"
        slope = _interval(main, "beta", ".3g")
        found.append(f"The slope on {main.counts.macro_name} is {slope}, {reading}.")
    found += [
        "With sector effects, the asset correlation is "
        f"{_interval(fitted, 'asset_correlation_within', '.1%')} within a sector and "
        f"{_interval(fitted, 'asset_correlation_across', '.1%')} across sectors."
        for fitted in fits
        if fitted.terms.sectors
    ]
    return found


def posterior_table(fits: list[CycleModel]) -> Exhibit:
    rows = _summaries(fits)
    shown = pd.DataFrame(
        {
            "Model": rows["model"],
            "Parameter": rows["parameter"].map(symbol),
            "5%": rows["q05"],
            "Median": rows["median"],
            "95%": rows["q95"],
            "R-hat": rows["rhat"].map("{:.3f}".format),
            "Effective draws": rows["ess_bulk"].map("{:,.0f}".format),
        }
    )
    first = fits[0]
    return Exhibit(
        title="All parameters and asset correlations, with the chains' convergence",
        caption=(
            f"{first.chains} chains of {first.draws:,} draws, the {first.link.name} link and the "
            f"{first.priors} priors. σ is the factor's long-run standard deviation. A positive "
            f"factor or β·x lowers default rates.{subset_note(fits)}"
        ),
        simulated=first.counts.simulated,
        data=rows,
        display=shown,
        findings=_findings(fits),
        warnings=list(dict.fromkeys(warning for fitted in fits for warning in fitted.warnings)),
    )


def risk_table(fits: list[CycleModel]) -> Exhibit:
    frames = [fitted.rating_risk().assign(model=fitted.model) for fitted in fits]
    rows = pd.concat(frames, ignore_index=True)
    rows.insert(0, "model", rows.pop("model"))
    cells = [
        f"{100 * row.median:.3g}% ({100 * row.q05:.2g} to {100 * row.q95:.2g})"
        for row in rows.itertuples()
    ]
    wide = rows.assign(cell=cells).pivot_table(
        "cell", ["model", "rating"], "quantity", "first", sort=False
    )
    shown = wide.reset_index().rename(
        columns=lambda name: name.replace("_", " ").capitalize().replace(" pd", " PD")
    )
    counts = fits[0].counts
    return Exhibit(
        title="Default probabilities and default correlations by rating",
        caption=(
            f"Posterior medians and 90% intervals, per {PERIOD_NAMES[counts.per_year]}. The "
            f"long-run PD averages over the cycle; the current PD is that of {counts.periods[-1]}. "
            "Correlations are between two obligors of the same rating; under Model 4, within a "
            f"sector and across sectors.{subset_note(fits)}"
        ),
        simulated=counts.simulated,
        data=rows,
        display=shown,
    )


def timings_table(fits: list[CycleModel], costs: list[dict[str, Any]]) -> Exhibit:
    sweeps = [fitted.chains * fitted.draws * fitted.thin for fitted in fits]
    return Exhibit(
        title="Time and memory of each fit",
        caption="The time includes loading the sampler and, on first use, compiling it.",
        simulated=fits[0].counts.simulated,
        data=pd.DataFrame(costs).assign(sweeps=sweeps),
    )
