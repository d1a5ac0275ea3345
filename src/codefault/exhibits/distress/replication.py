"""The distress study's rows of the replication ledger."""

import math
from collections.abc import Mapping

import pandas as pd

from codefault.exhibits.distress.coverage import interval_coverage, var_tests
from codefault.exhibits.distress.recovery import STANDARD_ERRORS, recovered
from codefault.exhibits.ledger import Entry, judged_together, published
from codefault.exhibits.names import MODEL_LABELS
from codefault.models.base import Model
from codefault.models.firm.glmm import GLMM
from codefault.risk.backtest import kupiec
from codefault.risk.diversification import two_banks
from codefault.simulate.register.truth import Truth

# Best first, as the paper finds them.
_RANKING = ("boost", "gam", "glm")


class Ledger:
    """Collects entries. `source` says on what data the context rows were computed."""

    def __init__(self, simulated: bool) -> None:
        self.entries: list[Entry] = []
        self._paper = published("distress")
        self._source = "Simulated register." if simulated else "The supplied data, not the paper's."

    def _context(self, exhibit: str, quantity: str, ours: float, note: str = "") -> None:
        if (exhibit, quantity) in self._paper:
            note = f"{note} {self._source}".strip()
            self.entries.append(self._paper[exhibit, quantity].compare(ours, "context", note=note))

    def _pattern(self, exhibit: str, quantity: str, appears: bool, detail: str) -> None:
        verdict = "appears" if appears else "does not appear"
        self._context(exhibit, quantity, float(appears), f"The pattern {verdict}: {detail}.")

    def add_exact(self) -> None:
        """What needs no data: the two banks, and Kupiec's test of the paper's breaches."""
        note = "With probabilities a tenth of the printed ones."
        for row in two_banks().itertuples():
            number = self._paper["Figure 5", f"95% VaR, {row.portfolio}, {row.dependence}"]
            self.entries.append(number.compare(row.upper, "exact", note=note))
        trials = int(self._paper["Table 1", "portfolios"].value)
        for model in reversed(_RANKING):
            breaches = int(self._paper["Table 1", f"breaches, {model}"].value)
            test, note = kupiec(breaches, trials), f"From {breaches} breaches in {trials}."
            number = self._paper["Table 1", f"likelihood ratio, {model}"]
            if abs(number.value - test.statistic) > number.rounding:
                rounded = f"{test.statistic:.2f}"
                if float(rounded) == number.value:
                    note += f" The printed value is ours rounded to {rounded}, with a 0 added."
            self.entries.append(number.compare(test.statistic, "exact", note=note))
            # For the GLM the paper prints only a bound on each p-value.
            if asymptotic := self._paper.get(("Table 1", f"asymptotic p-value, {model}")):
                self.entries.append(asymptotic.compare(test.asymptotic_p, "exact", note=note))
            if drawn := self._paper.get(("Table 1", f"Monte Carlo p-value, {model}")):
                low, high = test.exact_p_strict, test.exact_p
                note = f"Any tie-break gives {low:.3g} to {high:.3g}; these are binomial sums."
                tolerance = (high - low) / 2 + drawn.rounding
                self.entries.append(drawn.compare((low + high) / 2, "exact", tolerance, note))

    def add_coefficients(self, model: GLMM, truth: Truth) -> None:
        note = f"Planted, and fitted in the planted form; {STANDARD_ERRORS} standard errors."
        found, columns = [], []
        for row in recovered(model, truth).itertuples():
            if number := self._paper.get(("Table 2", f"coefficient, {row.term}")):
                error = row.std_error
                found.append(
                    number.compare(row.estimate, "recovery", STANDARD_ERRORS * error, note, error)
                )
                columns.append(model.design.names.index(row.term))
        covariance = model.covariance[columns][:, columns]
        self.entries += found + judged_together(found, "small coefficients", covariance)

    def add_frailty(
        self, exhibit: str, glmm: GLMM, planted: float | None, drawn: float | None
    ) -> None:
        """A recovery if the published σ was planted: it must lie in our 95% profile interval."""
        number, (low, high) = self._paper[exhibit, "sigma"], glmm.sigma_interval
        note = f"Our 95% profile interval is [{low:.3f}, {high:.3f}]."
        if drawn is not None:
            note += f" The frailty that was drawn has an sd of {drawn:.3f}."
        if planted is not None and abs(planted - number.value) <= number.rounding:
            reach = high - glmm.sigma if number.value > glmm.sigma else glmm.sigma - low
            entry = number.compare(glmm.sigma, "recovery", reach, f"Planted. {note}")
            if low == 0 and number.value <= high:
                entry = entry.withhold("the interval holds both the published value and zero")
            self.entries.append(entry)
        else:
            self._context(exhibit, "sigma", glmm.sigma, note)
        self._context(exhibit, "likelihood ratio for sigma = 0", glmm.lr_statistic)
        self._context(exhibit, "sigma, lower end of the 95% interval", low)
        self._context(exhibit, "sigma, upper end of the 95% interval", high)

    def add_fits(self, models: Mapping[str, Model]) -> None:
        for name, model in models.items():
            self._context("Appendix B", f"degrees of freedom, {name}", model.record.edf)
            self._context("Appendix B", f"AIC, {name}", model.record.aic)
        if models:
            self._context("Section 4", "firm-years", next(iter(models.values())).record.n)

    def add_ranking(self, scores: pd.DataFrame) -> None:
        means = scores.groupby("model")["auc"].mean()
        for model in reversed(_RANKING):
            if model in means:
                self._context("Figure 1", f"mean AUC, {model}", means[model])
        ranked = [means.get(model, math.nan) for model in _RANKING]
        if not any(map(math.isnan, ranked)):
            self._pattern(
                "Figure 1",
                "trees rank best, then the GAM, then the GLM (1 is yes)",
                ranked[0] > ranked[1] > ranked[2],
                ", ".join(f"{MODEL_LABELS[model]} {means[model]:.3f}" for model in _RANKING),
            )

    def add_coverage(self, intervals: pd.DataFrame) -> None:
        rates = intervals[(intervals["quantity"] == "rate") & intervals["own"]]
        for row in rates[rates["index"] == rates["index"].max()].itertuples():
            for end in ("lower", "upper"):
                quantity = f"last period's 90% interval of the rate, {end} end, {row.model}"
                self._context("Section 6.1", quantity, getattr(row, end), f"For {row.period}.")
        table = interval_coverage(rates).set_index("model")
        table = table[table.index.isin([*_RANKING, "glmm"])]
        if "glmm" in table.index and len(table) > 1:
            self._pattern(
                "Figure 2",
                "only the frailty model's intervals cover (1 is yes)",
                list(table.index[table["holds"]]) == ["glmm"],
                ", ".join(
                    f"{MODEL_LABELS[row.Index]} {row.covered} of {row.periods} "
                    f"({'holds' if row.holds else 'rejected'})"
                    for row in table.itertuples()
                ),
            )

    def add_breaches(self, banks: pd.DataFrame) -> None:
        tests = var_tests(banks)
        for portfolios in tests["portfolios"].unique():
            self._context("Table 1", "portfolios", float(portfolios))
        for row in tests.itertuples():
            self._context(
                "Table 1", f"breaches, {row.model}", row.breaches, f"Of {row.portfolios}."
            )

    def add_parameter_uncertainty(self, table: pd.DataFrame) -> None:
        for row in table[(table["model"] == "glm") & (table["quantity"] == "rate")].itertuples():
            for end in ("lower", "upper"):
                quantity = f"90% interval of the rate, {end} end, uncertainty: {row.uncertainty}"
                self._context("Section 7.1", quantity, getattr(row, end))
