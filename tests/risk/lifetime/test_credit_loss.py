"""Expected credit loss against closed forms, and against a loan's own cash flows."""

import numpy as np
import pytest

from codefault.risk.lifetime.credit_loss import constant_hazard, credit_losses, stages
from codefault.risk.lifetime.schedule import Schedule


def ecl(pd, remaining, rate, repayment, per_year, stage=2):
    schedule = Schedule(np.array([remaining]), np.array([rate]), repayment, per_year)
    failing = constant_hazard(np.array([pd]), 70)
    found = credit_losses(failing, np.array([450.0]), schedule, np.array([stage]))
    return {name: values[0] for name, values in found.items()}


@pytest.mark.parametrize(("per_year", "remaining"), [(1, 7), (4, 10), (12, 60), (12, 5)])
def test_a_bullet_is_a_geometric_sum(per_year, remaining):
    pd, v = 0.02, 1.08 ** (-1 / per_year)

    def closed(periods):
        return 450 * pd * v * (1 - ((1 - pd) * v) ** periods) / (1 - (1 - pd) * v)

    found = ecl(pd, remaining, 0.08, "bullet", per_year)
    assert found["ecl_lifetime"] == found["ecl"] == pytest.approx(closed(remaining), rel=1e-12)
    assert found["ecl_12m"] == pytest.approx(closed(min(per_year, remaining)), rel=1e-12)


@pytest.mark.parametrize("rate", [0.12, 0.0, -0.005])
@pytest.mark.parametrize("repayment", ["annuity", "linear"])
def test_balances_follow_the_instalments(repayment, rate):
    growth, balance, total = (1 + rate) ** 0.25, 1.0, 0.0
    instalment = 1 / sum(growth**-k for k in range(1, 13))
    for k in range(1, 13):
        total += 450 * 0.97 ** (k - 1) * 0.03 * balance / growth**k
        balance = balance * growth - instalment if repayment == "annuity" else balance - 1 / 12
    assert balance == pytest.approx(0, abs=1e-12)
    assert ecl(0.03, 12, rate, repayment, 4)["ecl"] == pytest.approx(total, rel=1e-12)


def test_the_stage_chooses():
    first = ecl(0.02, 9, 0.05, "annuity", 4, stage=1)
    assert first["ecl"] == first["ecl_12m"] < first["ecl_lifetime"]
    assert set(ecl(0.02, 9, 0.05, "annuity", 4, stage=3).values()) == {450}
    assert set(ecl(0.02, 0, 0.05, "annuity", 4).values()) == {0}


def test_a_stated_stage_comes_before_the_multiple():
    pd = np.array([0.03, 0.029, 1.0, 0.5, 0.0, 0.2])
    stated = np.array([np.nan, np.nan, np.nan, 1, np.nan, np.nan])
    at_first = np.array([0.01, 0.01, 0.01, 0.01, 0.0, np.nan])
    assert stages(pd, stated, at_first, 3.0).tolist() == [2, 1, 3, 1, 1, 1]
