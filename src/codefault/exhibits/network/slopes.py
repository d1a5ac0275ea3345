"""How well each estimator finds the slope in the simulation study (the paper's Table 3)."""

import numpy as np
import pandas as pd

from codefault.exhibits.cards import Exhibit
from codefault.exhibits.names import counted
from codefault.exhibits.network.names import ESTIMATORS
from codefault.simulate.network import SLOPE

# With fewer, one unlucky data set decides which estimator looks best.
FEWEST_REPLICATIONS = 20

_NORMAL_QUANTILE = 1.959964


def summarise_slopes(slopes: pd.DataFrame) -> pd.DataFrame:
    """One row a design and estimator. `bias_std_error` is the Monte Carlo error of the bias."""
    errors = slopes["slope"] - SLOPE
    rows = slopes.assign(
        estimator=pd.Categorical(slopes["estimator"], list(ESTIMATORS)),
        error=errors,
        square=errors**2,
        covered=errors.abs() <= _NORMAL_QUANTILE * slopes["std_error"],
    )
    table = rows.groupby(["firms", "sectors", "regions", "estimator"], observed=True).agg(
        replications=("error", "size"),
        bias=("error", "mean"),
        bias_std_error=("error", "sem"),
        rmse=("square", "mean"),
        std_error=("std_error", "mean"),
        coverage=("covered", "mean"),
        converged=("converged", "mean"),
    )
    return table.assign(rmse=np.sqrt(table["rmse"])).reset_index().astype({"estimator": str})


def slope_table(slopes: pd.DataFrame) -> Exhibit:
    data = summarise_slopes(slopes)
    enough = data["replications"].max() >= FEWEST_REPLICATIONS
    numbers = {"Bias": "bias", "Its Monte Carlo error": "bias_std_error", "RMSE": "rmse"}
    shown = pd.DataFrame(
        {
            "N": data["firms"],
            "G": data["sectors"],
            "Estimator": data["estimator"].map(ESTIMATORS),
            **{
                label: data[column].map("{:.4f}".format, na_action="ignore")
                for label, column in {**numbers, "Mean standard error": "std_error"}.items()
            },
            "Coverage": data["coverage"].map("{:.0%}".format),
        }
    )
    worst = data["bias"].abs().groupby(data["estimator"]).max()
    replications = counted(data["replications"].max(), "replication")
    finding = (
        f"Over the paper's six designs ({replications}), the slope's largest mean error is "
        f"{worst['probit']:.3f} for the plain probit, {worst['group_average']:.3f} for the "
        f"paper's estimator and {worst['ep']:.3f} for expectation propagation."
    )
    reading = (
        "Coverage is that of 95% intervals."
        if enough
        else "So few cannot rank the estimators, and RMSE and coverage are left to the CSV file: "
        f"set `network.experiments.replications` to {FEWEST_REPLICATIONS} or more."
    )
    stuck = int((~slopes["converged"]).sum())
    return Exhibit(
        title="Table 3. Estimates of a slope of 1, in the paper's simulation study"
        + ("" if enough else " (too few replications to compare)"),
        caption=f"N firms a region, G sectors, {data['regions'].max()} regions, no penalty; "
        f"{replications} (the paper has 50). {reading} II and III use the authors' start and "
        "early stop. Times are in the table of timings.",
        simulated=True,
        data=data,
        display=shown if enough else shown.drop(columns=["RMSE", "Coverage"]),
        findings=[finding] if enough else [],
        checks=[
            f"{stuck} of the simulation study's {len(slopes):,} fits reached their iteration "
            "limit. They are counted as they stood."
        ]
        if stuck
        else [],
    )
