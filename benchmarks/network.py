"""The correlated mixed probit beside glmer: `python benchmarks/network.py`."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import has_r, in_process, measured, run_r, show

from codefault.models.network.cells import Cells
from codefault.models.network.ep import ExpectationPropagation
from codefault.models.network.graphical import GraphicalProbit
from codefault.models.network.independent import fit_cell_effects
from codefault.models.network.mean_field import MeanField, authors_start
from codefault.models.network.path import sampling_covariance
from codefault.models.network.penalties import Unpenalised
from codefault.simulate.network import simulate_replication
from codefault.simulate.smes import VARIABLES, simulate_smes

FIRMS, SECTORS, REGIONS = 250, 25, 200
DESIGN = f"mixed probit, N = {FIRMS}, G = {SECTORS}, R = {REGIONS}"
TOOLS = ("independent cell effects", "estimator II with its start", "EP", "EP with standard errors")

GLMER = """
suppressMessages(library(lme4))
firms <- read.csv(args[1])
seconds <- system.time(
  fit <- glmer(y ~ x + (1 | cell), firms, family = binomial("probit"))
)[["elapsed"]]
result <- list(seconds = seconds, slope = unname(fixef(fit)[2]))
"""


def simulated_cells():
    data = simulate_replication(FIRMS, SECTORS, REGIONS, np.random.default_rng(1))
    design = np.array([np.ones(len(data.cell)), data.training.covariate]).T
    return Cells(design, 2.0 * data.training.events - 1, data.cell, REGIONS, SECTORS)


def fit(tool):
    cells = simulated_cells()
    with measured() as cost:
        if tool == TOOLS[0]:
            estimate = fit_cell_effects(cells)
        elif tool == TOOLS[1]:
            fitter = MeanField(cells, authors_start(cells), group_averages=True)
            estimate = fitter.fit(Unpenalised())
        else:
            estimate = ExpectationPropagation(cells).fit(Unpenalised())
        if tool == TOOLS[3]:
            sampling_covariance(cells, estimate)
    return {**cost, "slope": estimate.coefficients[1]}


def fit_glmer():
    cells = simulated_cells()
    firms = pd.DataFrame({"y": (cells.signs > 0) * 1, "x": cells.design[:, 1], "cell": cells.cell})
    with tempfile.TemporaryDirectory() as folder:
        firms.to_csv(file := Path(folder) / "firms.csv", index=False)
        return run_r(GLMER, file)


def fit_path(estimator):
    firms = simulate_smes(40_000, 59, 0.4, np.random.default_rng(1))
    with measured() as cost:
        model = GraphicalProbit(estimator=estimator, path_length=20)
        model.fit(firms[list(VARIABLES)], firms["failed"], firms["region"], firms["sector"])
    return {**cost, "converged": int(model.path["converged"].sum())}


def main():
    peer = fit_glmer() if has_r("lme4") else None
    if peer:
        show(DESIGN, "glmer, independent cell effects", peer, f"slope {peer['slope']:.4f} (true 1)")
    for tool in TOOLS:
        result = in_process(fit, tool)
        ratio = f"; {peer['seconds'] / result['seconds']:.0f} times as fast" if peer else ""
        show(DESIGN, f"Codefault, {tool}", result, f"slope {result['slope']:.4f}{ratio}")
    for estimator in ("ep", "group_average"):
        result = in_process(fit_path, estimator)
        agreement = f"{result['converged']} of 20 converged"
        show("20 penalties and eBIC, 40,000 firms", f"Codefault, {estimator}", result, agreement)


if __name__ == "__main__":
    main()
