"""Each claim with its statistic and its rule, which are the same for all data.

A claim holds if the statistic's 95% interval lies above the threshold, and fails if it lies below.
"""

from typing import NamedTuple

# No interval of a standard deviation lies below zero, so a claim that could fail needs a size
# worth having: a shift of the logit by this much moves the odds by 5%.
LEAST_SHIFT = 0.05
# Two models that rank alike make a claim fail, where a threshold of zero would leave it undecided.
LEAST_AUC_GAIN = 0.001

PAPERS = {
    "distress": "Christoffersen, Matin & Mølgaard",
    "cycle": "McNeil & Wendin",
    "network": "Tosetti & Vinciotti",
}


class Claim(NamedTuple):
    """`needs` is what a run must have to try it."""

    words: str
    section: str
    statistic: str
    threshold: float
    needs: str


CLAIMS = {
    "distress": {
        "trees_beat_glm": Claim(
            "Trees rank firms better than the GLM",
            "§5.1",
            "AUC of the trees less the GLM's",
            LEAST_AUC_GAIN,
            "`boost` and `glm` in `distress.models`",
        ),
        "trees_beat_gam": Claim(
            "Trees rank firms better than the GAM",
            "§5.1",
            "AUC of the trees less the GAM's",
            LEAST_AUC_GAIN,
            "`boost` and `gam` in `distress.models`",
        ),
        "too_narrow": Claim(
            "Intervals without frailty are too narrow",
            "§5.2",
            "share of periods outside the 90% interval, for the model that misses least",
            0.1,
            "periods, and a model without frailty",
        ),
        "frailty": Claim(
            "Firms share a frailty",
            "§6",
            "σ of the GLMM",
            LEAST_SHIFT,
            "periods and `glmm`",
        ),
        "frailty_helps": Claim(
            "A frailty gives better intervals",
            "§6.1",
            "fall in the GLMM's 90% interval score from its frailty, in percentage points",
            0.0,
            "periods and `glmm`",
        ),
        "frailty_remains": Claim(
            "Frailty remains beside a macro series",
            "§7.2",
            "σ of the GLMM with the best macro series",
            LEAST_SHIFT,
            "periods, `glmm` and `distress.macro`",
        ),
    },
    "cycle": {
        "factor_predicts": Claim(
            "A latent factor predicts default counts better",
            "§3.4.2",
            "share of left-out periods that Model 2, or else Model 1, predicts better than Model 0",
            0.5,
            "Model 0, and Model 1 or 2",
        ),
        "persists": Claim(
            "The cycle persists",
            "§3.4.1",
            "autocorrelation α of the factor",
            0.0,
            "Model 1 or 2",
        ),
        "macro_explains": Claim(
            "A macro index explains part of the cycle",
            "§3.4.1",
            "shift of the logit by one sd of the index, in Model 2",
            LEAST_SHIFT,
            "Model 2, with `cycle.macro`",
        ),
        "factor_remains": Claim(
            "A macro index does not replace the factor",
            "§3.4.1",
            "σ of the factor in Model 2",
            LEAST_SHIFT,
            "Model 2, with `cycle.macro`",
        ),
        "sectors": Claim(
            "Sectors add correlation",
            "§3.4.1",
            "sd ω of the sectors' effects in Model 4",
            LEAST_SHIFT,
            "Model 4, with `cycle.columns.sector`",
        ),
    },
    "network": {
        f"beats_{model}": Claim(
            f"The network predicts better than {rival}",
            section,
            f"hold-out AUC of the network less that of {rival}",
            LEAST_AUC_GAIN,
            "hold-out rows",
        )
        for model, rival, section in (
            ("probit", "a plain probit", "§5"),
            ("sector", "sector effects alone", "§5"),
            ("unlinked", "effects without links", "§5, Figure 4"),
            ("dummies", "region and sector dummies", "§6, with a rival that we add"),
        )
    },
}
