"""VaR, ES and contributions of a large book, beside a plain simulation of the same model.

python benchmarks/portfolio.py [--loans 100000] [--draws 200000] [--sigma 0.3]

The simulation draws every loan in every scenario. Its standard errors come from 20 batches.
"""

import argparse

import numpy as np
from harness import in_process, measured, show

from codefault.risk.frailty import Frailty
from codefault.risk.loss import loss_distribution

LEVELS = (0.95, 0.99, 0.999)
LARGE = 25
BATCHES = 20


def simulated_book(loans):
    """Logits and losses of a book in which 25 borrowers hold 28% of the exposure."""
    rng = np.random.default_rng(1)
    exposure = rng.lognormal(11, 1.2, loans)
    exposure[:LARGE] = rng.dirichlet(np.full(LARGE, 3)) * exposure[LARGE:].sum() * 28 / 72
    return rng.normal(-4.5, 1, loans), exposure * rng.uniform(0.2, 0.7, loans)


def by_inversion(loans, sigma):
    logits, losses = simulated_book(loans)
    with measured() as cost:
        loss = loss_distribution(logits, losses, Frailty.normal(sigma))
        figures = [f(level) for level in LEVELS for f in (loss.quantile, loss.expected_shortfall)]
        parts = loss.contributions(LEVELS[-1])
    figures += [parts[:LARGE].max(), parts[:LARGE].sum(), parts[LARGE:].sum()]
    error = loss.error / loss.quantile(LEVELS[-1])
    return {**cost, "figures": figures, "error": error, "first": int(parts.argmax())}


def tail_figures(scenarios, first):
    """From each scenario's losses on the large loans and on the rest."""
    ranked = scenarios[np.argsort(-scenarios.sum(axis=1))]
    figures = []
    for level in LEVELS:
        tail = ranked[: round(len(ranked) * (1 - level))]
        figures += [ranked[len(tail)].sum(), tail.sum(axis=1).mean()]
    parts = tail.mean(axis=0)
    return [*figures, parts[first], parts[:LARGE].sum(), parts[LARGE]]


def by_simulation(loans, sigma, draws, first):
    logits, losses = simulated_book(loans)
    rng = np.random.default_rng(2)
    scenarios = np.empty((draws, LARGE + 1))
    with measured() as cost:
        against = np.exp(-logits).astype(np.float32)
        for scenario, shift in zip(scenarios, rng.normal(0, sigma, draws), strict=True):
            pd = 1 / (1 + against * np.float32(np.exp(-shift)))
            failed = np.flatnonzero(rng.random(loans, dtype=np.float32) < pd)
            scenario[:] = np.bincount(np.minimum(failed, LARGE), losses[failed], LARGE + 1)
        figures = tail_figures(scenarios, first)
    batches = [tail_figures(batch, first) for batch in np.array_split(scenarios, BATCHES)]
    return {**cost, "figures": figures, "errors": np.std(batches, axis=0, ddof=1) / BATCHES**0.5}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--loans", type=int, default=100_000)
    parser.add_argument("--draws", type=int, default=200_000)
    parser.add_argument("--sigma", type=float, default=0.3)
    call = parser.parse_args()
    if call.draws < 1000 * BATCHES:
        parser.error(f"the 99.9% level needs at least {1000 * BATCHES} draws")
    ours = in_process(by_inversion, call.loans, call.sigma)
    plain = in_process(by_simulation, call.loans, call.sigma, call.draws, ours["first"])
    gaps = (np.array(ours["figures"]) - plain["figures"]) / plain["errors"]
    name = f"VaR, ES and contributions, {call.loans:,} loans"
    show(name, "Codefault", ours, f"numerical error at most {ours['error']:.2%} of the 99.9% VaR")
    agreement = f"largest gap {np.abs(gaps).max():.1f} standard errors over {len(gaps)} figures"
    show(name, f"plain simulation, {call.draws:,} draws", plain, agreement)

    labels = [f"{level:.1%} {measure}" for level in LEVELS for measure in ("VaR", "ES")]
    labels += ["largest contribution", f"{LARGE} large loans", "other loans"]
    print("\n| figure | Codefault | simulation | standard error |\n|---|---|---|---|")
    for label, *row in zip(labels, ours["figures"], plain["figures"], plain["errors"], strict=True):
        print(f"| {label} | " + " | ".join(f"{value / 1e6:.2f}m" for value in row) + " |")


if __name__ == "__main__":
    main()
