"""IRB capital beside the model's loss, and the VaR under other asset correlations."""

import pandas as pd

from codefault.data.book import BookInfo
from codefault.exhibits.cards import Exhibit, amount
from codefault.exhibits.names import PALETTE
from codefault.exhibits.portfolio.wording import (
    display,
    largest_portfolios,
    percent,
    share,
    shortened,
)
from codefault.exhibits.style import amount_axis, new_figure

_RULES = (
    "the IRB formulas of Basel II (June 2006), with its PD floor of 0.03% and without the scaling "
    "factor of 1.06"
)
_STEPS = {
    "capital": "IRB capital",
    "maturity_and_floor": "Without the maturity adjustment and the PD floor",
    "correlation": "The model's correlation in place of Basel's",
    "sectors": "Sectors that do not all move together",
    "name_concentration": "Name concentration",
    "unexpected_loss": "The model's 99.9% VaR less its expected loss",
}


def capital_table(loans: pd.DataFrame, info: BookInfo) -> Exhibit:
    weighted = ["pd", "lgd", "asset_correlation", "risk_weight"]
    sums = loans.assign(loans=1, **{name: loans[name] * loans["exposure"] for name in weighted})
    groups = sums.groupby(["portfolio", "asset_class"], observed=True, as_index=False)
    classes = groups[["loans", "exposure", *weighted, "capital"]].sum()
    classes[weighted] = classes[weighted].div(classes["exposure"], axis=0)
    yearly = f" PDs are for a year of {info.per_year} periods." * (info.per_year > 1)
    return Exhibit(
        title="IRB capital by asset class",
        caption=(
            f"By {_RULES}. Means are weighted by exposure, and a corporate loan without a maturity "
            f"gets 2.5 years.{yearly} The book's PDs and LGDs are used as they are, though the "
            "rules ask for long-run PDs and downturn LGDs. The CSV file has every loan."
        ),
        simulated=info.simulated,
        data=loans,
        display=display(classes, [name for name in classes if name != "portfolio"]),
    )


def gap_table(gap: pd.DataFrame, info: BookInfo) -> Exhibit:
    shown, rows = largest_portfolios(gap), gap.set_index("portfolio").to_dict("index")
    steps = [step for step in _STEPS if step in gap]
    table = pd.DataFrame({"Step": [_STEPS[step] for step in steps]})
    for name in shown:
        totals = ("capital", "unexpected_loss")
        table[name if len(gap) > 1 else "Amount"] = [
            _signed(rows[name][step], rows[name]["capital"])
            if step not in totals
            else amount(rows[name][step])
            for step in steps
        ]
    caption = (
        f"Capital follows {_RULES}; it assumes one factor and no large borrower. Each line changes "
        "one assumption, and the lines add up to the last."
    )
    findings = []
    if "unexpected_loss" not in gap:
        caption = (
            f"Capital follows {_RULES}. It covers a year and the VaR does not, so the two are not "
            f"compared; `portfolio.horizon: {info.per_year}` would do so."
        )
    elif len(gap) == 1:
        row = rows[shown[0]]
        cause = max(steps[1:-1], key=lambda step: abs(row[step]))
        because = {
            "maturity_and_floor": "the rules' maturity adjustment and PD floor",
            "correlation": "the model's "
            + ("higher" if row[cause] > 0 else "lower")
            + " correlation",
            "sectors": "diversification across sectors",
            "name_concentration": "name concentration",
        }
        findings.append(
            f"IRB capital is {amount(row['capital'])} and the model's unexpected loss at 99.9% is "
            f"{amount(row['unexpected_loss'])}. The largest part of the gap is {because[cause]} "
            f"({_signed(row[cause], row['capital'])})."
        )
    return Exhibit(
        title="From IRB capital to the model's unexpected loss",
        caption=caption,
        simulated=info.simulated,
        data=gap,
        display=table,
        findings=findings,
    )


def _signed(change: float, scale: float) -> str:
    if abs(change) <= 1e-9 * scale:
        return "0"
    return ("+" if change > 0 else "−") + amount(abs(change))


def _with_own_run(choices: pd.DataFrame, risk: pd.DataFrame, limits: pd.DataFrame) -> pd.DataFrame:
    """Where a choice is the run's own, the run's figures, which rest on more draws."""
    keys = ["portfolio", "level", "asset_correlation"]
    own = risk.merge(limits[keys]).round({"asset_correlation": 10})
    matched = choices[keys].merge(own, how="left")
    return matched.combine_first(choices)[choices.columns]


def correlation_figure(
    choices: pd.DataFrame, risk: pd.DataFrame, limits: pd.DataFrame, info: BookInfo
) -> Exhibit:
    shown, level = largest_portfolios(risk), choices["level"].iloc[0]
    if info.kind == "copula":
        choices = _with_own_run(choices, risk[risk["dependence"] == "frailty"], limits)
    figure, panels = new_figure(
        1, len(shown), width=min(9, 4 + 2 * len(shown)), height=3.4, squeeze=False
    )
    for name, axes in zip(shown, panels[0], strict=True):
        own = choices[choices["portfolio"] == name]
        line, basel = own[own["choice"] != "basel"], own[own["choice"] == "basel"]
        used = limits[(limits["portfolio"] == name) & (limits["level"] == level)]
        for rows, label, style, colour, size in (
            (line, "One correlation for all loans", ".-", PALETTE[0], 6),
            (basel, "Basel's, by loan", "s", PALETTE[2], 9),
            (used, "This run", "o", PALETTE[3], 6),
        ):
            places = 100 * rows["asset_correlation"]
            axes.plot(places, rows["var"], style, color=colour, markersize=size, label=label)
        axes.set(xlabel="Asset correlation (%)", xlim=(0, None), ylim=(0, None))
        axes.set_title(shortened(name) if len(shown) > 1 else "")
        amount_axis(axes.yaxis)
    panels[0, 0].set_ylabel(f"{percent(level)} VaR")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    findings = []
    if len(shown) == 1:
        low, high = line.iloc[0], line.iloc[-2]
        findings.append(
            f"The {percent(level)} VaR depends on the choice of asset correlation: it is "
            f"{amount(low['var'])} at {share(low['asset_correlation'])}, "
            f"{amount(high['var'])} at {share(high['asset_correlation'])} and "
            f"{amount(basel['var'].iloc[0])} with Basel's."
        )
    model = "the book's copula and sector factors"
    if info.kind == "frailty":
        model = (
            "the Gaussian copula with one factor. This run's shift of the logit stands at the "
            "correlation that it implies, at which it has a thinner tail for low PDs"
        )
    return Exhibit(
        title=f"How the {percent(level)} VaR moves with the asset correlation",
        caption=(
            f"The same PDs under {model}. Correlations that differ by loan stand at their mean, "
            "weighted by loss given default."
        ),
        simulated=info.simulated,
        data=choices,
        figure=figure,
        findings=findings,
    )
