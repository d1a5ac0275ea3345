"""The distress study's estimators beside their peers, on a simulated panel.

    python benchmarks/distress.py [glm] [gam] [glmm] [lasso] [boost] [scaling] [--scale 0.1]

The panel has 60 covariates, 14 years and about 3% events. Times are for the fit alone, from data
in memory; peak memory is the whole process's, the data included.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import has_module, has_r, in_process, measured, run_r, show

COLUMNS = [f"x{j}" for j in range(60)]
PAIRS = [(0, 1), (0, 2), (0, 3), (1, 4), (1, 5), (1, 6), (2, 7), (2, 8)]
TREES = {"eta": 0.1, "max_depth": 3, "max_bin": 64, "objective": "binary:logistic"}

R_DATA = """
n <- as.integer(args[2]); file <- file(args[1], "rb")
d <- as.data.frame(lapply(1:62, function(j) readBin(file, "double", n)))
names(d) <- c(paste0("x", 0:59), "event", "year")
"""
R_GAM = """
suppressMessages(library(mgcv))
formula <- reformulate(c(strsplit(args[3], ";")[[1]], paste0("x", 9:59)), "event")
seconds <- system.time(fit <- bam(formula, binomial, d, discrete = TRUE, nthreads = 2))[[3]]
# With the same degrees of freedom as ours: the trace, without mgcv's correction, which adds to it.
result <- list(seconds = seconds, aic = deviance(fit) + 2 * sum(fit$edf), size = length(coef(fit)))
"""
R_GLMM = """
suppressMessages(library(lme4))
formula <- reformulate(c(paste0("x", 0:59), "(1 | year)"), "event")
seconds <- system.time(fit <- glmer(formula, d, binomial, nAGQ = 0))[[3]]
result <- list(seconds = seconds, sigma = unname(getME(fit, "theta")), slopes = unname(fixef(fit)))
"""
R_LASSO = """
suppressMessages(library(glmnet))
x <- as.matrix(d[1:60]); folds <- (seq_len(n) - 1) %% 5 + 1
grid <- as.numeric(args[3]) * exp(seq(0, log(1e-4), length.out = 50))
seconds <- system.time(
  fit <- cv.glmnet(x, d$event, family = "binomial", lambda = grid, foldid = folds))[[3]]
spread <- apply(x, 2, sd) * sqrt(1 - 1 / n)
path <- t(unname(as.matrix(fit$glmnet.fit$beta)) * spread)
result <- list(seconds = seconds, path = path, deviances = fit$cvm)
"""


def panel(rows):
    """Correlated covariates, with curves, interactions, useless columns and a frailty of 0.2."""
    rng = np.random.default_rng(1)
    x = rng.standard_normal((len(COLUMNS), rows))
    for j in range(1, len(x)):
        x[j] = 0.5 * x[j - 1] + 0.866 * x[j]
    years = np.arange(rows) * 14 // rows
    logits = np.r_[np.zeros(9), 0.12 * np.cos(np.arange(36)), np.zeros(15)] @ x
    for j in range(9):
        logits += 0.25 * np.sin((0.8 + 0.1 * j) * x[j] + j)
    for a, b in PAIRS:
        logits += 0.2 * np.tanh(x[a]) * np.cos(x[b])
    logits += np.random.default_rng(2).normal(0, 0.2, 14)[years]
    logits -= np.log(np.exp(logits).mean() / 0.0325)
    events = (rng.random(rows) < 1 / (1 + np.exp(-logits))).astype(np.int8)
    return pd.DataFrame(x.T, columns=COLUMNS, copy=False), events, years


def in_r(code, rows, *arguments):
    frame, events, years = panel(rows)
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder) / "panel.bin").open("wb") as file:
            for column in (*frame.to_numpy().T, events, years):
                column.astype(float).tofile(file)
        del frame
        return run_r(R_DATA + code, path, rows, *arguments)


def smooths(basis=""):
    splines = [f"s(x{j}, k=10{basis})" for j in range(9)]
    return splines + [f"ti(x{a}, x{b}, k=6{basis})" for a, b in PAIRS]


def ours(name, rows, options):
    # The GLMM would import this during the fit; the peers' libraries are loaded beforehand too.
    import scipy.optimize  # noqa: F401

    from codefault.models.registry import model_class

    frame, events, years = panel(rows)
    model = model_class(name)(**options)
    with measured() as cost:
        table = model.fit(frame, events, periods=years).summary()
    found = {"slopes": table["estimate"].to_numpy(), "sigma": getattr(model, "sigma", None)}
    assert model.record.sound, model.record.warnings
    return {**cost, **found, "aic": model.record.aic, "loglik": model.record.loglik}


def our_lasso(rows):
    from codefault.models.encoding import Encoder
    from codefault.models.firm.design import Design
    from codefault.models.firm.fold_fits import FoldFits
    from codefault.models.firm.lasso import lasso_path

    frame, events, _ = panel(rows)
    with measured() as cost:
        design = Design.learn(frame, Encoder.learn(frame))
        fits = FoldFits(design.bind(frame), events, np.arange(rows) % 5)
        grid, deviances, path = lasso_path(fits, 50)
    return {**cost, "largest": grid[0], "deviances": deviances, "path": path[:, 1:]}


def with_glum(rows):
    from glum import GeneralizedLinearRegressor

    frame, events, _ = panel(rows)
    with measured() as cost:
        fit = GeneralizedLinearRegressor(family="binomial", alpha=0).fit(frame.to_numpy(), events)
    return {**cost, "slopes": np.r_[fit.intercept_, fit.coef_]}


def with_statsmodels(rows):
    import statsmodels.api as sm

    frame, events, _ = panel(rows)
    with measured() as cost:
        fit = sm.GLM(events, sm.add_constant(frame.to_numpy()), sm.families.Binomial()).fit()
    return {**cost, "slopes": fit.params}


def with_gpboost(rows):
    import gpboost

    frame, events, years = panel(rows)
    design = np.column_stack([np.ones(rows), frame])
    with measured() as cost:
        model = gpboost.GPModel(group_data=years, likelihood="bernoulli_logit")
        # With its default tolerance it stops at σ = 1, where it began.
        model.fit(y=events.astype(float), X=design, params={"delta_rel_conv": 1e-9})
    sigma = float(np.sqrt(np.ravel(model.get_cov_pars())[0]))
    return {**cost, "sigma": sigma, "slopes": np.asarray(model.get_coef()).reshape(-1, 61)[0]}


def with_xgboost(rows):
    import xgboost

    frame, events, _ = panel(rows)
    with measured() as cost:
        matrix = xgboost.QuantileDMatrix(frame, events, max_bin=TREES["max_bin"])
        booster = xgboost.train(TREES, matrix, 250)
    logits = booster.predict(matrix, output_margin=True).astype(float)
    return {**cost, "loglik": events @ logits - np.logaddexp(0, logits).sum()}


def compare(title, own, peer_name, peer, agreement):
    show(title, peer_name, peer, f"{peer['seconds'] / own['seconds']:.3g} × our time; {agreement}")


def slopes_agree(own, peer):
    text = f"coefficients within {np.abs(own['slopes'] - peer['slopes']).max():.0e}"
    return text if own["sigma"] is None else f"{text}, σ {peer['sigma']:.4f} to {own['sigma']:.4f}"


def glm(rows):
    title = f"GLM, {rows:,} rows"
    show(title, "Codefault", own := in_process(ours, "glm", rows, {}))
    for name, function in (("glum", with_glum), ("statsmodels", with_statsmodels)):
        if has_module(name):
            compare(title, own, name, peer := in_process(function, rows), slopes_agree(own, peer))


def gam(rows):
    title = f"GAM, 333 coefficients, {rows:,} rows"
    own = in_process(ours, "gam", rows, {"smooths": smooths()})
    show(title, "Codefault", own, f"AIC {own['aic']:,.1f}")
    if has_r("mgcv"):
        peer = in_r(R_GAM, rows, ";".join(smooths(", bs='cr'")))
        assert peer["size"] == 333
        agreement = f"AIC {peer['aic']:,.1f}, ours {own['aic'] / peer['aic'] - 1:+.4%}"
        compare(title, own, "mgcv `bam(discrete = TRUE)`", peer, agreement)


def glmm(rows):
    title = f"GLMM, {rows // 10:,} rows"
    show(title, "Codefault", own := in_process(ours, "glmm", rows // 10, {}))
    if has_r("lme4"):
        peer = in_r(R_GLMM, rows // 10)
        compare(title, own, "lme4 `glmer(nAGQ = 0)`", peer, slopes_agree(own, peer))
    title = f"GLMM, {rows:,} rows"
    plain, own = (in_process(ours, name, rows, {}) for name in ("glm", "glmm"))
    show(title, "Codefault", own, f"{own['seconds'] / plain['seconds']:.2f} × our GLM")
    if has_module("gpboost"):
        peer = in_process(with_gpboost, rows)
        compare(title, own, "GPBoost", peer, slopes_agree(own, peer))


def lasso(rows):
    title = f"Lasso, 5 folds, 50 penalties, {rows // 10:,} rows"
    show(title, "Codefault", own := in_process(our_lasso, rows // 10))
    if has_r("glmnet"):
        peer = in_r(R_LASSO, rows // 10, own["largest"])
        path, deviance = (np.abs(own[key] - peer[key]).max() for key in ("path", "deviances"))
        agreement = f"path within {path:.0e}, held-out deviance within {deviance:.0e}"
        compare(title, own, "`cv.glmnet`", peer, agreement)


def boost(rows):
    title = f"250 trees, {rows:,} rows"
    options = {"learning_rates": [TREES["eta"]], "max_trees": 250, "tune": False}
    show(title, "Codefault", own := in_process(ours, "boost", rows, options))
    peer = in_process(with_xgboost, rows)
    agreement = f"log-likelihood within {abs(own['loglik'] / peer['loglik'] - 1):.2%}"
    compare(title, own, "xgboost alone", peer, agreement)


def scaling(rows):
    for name in ("glm", "glmm"):
        small, large = (in_process(ours, name, size, {}) for size in (rows, 10 * rows))
        ratio = f"{large['seconds'] / small['seconds']:.1f} × the time for {rows:,} rows"
        show(f"{name.upper()}, {10 * rows:,} rows", "Codefault", large, ratio)


if __name__ == "__main__":
    benchmarks = {run.__name__: run for run in (glm, gam, glmm, lasso, boost, scaling)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="|".join(benchmarks))
    parser.add_argument("--scale", type=float, default=1, help="a share of the 1.3 million rows")
    asked = parser.parse_args()
    for name in asked.names or benchmarks:
        benchmarks[name](round(1_300_000 * asked.scale))
