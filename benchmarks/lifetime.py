"""Credit loss and VaR beyond one period, on simulated borrowers scored by the joint model.

python benchmarks/lifetime.py ecl [--loans 1000000]
python benchmarks/lifetime.py var [--loans 100000] [--repayment bullet] [--draws 4000]
python benchmarks/lifetime.py coverage [--histories 300] [--persistence 0.65]

`ecl` times curves and credit losses for 40 quarters under three scenarios. `var` times a
four-period VaR beside a plain simulation of the same model. `coverage` fits a model to each
simulated history, and counts how often its three-period VaR is breached.
"""

import argparse
import time
from contextlib import contextmanager

import numpy as np
import pandas as pd
from harness import in_process, measured, show
from scipy.special import expit

from codefault import GLM, ForwardHazards, Joint
from codefault.config.lifetime import NO_SCENARIO, RunOff
from codefault.data.book import BookInfo
from codefault.models.horizon.prospects import Prospects
from codefault.risk.lifetime.horizon import Legs
from codefault.risk.lifetime.schedule import Schedule
from codefault.risk.loss import loss_distribution
from codefault.simulate.lives import Lives
from codefault.steps.lifetime.ahead import BookAhead
from codefault.steps.lifetime.credit_loss import credit_loss_table

TRAINING = 60
SECTORS = 8
NOISE = [f"ratio_{number}" for number in range(7)]
WEIGHTS = {"good": 0.2, "middle": 0.6, "bad": 0.2}
LEVELS = [0.95, 0.99, 0.999]


@contextmanager
def timed():
    """Like `measured`, with the CPU seconds, which other work on the machine does not change."""
    started = time.process_time()
    with measured() as cost:
        yield cost
    cost["cpu"] = f"{time.process_time() - started:.1f} s of CPU"


def fitted_book(loans, repayment):
    """A book with eight covariates in eight sectors, and a model fitted to 60 quarters."""
    rng = np.random.default_rng(1)
    panel = Lives(3000, 0.25, 0.8, rng, level=-5.0, slope=0.3).history(TRAINING)
    panel[NOISE] = rng.standard_normal((len(panel), len(NOISE)))
    roles = panel[["risk", *NOISE]], panel["event"], panel["id"], panel["period"]
    sectors = panel["id"] % SECTORS
    model = Joint(GLM()).fit(*roles, sectors, macro=panel.groupby("period")[["series"]].first())
    hazards = ForwardHazards(model, 40).fit(*roles, panel["exit"], sectors)

    rows = pd.DataFrame(rng.standard_normal((loans, 8)), columns=["risk", *NOISE])
    book = pd.DataFrame({"portfolio": "all", "id": range(loans), "lgd": 0.45, "remaining": 40})
    book = book.assign(
        exposure=rng.lognormal(11, 1.2, loans),
        rate=rng.uniform(0.02, 0.12, loans),
        sector=book["id"] % SECTORS,
        pd=model.predict(rows),
    )
    economies = {
        name: pd.DataFrame({"series": value}, range(TRAINING + 1, TRAINING + 14))
        for name, value in zip(WEIGHTS, (-1.0, 0.0, 2.0), strict=True)
    }
    prospects = Prospects(hazards, rows, TRAINING, book["sector"], economies)
    info = BookInfo(model.frailty().to_dict(), "simulated", per_year=4)
    return BookAhead(book, info, RunOff(repayment=repayment), prospects)


def credit_loss(loans):
    book_ahead = fitted_book(loans, "annuity")
    with timed() as cost:
        _, remarks = credit_loss_table(book_ahead, WEIGHTS, 40, 2.0)
    return {**cost, "error": remarks.numerical_error}


def by_mixture(loans, repayment):
    book_ahead, everyone = fitted_book(loans, repayment), np.arange(loans)
    with timed() as cost:
        legs = book_ahead.legs(everyone, 4)
        loss = book_ahead.risk(everyone, legs, LEVELS, seed=1).dependent
    error = loss.standard_errors(LEVELS[-1])[0] / loss.quantile(LEVELS[-1])
    return {**cost, "vars": [loss.quantile(level) for level in LEVELS], "error": error}


def by_simulation(loans, repayment, draws):
    book_ahead, rng = fitted_book(loans, repayment), np.random.default_rng(2)
    hazards, sector = book_ahead.prospects.hazards, book_ahead.loans["sector"].to_numpy()
    with timed() as cost:
        failure, leaving = hazards.logits(book_ahead.prospects.covariates, 4)
        odds, staying = np.exp(failure.T).astype(np.float32), expit(-leaving.T)
        lost = book_ahead.losses * book_ahead.schedule(4).owed(4).T
        paths = hazards.model.paths(TRAINING, 4, list(range(SECTORS)))
        totals = np.zeros(draws)
        for draw, shifts in enumerate(paths.shifts(rng.standard_normal((draws, paths.dimension)))):
            present = np.ones(loans, dtype=bool)
            for k, growth in enumerate(np.exp(shifts).astype(np.float32)):
                hazard = 1 - 1 / (1 + odds[k] * growth[sector])
                chance = rng.random(loans, dtype=np.float32)
                totals[draw] += lost[k, present & (chance < hazard)].sum()
                present &= chance >= 1 - (1 - hazard) * staying[k]
    return {**cost, "totals": totals}


def breaches(history, persistence, periods):
    """The shares of 200 true futures beyond the 95% and the 99.9% VaR, and the first's fate."""
    lives = Lives(1500, 0.3, persistence, rng := np.random.default_rng([7, history]))
    panel = lives.history(periods)
    roles = panel[["risk"]], panel["event"], panel["id"], panel["period"]
    hazards = ForwardHazards(Joint(GLM(), seed=history), 3).fit(*roles, panel["exit"])
    losses, everyone = rng.lognormal(0, 0.5, lives.firms), np.arange(lives.firms)
    legs = Legs.of(losses, Schedule(np.full(lives.firms, 3), np.zeros(lives.firms)), 3)
    prospects = Prospects(hazards, lives.book, periods)
    failing = prospects.failing(everyone, 3, [NO_SCENARIO])[0]
    dependence = prospects.dependence(everyone, legs, failing, NO_SCENARIO)
    loss = loss_distribution(dependence, legs.losses, levels=[0.95], draws=512, seed=history)
    beyond = lives.futures(losses, 3, 200)[:, None] > [loss.quantile(q) for q in (0.95, 0.999)]
    return *beyond.mean(axis=0), beyond[0, 0]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["ecl", "var", "coverage"])
    parser.add_argument("--loans", type=int)
    parser.add_argument("--repayment", default="bullet")
    parser.add_argument("--draws", type=int, default=4000)
    parser.add_argument("--histories", type=int, default=300)
    parser.add_argument("--persistence", type=float, default=0.65)
    parser.add_argument("--periods", type=int, default=10)
    call = parser.parse_args()
    if call.part == "ecl":
        loans = call.loans or 1_000_000
        ours = in_process(credit_loss, loans)
        name = f"curves and ECL, {loans:,} loans, 40 periods, 3 scenarios"
        show(name, "Codefault", ours, f"{ours['cpu']}; numerical error {ours['error']:.3%}")
    elif call.part == "var":
        loans = call.loans or 100_000
        ours = in_process(by_mixture, loans, call.repayment)
        name = f"four-period VaR, {loans:,} loans, {call.repayment}"
        show(name, "Codefault", ours, f"{ours['cpu']}; standard error {ours['error']:.2%} at 99.9%")
        if call.draws:
            plain = in_process(by_simulation, loans, call.repayment, call.draws)
            rates = ", ".join(f"{(plain['totals'] > var).mean():.2%}" for var in ours["vars"])
            agreement = f"{plain['cpu']}; beyond the 95%, 99% and 99.9% VaR: {rates}"
            show(name, f"plain simulation, {call.draws:,} draws", plain, agreement)
    else:
        started = time.process_time()
        found = [breaches(each, call.persistence, call.periods) for each in range(call.histories)]
        rates, errors = np.mean(found, axis=0), np.std(found, axis=0) / len(found) ** 0.5
        labels = "95% VaR", "99.9% VaR", "95% VaR, one future a history"
        for label, rate, error in zip(labels, rates, errors, strict=True):
            print(f"{label}: breached {rate:.2%} of the time (standard error {error:.2%})")
        print(f"{call.histories} histories in {time.process_time() - started:.0f} CPU seconds")


if __name__ == "__main__":
    main()
