"""Whether intervals and VaRs hold as often as they claim: Table 1, and its kin for Figure 2."""

import pandas as pd

from codefault.exhibits.cards import Exhibit
from codefault.exhibits.names import MODEL_LABELS
from codefault.risk.backtest import kupiec
from codefault.risk.intervals import LOWER, UPPER

SIGNIFICANCE = 0.05
QUANTITY_LABELS = {"rate": "Distress rate", "debt": "Debt in distress"}

_KUPIEC_COLUMNS = {
    "model": "Model",
    "portfolios": "Portfolios",
    "breaches": "Breaches",
    "expected": "Expected",
    "likelihood_ratio": "Likelihood ratio",
    "asymptotic_p": "Asymptotic p",
    "finite_sample_p": "Finite-sample p",
    "finite_sample_p_strict": "The same, without ties",
}


def interval_coverage(intervals: pd.DataFrame) -> pd.DataFrame:
    """Intervals `hold` unless they miss too often, by Kupiec's finite-sample test."""
    records = []
    keys = ["quantity", "model", "dependence", "own"]
    for key, rows in intervals.groupby(keys, sort=False):
        periods, covered = len(rows), int(rows["covered"].sum())
        p_value = kupiec(periods - covered, periods, UPPER - LOWER).exact_p
        records.append(
            dict(zip(keys, key, strict=True))
            | {
                "periods": periods,
                "covered": covered,
                "mean_width": (rows["upper"] - rows["lower"]).mean(),
                "p_value": p_value,
                "holds": p_value >= SIGNIFICANCE or covered >= (UPPER - LOWER) * periods,
                "doubtful_fits": int((~rows["sound"]).sum()),
            }
        )
    return pd.DataFrame(records).sort_values("quantity", ascending=False, kind="stable")


def coverage_table(intervals: pd.DataFrame, simulated: bool) -> Exhibit:
    table = interval_coverage(intervals)
    is_rate = table["quantity"] == "rate"
    display = pd.DataFrame(
        {
            "Quantity": table["quantity"].map(QUANTITY_LABELS),
            "Model": table["model"].map(MODEL_LABELS),
            "Firms fail": table["dependence"].map(
                {"independent": "independently", "frailty": "with frailty"}
            ),
            "Covered": [f"{row.covered} of {row.periods}" for row in table.itertuples()],
            "Mean width": table["mean_width"].where(~is_rate, 100 * table["mean_width"]),
            "p": table["p_value"],
            "Holds": table["holds"],
            "Doubtful fits": table["doubtful_fits"],
        }
    )
    own = table[is_rate & table["own"]]
    counts = ", ".join(f"{MODEL_LABELS[row.model]} {row.covered}" for row in own.itertuples())
    finding = (
        f"Of {own['periods'].max()} forecasts of the distress rate, the 90% interval covers the "
        f"outcome this often: {counts}."
    )
    if failing := [MODEL_LABELS[model] for model in own.loc[~own["holds"], "model"]]:
        finding += f" That is significantly too seldom for: {', '.join(failing)}."
    return Exhibit(
        title="How often the 90% intervals cover the outcome",
        simulated=simulated,
        caption="The intervals of Figure 2. A frailty model appears twice: as fitted, and with the "
        "same probabilities but independent firms. Widths are in percentage points for the rate, "
        "and in the exposure's unit for debt. p is from Kupiec's finite-sample test, and intervals "
        "hold unless they miss too often at the 5% level. Doubtful fits have a warning.",
        data=table,
        display=display,
        findings=[finding] if own["periods"].max() > 1 else [],
    )


def var_tests(banks: pd.DataFrame) -> pd.DataFrame:
    records = []
    for model, rows in banks.groupby("model", sort=False):
        trials, breaches = len(rows), int(rows["breach"].sum())
        expected = round((1 - UPPER) * trials, 9)
        records.append((model, trials, breaches, expected, *kupiec(breaches, trials, UPPER)))
    return pd.DataFrame(records, columns=list(_KUPIEC_COLUMNS))


def no_bank(min_connections: int) -> str:
    return (
        f"No bank has {min_connections:,} firms in a forecast period, so no VaR is tested. "
        "Lower `distress.min_connections`, or check that the data names the firms' banks."
    )


def table1(banks: pd.DataFrame, min_connections: int, simulated: bool) -> Exhibit:
    table = var_tests(banks)
    counts = ", ".join(f"{MODEL_LABELS[row.model]} {row.breaches}" for row in table.itertuples())
    exhibit = Exhibit(
        title="Table 1. Likelihood ratio test for the coverage of the banks' 95% VaRs",
        simulated=simulated,
        caption=f"A portfolio is one bank's firms in one period, if there are {min_connections:,} "
        "or more; a firm counts at each of its banks. A breach is a distress rate above the "
        "out-of-sample VaR. The finite-sample p-values of Kupiec's (1995) test are exact binomial "
        "sums, and a Monte Carlo p-value lies between the two. The test takes the portfolios as "
        "independent, though those of one period share its frailty.",
        data=table,
        display=table.assign(model=table["model"].map(MODEL_LABELS)).rename(
            columns=_KUPIEC_COLUMNS
        ),
    )
    if table.empty:
        exhibit.checks.append(no_bank(min_connections))
    else:
        exhibit.findings.append(
            f"In {table['portfolios'].iloc[0]} bank portfolios a 95% VaR should be breached about "
            f"{table['expected'].iloc[0]:.1f} times. The breaches are: {counts}."
        )
    return exhibit
