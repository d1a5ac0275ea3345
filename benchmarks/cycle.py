"""Effective draws a second for Model 2 on the S&P counts, beside JAGS.

    python benchmarks/cycle.py DATA_FOLDER

The folder holds sp_defaults.csv and CFNAI.csv (see workflow/configs/sp_defaults.yaml). Every tool
runs four chains in turn on one core, under the paper's priors. The time is the processor's, and
includes the warm-up but not compiling. ArviZ measures the bulk effective sample size for all.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from arviz_stats.base import array_stats
from harness import has_r, in_process, run_r, show

from codefault.config.base import MacroSettings
from codefault.data.count_files import read_counts
from codefault.models.cycle.model import CycleModel

CHAINS = 4
RATINGS = ["A", "BBB", "BB", "B", "CCC"]
PARAMETERS = [*(f"mu[{rating}]" for rating in RATINGS), "phi", "alpha", "beta"]

SHARED = """
  alpha ~ dunif(-1, 1)
  beta ~ dnorm(0, 1e-4)
  precision ~ dgamma(1e-6, 1e-6)
  phi <- 1 / sqrt(precision)
"""
# Equations 5 and 9, without the intercepts' order, which never binds here and slows JAGS.
PRINTED = """
  for (k in 1:K) { mu[k] ~ dnorm(0, 1e-4) }
  b[1] ~ dnorm(0, precision * (1 - alpha^2))
  for (t in 2:T) { b[t] ~ dnorm(alpha * b[t - 1], precision) }
  for (t in 1:T) { for (k in 1:K) {
    defaults[t, k] ~ dbin(ilogit(mu[k] - x[t] * beta - b[t]), obligors[t, k])
  } }
"""
# The state is the log-odds of B, the rating with the most defaults.
CENTRED = """
  for (k in 1:K) {
    free[k] ~ dnorm(0, 1e-4)
    distance[k] <- (k != 4) * free[k]
    mu[k] <- level + distance[k]
  }
  level ~ dnorm(0, 1e-4)
  for (t in 1:T) { trend[t] <- level - x[t] * beta }
  state[1] ~ dnorm(trend[1], precision * (1 - alpha^2))
  for (t in 2:T) { state[t] ~ dnorm(trend[t] + alpha * (state[t - 1] - trend[t - 1]), precision) }
  for (t in 1:T) { for (k in 1:K) {
    defaults[t, k] ~ dbin(ilogit(state[t] + distance[k]), obligors[t, k])
  } }
"""
JAGS = """
suppressMessages(library(rjags))
job <- jsonlite::fromJSON(args[1])
starts <- lapply(seq_len(job$chains), function(chain) c(job$start, list(
  precision = 4, alpha = 0.3, beta = 0, .RNG.name = "base::Mersenne-Twister", .RNG.seed = chain
)))
model <- jags.model(textConnection(job$model), job$data, starts, job$chains, 0, quiet = TRUE)
spent <- system.time({
  invisible(adapt(model, job$draws / 10, end.adaptation = TRUE, progress.bar = "none"))
  draws <- coda.samples(model, c("mu", "phi", "alpha", "beta"), job$draws, progress.bar = "none")
})
kept <- c(paste0("mu[", 1:5, "]"), "phi", "alpha", "beta")
writeBin(unlist(lapply(draws, function(chain) as.vector(chain[, kept]))), args[2])
result <- list(seconds = spent[["user.self"]] + spent[["sys.self"]])
"""


def ours(counts, draws):
    model = CycleModel(2, priors="paper")
    model.sample(counts, 1, 10)
    started = time.process_time()
    found = model.sample(counts, CHAINS, draws)
    seconds = time.process_time() - started
    columns = [*np.moveaxis(found.mu, 2, 0), found.phi, found.alpha, found.beta[..., 0]]
    return {"seconds": seconds, "draws": np.array(columns)}


def jags(counts, model, start, draws):
    cells = {name: getattr(counts, name)[:, 0].tolist() for name in ("obligors", "defaults")}
    data = {**cells, "x": counts.macro.tolist(), "T": len(counts.periods), "K": len(RATINGS)}
    job = {"model": f"model {{{SHARED}{model}}}", "data": data, "start": start}
    with tempfile.TemporaryDirectory() as folder:
        request, answer = Path(folder, "job.json"), Path(folder, "draws.bin")
        request.write_text(json.dumps({**job, "chains": CHAINS, "draws": draws}))
        result = run_r(JAGS, request, answer)
        values = np.fromfile(answer).reshape(CHAINS, len(PARAMETERS), draws)
    return {**result, "draws": values.swapaxes(0, 1)}


def report(tool, result, reference):
    """Show the worst parameter's rate, and the medians' largest distance from ours."""
    sizes = array_stats.ess(result["draws"])
    lower, median, upper = np.quantile(reference["draws"], [0.05, 0.5, 0.95], axis=(1, 2))
    distance = np.abs(np.median(result["draws"], axis=(1, 2)) - median) / (upper - lower)
    rate = sizes.min() / result["seconds"]
    text = f"{rate:,.0f} effective draws a second for {PARAMETERS[sizes.argmin()]}"
    if result is not reference:
        ratio = array_stats.ess(reference["draws"]).min() / reference["seconds"] / rate
        text += f"; ours {ratio:,.1f} times that; medians differ by at most "
        text += f"{distance.max():.1%} of the 90% interval"
    show("cycle, Model 2", tool, result, text)


def main(folder):
    macro = MacroSettings(data=str(folder / "CFNAI.csv"))
    counts = read_counts(folder / "sp_defaults.csv", ratings=RATINGS, macro=macro)
    reference = in_process(ours, counts, 10_000)
    report("Codefault", reference, reference)
    if has_r("rjags"):
        pooled = np.array([-8.0, -6.0, -4.5, -3.0, -1.5])
        start = {"free": (pooled - pooled[3]).tolist(), "level": pooled[3]}
        report("JAGS, centred by hand", jags(counts, CENTRED, start, 10_000), reference)
        start = {"mu": pooled.tolist()}
        report("JAGS, as printed", jags(counts, PRINTED, start, 10_000), reference)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
