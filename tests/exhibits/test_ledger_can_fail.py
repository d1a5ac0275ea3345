"""The ledger agrees only where it could differ, and a fault in an estimator makes it differ."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from codefault.exhibits.cycle import replication as cycle
from codefault.exhibits.distress.replication import Ledger
from codefault.exhibits.ledger import Published, judged_together, published
from codefault.exhibits.network import replication as network
from codefault.exhibits.network.slopes import slope_table, summarise_slopes
from codefault.exhibits.report.replication import LedgerSummary
from codefault.models.cycle import posterior, quantities
from codefault.models.firm import glmm
from codefault.models.firm.glmm import GLMM
from codefault.models.network.ep import ExpectationPropagation
from codefault.models.network.graphical import GraphicalProbit
from codefault.risk import backtest
from codefault.risk.evidence.pooled import largest_chance_size, standardised_size
from codefault.simulate.network import SLOPE_DESIGNS
from codefault.simulate.register.truth import COEFFICIENTS, Truth
from codefault.simulate.smes import VARIABLES, simulate_smes
from codefault.steps.cycle.experiments import recover


def differing(entries):
    for entry in entries:
        assert entry.verdict == "none" or abs(entry.published) > entry.tolerance
    return {entry.quantity for entry in entries if entry.verdict == "differs"}


def small_estimates(ours, printed="0.2"):
    number = Published("distress", "Table 2", "slope", printed)
    return [number.compare(value, "recovery", 0.3, "Planted.", 0.1) for value in ours]


def test_a_row_that_zero_would_pass_has_no_verdict_and_says_why():
    for entry in small_estimates([0.2, 0, -0.05, 9]):
        assert entry.row["verdict"] == "none"
        assert "cannot tell the published value from no effect" in entry.row["note"]


@pytest.mark.parametrize(
    ("ours", "printed", "verdict"),
    [
        ([0.1, 0.3] * 10, "0.2", "agrees"),
        ([0.0] * 20, "0.2", "differs"),
        ([-0.09, 0.11] * 10, "0.01", "none"),
    ],
)
def test_weak_rows_are_judged_together_unless_zeros_would_pass_there_too(ours, printed, verdict):
    (together,) = judged_together(small_estimates(ours, printed), "slopes")
    assert together.verdict == verdict
    assert together.ours == pytest.approx(abs(ours[0] - float(printed)) / 0.1)


def test_correlated_errors_pass_the_limit_as_seldom_as_three_standard_errors():
    covariance = (0.9 + 0.1 * np.eye(6)) * np.outer(*[np.geomspace(0.01, 10, 6)] * 2)
    errors = np.random.default_rng(0).multivariate_normal(np.zeros(6), covariance, 4000)
    sizes = np.array([standardised_size(error, covariance) for error in errors])
    assert np.mean(sizes**2) == pytest.approx(1, abs=0.03)
    assert np.mean(sizes > largest_chance_size(6)) == pytest.approx(0.0027, abs=0.0025)
    assert largest_chance_size(1) == pytest.approx(3)


def test_the_summary_counts_only_rows_that_could_have_differed():
    entries = small_estimates([0.1, 0.3] * 10)
    summary = LedgerSummary([each.row for each in entries + judged_together(entries, "slopes")])
    assert "1 of 1 are found again" in summary.sentence
    assert summary.sentence.endswith(": 20.")


def test_three_replications_get_no_verdict_and_rank_no_estimator():
    rng = np.random.default_rng(0)
    slopes = pd.DataFrame(
        {"firms": firms, "sectors": sectors, "regions": 200, "estimator": estimator}
        | {"slope": rng.normal(centre, 0.012), "std_error": 0.01, "converged": True}
        for firms, sectors in SLOPE_DESIGNS
        for estimator, centre in (("probit", 0.707), ("group_average", 0.9), ("ep", 1))
        for _ in range(3)
    )
    entries = network.simulation_entries(summarise_slopes(slopes))
    judged = {each.quantity.partition(" together")[0]: each.verdict for each in entries}
    assert {quantity: verdict for quantity, verdict in judged.items() if verdict != "none"} == {
        "6 biases of column I": "agrees",
        "6 RMSEs of column I": "agrees",
        "6 biases of column II": "differs",
        "6 RMSEs of column II": "differs",
    }
    table = slope_table(slopes)
    assert not table.findings
    assert "RMSE" not in table.display


def distress_rows():
    """Each published coefficient is planted at about two of its standard errors, or at eight."""
    rng, rows = np.random.default_rng(0), 12_000
    names = [name for name, value in COEFFICIENTS.items() if value][:24]
    slopes = np.array([COEFFICIENTS[name] for name in names])
    spread = np.where(np.arange(len(names)) < 4, 0.2, 0.05) / np.abs(slopes)
    firms = pd.DataFrame(rng.normal(0, spread, (rows, len(names))), columns=names)
    years = np.arange(rows) % 30
    events = rng.random(rows) < expit(-1 + firms @ slopes + rng.normal(0, 0.196, 30)[years])
    model, ledger = GLMM().fit(firms, events, periods=years), Ledger(simulated=True)
    ledger.add_frailty("Section 6", model, 0.196, None)
    ledger.add_coefficients(model, Truth(-1, COEFFICIENTS, {}, True, 0.196, 0.196, [], []))
    return ledger.entries


def test_distress_a_frailty_model_that_mixes_up_the_periods(monkeypatch):
    assert not differing(distress_rows())
    codes = glmm.group_codes
    monkeypatch.setattr(
        glmm, "group_codes", lambda labels, *rest, **keys: codes(np.sort(labels), *rest, **keys)
    )
    assert "sigma" in differing(distress_rows())


def test_distress_coefficients_that_are_shrunk(monkeypatch):
    keep = GLMM._keep

    def shrunk(model, design, solution, *rest):
        keep(model, design, replace(solution, coefficients=solution.coefficients / 10), *rest)

    monkeypatch.setattr(GLMM, "_keep", shrunk)
    found = differing(distress_rows())
    assert sum(quantity.startswith("coefficient, ") for quantity in found) == 4
    assert any("together" in quantity for quantity in found)


def test_distress_a_wrong_likelihood_ratio(monkeypatch):
    monkeypatch.setattr(backtest, "rel_entr", lambda seen, due: (seen - due) ** 2 / due / 2)
    ledger = Ledger(simulated=True)
    ledger.add_exact()
    assert {"likelihood ratio, gam", "asymptotic p-value, boost"} <= differing(ledger.entries)
    assert {entry.evidence for entry in ledger.entries} == {"exact"}


def test_cycle_a_wrong_asset_correlation(monkeypatch):
    errata = differing(cycle.exact_entries(published("cycle")))
    assert errata == {
        "fall of the factor's variance in Model 2, %",
        "asset correlation across sectors by equation 3, %",
    }
    monkeypatch.setattr(quantities, "asset_correlation", lambda shared, *_: shared / (1 + shared))
    assert len(differing(cycle.exact_entries(published("cycle"))) - errata) == 4


def test_cycle_a_sampler_that_loses_the_order_of_periods(monkeypatch, tmp_path):
    def persistence_rows():
        recover("weak", 40, 4, 1, tmp_path / "medians.parquet")
        medians = pd.read_parquet(tmp_path / "medians.parquet")
        found = differing(cycle.recovery_entries(published("cycle"), medians, 40))
        return {quantity for quantity in found if quantity.endswith("alpha")}

    assert not persistence_rows()
    sample, order = posterior.sample, np.random.default_rng(0).permutation(40)

    def shuffled(data, *rest):
        mixed = replace(data, period=order[data.period], macro=data.macro[order.argsort()])
        return sample(mixed, *rest)

    monkeypatch.setattr(posterior, "sample", shuffled)
    assert persistence_rows() == {f"Model {model} alpha" for model in (1, 2, 3, 4)}


def test_network_an_estimator_that_ignores_the_effects_scale(monkeypatch):
    firms = simulate_smes(20_000, 30, 1.0, np.random.default_rng(0))

    def rows():
        model = GraphicalProbit(penalty=np.inf)
        model.fit(firms[list(VARIABLES)], firms["failed"], firms["region"], firms["sector"])
        return network.coefficient_entries([model], as_planted=True)

    assert not differing(rows())
    fit = ExpectationPropagation.fit

    def marginal(fitter, *arguments, **keys):
        found = fit(fitter, *arguments, **keys)
        scale = np.sqrt(1 + found.covariance.diagonal().mean())
        return replace(found, coefficients=found.coefficients / scale)

    monkeypatch.setattr(ExpectationPropagation, "fit", marginal)
    assert {"graphical size", "graphical age"} <= differing(rows())
