"""Expected credit loss over a year and over a loan's life, and the stage that chooses."""

import numpy as np

from codefault.arrays import FloatArray, IntArray
from codefault.risk.lifetime.schedule import Schedule

_TIE = 1e-9


def constant_hazard(pd: FloatArray, periods: int) -> FloatArray:
    """The chance of failing in each very period, for a PD that holds in all: (loans, periods)."""
    return pd[:, None] * (1 - pd[:, None]) ** np.arange(periods)


def stages(
    pd: FloatArray, stated: FloatArray, origination_pd: FloatArray, multiple: float
) -> IntArray:
    """The stated stage; where that is NaN, 3 for a PD of 1, and 2 for one that has multiplied."""
    risen = (pd >= multiple * origination_pd * (1 - _TIE)) & (pd > 0)
    found = np.where(pd == 1, 3, np.where(risen, 2, 1))
    return np.where(np.isnan(stated), found, stated).astype(np.int8)


def credit_losses(
    failing: FloatArray, losses: FloatArray, schedule: Schedule, stage: IntArray
) -> dict[str, FloatArray]:
    """`ecl_12m`, `ecl_lifetime`, and the `ecl` that each loan's stage calls for.

    `failing` (..., loans, periods) is the chance of failing in each very period, seen from today,
    and `losses` is today's exposure times LGD.
    """
    periods = failing.shape[-1]
    worth = schedule.owed(periods) * schedule.discount(periods)

    def within(last: int) -> FloatArray:
        share = np.einsum("...ik,ik->...i", failing[..., :last], worth[:, :last])
        return losses * np.where(stage == 3, 1.0, share)

    year, life = within(schedule.per_year), within(periods)
    return {"ecl_12m": year, "ecl_lifetime": life, "ecl": np.where(stage == 1, year, life)}
