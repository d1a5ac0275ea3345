"""IRB risk weights against the Basel Committee's, and the parts of the gap to a model."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit, ndtri

from codefault.risk.capital import basel_correlation, capital_gap, irb_capital
from codefault.risk.factors.copula import Copula
from codefault.risk.frailty import Frailty
from codefault.risk.loss import loss_distribution
from codefault.risk.portfolio import PortfolioRisk, measures


@pytest.mark.parametrize(
    ("terms", "weights"),
    [
        # Annex 5 of the framework of June 2006, in per cent, at PDs of 0.03, 0.25, 1 and 2.5%.
        ({"asset_class": "corporate"}, [14.44, 49.47, 92.32, 122.16]),
        ({"asset_class": "corporate", "sales": 5.0}, [11.3, 39.01, 72.4, 93.43]),
        ({"asset_class": "mortgage", "maturity": 20.0}, [4.15, 21.3, 56.4, 100.64]),
        ({"asset_class": "other_retail"}, [4.45, 21.15, 45.77, 60.9]),
        ({"asset_class": "revolving", "lgd": 0.85}, [1.85, 10.88, 32.53, 64.18]),
    ],
)
def test_risk_weights_match_the_committees(terms, weights):
    loans = pd.DataFrame({"exposure": 200.0, "lgd": 0.45, **terms}, index=range(6))
    capital = irb_capital(loans, np.array([0.0003, 0.0025, 0.01, 0.025, 0, 1]))
    expected = [*weights, weights[0], 0]
    assert list(100 * capital["risk_weight"]) == pytest.approx(expected, abs=0.01)
    assert list(capital["capital"]) == pytest.approx(list(16 * capital["risk_weight"]))


def test_each_cause_of_a_gap_appears_only_with_its_cause():
    count = 50_000
    pds, sectors = np.full(count, 0.01), np.arange(count) % 2
    loans = pd.DataFrame({"exposure": 1.0, "lgd": 1.0, "asset_class": "corporate"}, range(count))
    basel = basel_correlation(loans, pds)

    def causes(loans, copula, sectors=None):
        risk = PortfolioRisk(copula, loans["exposure"], sectors=sectors)
        gap = capital_gap(irb_capital(loans, pds), risk)
        names = ["maturity_and_floor", "correlation", "sectors", "name_concentration"]
        assert gap["capital"] + sum(gap[name] for name in names) == pytest.approx(
            gap["var"] - gap["expected_loss"]
        )
        return {name: np.sign(gap[name]) for name in names if abs(gap[name]) > 0.004 * gap["var"]}

    assert causes(loans, Copula(pds, basel)) == {"maturity_and_floor": -1}
    loans["maturity"] = 1.0
    assert causes(loans, Copula(pds, basel)) == {}
    assert causes(loans, Copula(pds, 0.3)) == {"correlation": 1}
    assert causes(loans, Copula(pds, basel, sectors, 0.3), sectors) == {"sectors": -1}
    loans.loc[:9, "exposure"] = 2000.0
    assert causes(loans, Copula(pds, basel)) == {"name_concentration": 1}


@pytest.mark.parametrize("count", [1, 3])
def test_the_large_portfolio_limit_keeps_the_sectors_shifts(count):
    firms = 600_000
    frailty, sectors = Frailty([0.0], [0.2], sector_sd=0.4), np.arange(firms) % count
    risk = PortfolioRisk(np.full(firms, logit(0.02)), np.ones(firms), frailty, sectors)
    row = risk.large_portfolio([0.999]).iloc[0]
    assert row["large_portfolio_var"] == pytest.approx(row["var"], rel=0.004)
    if count == 1:
        limit = firms * expit(logit(0.02) + np.hypot(0.2, 0.4) * ndtri(0.999))
        assert row["large_portfolio_var"] == pytest.approx(limit)


def test_stress_under_a_copula_is_vasiceks_conditional_loss():
    risk = PortfolioRisk(Copula(np.full(1000, 0.01), 0.2), np.ones(1000))
    # pnorm((qnorm(0.01) + sqrt(0.2) * qnorm(0.999)) / sqrt(0.8))
    assert risk.stress([0.999], [0.9])["expected_loss"].item() == pytest.approx(145.5252661)


def test_a_posterior_sample_is_not_called_exact():
    def figures(seed):
        rng = np.random.default_rng(seed)
        frailty = Frailty(rng.normal(0, 0.2, 800), rng.lognormal(-1.3, 0.3, 800))
        batches = list(map(Frailty, np.split(frailty.means, 16), np.split(frailty.sds, 16)))
        risk = PortfolioRisk(np.full(4000, -4.0), np.ones(4000), frailty, batches=batches)
        return measures(risk.dependent, 0.999)

    runs = pd.DataFrame(map(figures, range(24)))
    assert (runs["numerical_error"] > 0).all()
    assert runs["var"].std() == pytest.approx(runs["std_error"].mean(), rel=0.4)


def test_a_low_level_beside_a_huge_loan_gets_a_finer_grid():
    losses = np.append(np.random.default_rng(1).uniform(1, 2, 300), 3000)
    logits = logit(np.append(np.full(300, 0.02), 0.003))
    loss = loss_distribution(logits, losses, Frailty.normal(0.3), levels=[0.95, 0.999])
    assert loss.error <= 0.02 * loss.quantile(0.95) < 1
