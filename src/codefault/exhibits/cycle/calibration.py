"""The result of the sampler's simulation-based calibration."""

import pandas as pd

from codefault.exhibits.cards import Exhibit

FALSE_ALARM_RATE = 0.01


def calibration_table(tests: pd.DataFrame) -> Exhibit:
    tests = tests.set_index(["model", "link"]).reset_index()
    tests["passed"] = tests["p_value"] > FALSE_ALARM_RATE / len(tests)
    shown = tests.groupby(["model", "link"], as_index=False).agg(
        quantities=("passed", "size"),
        passed=("passed", "sum"),
        least_p_value=("p_value", "min"),
        mean_coverage_90=("coverage_90", "mean"),
    )
    failed = tests[~tests["passed"]]
    return Exhibit(
        title="Simulation-based calibration of the sampler",
        caption=(
            f"{tests['replications'].iloc[0]:,} sets of parameters from the weak priors, for each "
            "model and link. The truth must rank uniformly among the posterior draws. A right "
            f"sampler fails any of the tests in about {FALSE_ALARM_RATE:.0%} of runs."
        ),
        simulated=True,
        data=tests,
        display=shown,
        warnings=[
            f"Model {row.model} with the {row.link} link is not calibrated for {row.quantity}."
            for row in failed.itertuples()
        ],
    )
