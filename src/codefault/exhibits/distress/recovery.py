"""Whether what was planted in the simulated register comes back."""

import pandas as pd

from codefault.data.panel import PanelInfo
from codefault.exhibits.cards import Exhibit
from codefault.models.firm.glmm import GLMM
from codefault.simulate.register.truth import NON_LINEAR, Truth

# Among 50 sound estimates, two standard errors would be passed twice by chance alone.
STANDARD_ERRORS = 3


def recovered(model: GLMM, truth: Truth) -> pd.DataFrame:
    """Each numeric term's planted coefficient beside its estimate."""
    planted = {**truth.coefficients, NON_LINEAR: 1.0}
    summary = model.summary()
    table = summary.loc[
        summary["term"].isin(model.design.linear), ["term", "estimate", "std_error"]
    ]
    table.insert(1, "planted", [planted.get(term, 0.0) for term in table["term"]])
    return table.assign(z=(table["estimate"] - table["planted"]) / table["std_error"])


def recovery_table(model: GLMM, truth: Truth, info: PanelInfo) -> Exhibit:
    table = recovered(model, truth)
    within, (low, high) = int((table["z"].abs() <= STANDARD_ERRORS).sum()), model.sigma_interval
    finding = (
        f"Of {len(table)} planted coefficients, {within} come back within {STANDARD_ERRORS} "
        f"standard errors. The planted σ of {truth.sigma:g} comes back as {model.sigma:.3f}, with "
        f"the 95% interval [{low:.3f}, {high:.3f}]."
    )
    sigma = pd.DataFrame({"term": ["sigma"], "planted": truth.sigma, "estimate": model.sigma})
    table = pd.concat([sigma.reindex(columns=table.columns), table], ignore_index=True)
    labels = {**info.labels, NON_LINEAR: "The planted non-linear effect", "sigma": "σ"}
    header = ["Term", "Planted", "Estimate", "St. error", "Error in st. errors"]
    return Exhibit(
        title="The planted truth and its estimates",
        simulated=True,
        caption="A frailty GLMM of the planted form: every covariate, winsorised as in the truth, "
        "and the planted non-linear effect, if any, as one more. This tests the cleaning and the "
        "estimator. The other fits select covariates and lack that form, so theirs differ.",
        data=table,
        display=table.assign(term=table["term"].replace(labels)).set_axis(header, axis=1),
        findings=[finding],
        warnings=[f"Fit of the planted form: {warning}" for warning in model.record.warnings],
    )
