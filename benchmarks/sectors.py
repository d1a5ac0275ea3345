"""The 99.9% VaR and ES contributions of a book in 25 correlated sectors, beside simulation.

python benchmarks/sectors.py [--loans 100000] [--scenarios 20000] [--million]

A simulation as precise as asked for would take many minutes. So each peer draws `scenarios`, and
its time is scaled to the number that gives the VaR a standard error of 0.3%. That number follows
from the loss's density at the VaR. The peers work out no contributions.
"""

import argparse
import time

import numpy as np
from harness import has_module, in_process, measured, show
from scipy.special import expit, ndtri

from codefault import Copula, loss_distribution

SECTORS = 25
LEVELS = (0.95, 0.99, 0.999)
WANTED_ERROR = 0.003
BATCH = 100


def simulated_book(loans):
    """PDs, losses, asset correlations, sectors, and factor correlations from 0.2 to 0.7."""
    rng = np.random.default_rng(1)
    loadings = rng.uniform(0.45, 0.85, SECTORS)
    matrix = np.where(np.eye(SECTORS), 1, np.outer(loadings, loadings))
    sectors = rng.choice(SECTORS, loans, p=rng.dirichlet(np.full(SECTORS, 3)))
    losses = rng.lognormal(11, 1.5, loans) * rng.uniform(0.2, 0.7, loans)
    correlations = rng.uniform(0.1, 0.25, SECTORS)[sectors]
    return expit(rng.normal(-4.5, 1, loans)), losses, correlations, sectors, matrix


def ours(loans):
    pds, losses, correlations, sectors, matrix = simulated_book(loans)
    # The first call of a process loads the compiled code, and the first ever compiles it.
    loss_distribution(Copula([0.1, 0.2], 0.1, [1, 2], 0.5), draws=64).contributions(0.9)
    started = time.process_time()
    with measured() as cost:
        loss = loss_distribution(Copula(pds, correlations, sectors, matrix), losses, levels=LEVELS)
        parts = loss.contributions(LEVELS[-1])
    cpu, var = time.process_time() - started, loss.quantile(LEVELS[-1])
    assert np.isclose(parts.sum(), loss.expected_shortfall(LEVELS[-1]))
    # A quantile of n scenarios has the standard error sqrt(p (1 - p) / n) over the density.
    spacing = (loss.quantile(0.9992) - loss.quantile(0.9988)) / 0.0004
    return {
        **cost,
        "cpu": cpu,
        "quantiles": [loss.quantile(level) for level in LEVELS],
        "error": loss.standard_errors(LEVELS[-1])[0] / var,
        "needed": 0.999 * 0.001 * (spacing / (WANTED_ERROR * var)) ** 2,
    }


def plain(loans, scenarios):
    """Every loan's asset value in every scenario, in single precision."""
    pds, losses, correlations, sectors, matrix = simulated_book(loans)
    rng, root, own = np.random.default_rng(2), np.linalg.cholesky(matrix), np.sqrt(1 - correlations)
    thresholds, slopes, losses = np.float32([ndtri(pds) / own, np.sqrt(correlations) / own, losses])
    totals = np.empty(scenarios)
    with measured() as cost:
        for at, factors in enumerate(np.float32(rng.normal(size=(scenarios, SECTORS)) @ root.T)):
            values = rng.standard_normal(loans, dtype=np.float32) + slopes * factors[sectors]
            totals[at] = losses[values < thresholds].sum()
    return {**cost, "totals": totals}


def credit_risk_engine(loans, scenarios):
    from creditriskengine.portfolio.copula import simulate_multi_factor

    pds, losses, correlations, sectors, matrix = simulated_book(loans)
    loadings = np.sqrt(correlations)[:, None] * np.linalg.cholesky(matrix)[sectors]
    with measured() as cost:
        # In batches, since it holds all scenarios of all loans in memory.
        totals = [
            simulate_multi_factor(pds, np.ones(loans), losses, loadings, BATCH, seed)
            for seed in range(max(scenarios // BATCH, 1))
        ]
    return {**cost, "totals": np.concatenate(totals)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--loans", type=int, default=100_000)
    parser.add_argument("--scenarios", type=int, default=20_000)
    parser.add_argument("--million", action="store_true", help="also time a million loans")
    call = parser.parse_args()

    results = {}
    for loans in [call.loans] + [1_000_000] * call.million:
        results[loans] = result = in_process(ours, loans)
        remark = f"standard error {result['error']:.2%}; {result['cpu']:.3g} CPU-seconds"
        show(f"99.9% VaR and contributions, {loans:,} loans", "Codefault", result, remark)

    name, result = f"99.9% VaR to 0.3%, {call.loans:,} loans", results[call.loans]
    peers = [("plain simulation", plain, call.scenarios)]
    if has_module("creditriskengine"):
        peers.append(("creditriskengine", credit_risk_engine, call.scenarios // 10))
    for label, function, scenarios in peers:
        peer = in_process(function, call.loans, scenarios)
        drawn, levels = len(peer["totals"]), np.array(LEVELS)
        below = np.mean(peer["totals"][:, None] <= result["quantiles"], axis=0)
        gap = np.max(np.abs(below - levels) / np.sqrt(levels * (1 - levels) / drawn))
        peer["seconds"] *= result["needed"] / drawn
        remark = (
            f"scaled from {drawn:,} to {result['needed']:,.0f} scenarios; "
            f"{peer['seconds'] / result['seconds']:,.0f} times as long; largest gap at three VaRs "
            f"{gap:.1f} standard errors"
        )
        show(name, label, peer, remark)


if __name__ == "__main__":
    main()
