"""Forward hazards over 60 months: one smooth fit, beside a fit for each month ahead.

python benchmarks/horizon.py [--loans 40000] [--aheads 60] [--skip-peers]

The loans are simulated with constant hazards, so their true curves have a closed form.
"""

import argparse

import numpy as np
import pandas as pd
from harness import has_module, in_process, measured, show
from scipy.special import expit

from codefault import ForwardHazards

NAMES = [f"x{column}" for column in range(10)]
MONTHS = 84
BOOK = 2_000


def true_hazards(rows):
    return expit(-5.8 + 0.6 * rows.x0 - 0.4 * rows.x1), expit(-4.2 + 0.5 * rows.x2)


def simulated_panel(count):
    rng = np.random.default_rng(1)
    loans = pd.DataFrame(rng.normal(size=(count, len(NAMES))), columns=NAMES)
    fails, leaves = (rng.geometric(hazard) for hazard in true_hazards(loans))
    start = rng.integers(MONTHS, size=count)
    months = np.minimum(np.minimum(fails, leaves), MONTHS - start)
    loan = np.repeat(np.arange(count), months)
    month = np.arange(len(loan)) - np.repeat(months.cumsum() - months, months) + 1
    event = month == fails[loan]
    ends = {"event": event, "exit": ~event & (month == leaves[loan]), "left": months[loan] - month}
    return loans[:BOOK], loans.take(loan).assign(loan=loan, period=start[loan] + month, **ends)


def cumulative(failing, leaving):
    staying = np.cumprod((1 - failing) * (1 - leaving), axis=1)
    return failing[:, 0] + (failing[:, 1:] * staying[:, :-1]).sum(axis=1)


def error(book, aheads, found):
    truth = cumulative(*(np.tile(h.to_numpy()[:, None], aheads) for h in true_hazards(book)))
    return float(np.abs(found / truth - 1).mean())


def by_codefault(count, aheads, smooth):
    book, panel = simulated_panel(count)
    with measured() as cost:
        hazards = ForwardHazards(periods=aheads, smooth=smooth)
        hazards.fit(panel[NAMES], panel.event, panel.loan, panel.period, panel.exit)
    found = hazards.curves(book).cumulative_pd[:, -1]
    return {**cost, "rows": len(panel), "error": error(book, aheads, found)}


def by_statsmodels(count, aheads):
    import statsmodels.api as sm

    book, panel = simulated_panel(count)
    design, hazards = sm.add_constant(panel[NAMES].to_numpy()), np.empty((2, BOOK, aheads))
    with measured() as cost:
        for passed in range(aheads):
            rows = np.flatnonzero(panel.left >= passed)
            event, left = (panel[name].to_numpy()[rows + passed] for name in ("event", "exit"))
            for which, (outcome, used) in enumerate([(event, rows), (left[~event], rows[~event])]):
                fitted = sm.Logit(outcome, design[used]).fit(disp=0)
                hazards[which, :, passed] = fitted.predict(sm.add_constant(book.to_numpy()))
    return {**cost, "rows": len(panel), "error": error(book, aheads, cumulative(*hazards))}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--loans", type=int, default=40_000)
    parser.add_argument("--aheads", type=int, default=60)
    parser.add_argument("--skip-peers", action="store_true")
    given = parser.parse_args()
    tools = {"Codefault, smooth": (by_codefault, True)}
    if not given.skip_peers:
        tools["Codefault, each ahead alone"] = (by_codefault, False)
        if has_module("statsmodels"):
            tools["statsmodels, each ahead alone"] = (by_statsmodels,)
    for tool, (function, *more) in tools.items():
        result = in_process(function, given.loans, given.aheads, *more)
        name = f"forward hazards, {result['rows']:,} loan-months, {given.aheads} ahead"
        show(
            name, tool, result, f"cumulative PDs off the truth by {result['error']:.1%} on average"
        )


if __name__ == "__main__":
    main()
