"""A book is held against its model's training data."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from codefault import GLM, InputError
from codefault.models.encoding import Encoder
from codefault.models.reconciliation import population_shift, reconcile


def borrowers(rows, seed):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "lev": rng.random(rows),
            "roa": rng.normal(3, 10, rows),
            "assets": rng.lognormal(8, 2, rows),
            "log_size": rng.normal(8, 1.2, rows),
            "age": rng.integers(1, 30, rows),
            "late": np.where(rng.random(rows) < 0.04, rng.integers(1, 90, rows), 0),
            "region": rng.choice(["North", "South East"], rows),
        }
    )


@pytest.fixture(scope="module")
def encoder():
    return Encoder.from_dict(Encoder.learn(borrowers(5000, 0), (0.05, 0.95)).to_dict())


@pytest.mark.parametrize("rows", [1, 3, 10, 40, 2000])
def test_a_book_like_the_training_data_passes(encoder, rows):
    warned = [reconcile(encoder, borrowers(rows, seed)) for seed in range(1, 41)]
    assert sum(map(bool, warned)) <= 1


@pytest.mark.parametrize(
    ("name", "factor"),
    [("lev", 100), ("lev", 0.01), ("roa", 0.01), ("assets", 1e3), ("age", 12), ("late", 1 / 30)],
)
def test_other_units_are_refused_unless_the_user_insists(encoder, name, factor):
    book = borrowers(1000, 1)
    book[name] = book[name] * factor
    with pytest.raises(InputError, match=f"'{name}' .* in the book.* in training.*out_of_range"):
        reconcile(encoder, book)
    assert "other units" in reconcile(encoder, book, refuse=False)[0]


def test_one_borrower_in_per_cent_and_the_logarithm_of_another_unit_are_refused(encoder):
    book = borrowers(200, 1)
    for changed in (book[:1].assign(lev=55.0), book.assign(log_size=book.log_size + np.log(1000))):
        with pytest.raises(InputError, match="other units"):
            reconcile(encoder, changed)


def test_a_milder_shift_is_warned_of(encoder):
    book = borrowers(1000, 1)
    for name, values in {"lev": 1.5 * book.lev, "roa": book.roa - 10, "age": 40}.items():
        (warning,) = reconcile(encoder, book.assign(**{name: values}))
        assert f"differs from the training data in '{name}'" in warning


def test_levels_match_whatever_their_case_and_spaces(encoder):
    book = borrowers(4, 1).assign(region=["NORTH ", "south  east", "South East", "Atlantis"])
    codes = encoder.arrays(book, ["region"])["region"]
    assert [encoder.categories["region"].levels[code] for code in codes[:2]] == [
        "North",
        "South East",
    ]
    assert "such as 'Atlantis'" in reconcile(encoder, book)[0]


def test_declared_levels_that_differ_in_case_stay_apart():
    grades = pd.DataFrame({"grade": pd.Categorical(["Aa", "AA", "AA", "B"])})
    assert Encoder.learn(grades).arrays(grades, ["grade"])["grade"].tolist() == [1, 0, 0, 2]


def test_a_file_without_ranges_still_warns_of_other_units(encoder):
    state = encoder.to_dict()
    for fields in state["numeric"].values():
        del fields["seen"]
    book = borrowers(500, 1)
    assert not reconcile(Encoder.from_dict(state), book)
    assert "'lev'" in reconcile(Encoder.from_dict(state), book.assign(lev=100 * book.lev))[0]


def test_the_population_rate_undoes_oversampling():
    rng = np.random.default_rng(2)
    frame = pd.DataFrame({"x": rng.normal(size=200_000)})
    truth = -4.5 + frame.x
    events = (rng.random(len(frame)) < expit(truth)).to_numpy()
    kept = events | (rng.random(len(frame)) < 0.03)
    model = GLM().fit(frame[kept], events[kept])
    corrected = model.linear_predictor(frame) + population_shift(model, events.mean())
    assert expit(corrected).mean() == pytest.approx(expit(truth).mean(), rel=0.05)
    assert population_shift(model) == 0


def test_a_level_matches_without_its_spaces_or_leading_zeros_unless_two_would():
    known = pd.DataFrame({"code": ["South East", "01", "10", "A 1 2", "A 12"]})
    category = Encoder.learn(known).categories["code"]
    places = category.positions(pd.Series(["SOUTHEAST", "south_east", "1", "A12"]))
    assert [category.levels[place] for place in places[:3]] == ["South East", "South East", "01"]
    assert places[3] == -1


@pytest.mark.parametrize("end", ["nlargest", "nsmallest"])
def test_a_book_of_the_largest_or_smallest_firms_is_only_warned_of(encoder, end):
    book = getattr(borrowers(10_000, 1), end)(400, "assets")
    (warning,) = reconcile(encoder, book)
    assert "differs from the training data in 'assets'" in warning
    with pytest.raises(InputError, match="other units"):
        reconcile(encoder, book.assign(assets=book.assets * (1e3 if end == "nlargest" else 1e-3)))


def test_years_for_months_and_the_logarithm_of_a_wide_amount_in_thousands_are_refused():
    def loans(rows, seed, unit=1, months=1):
        assets, term = borrowers(rows, seed).assets, np.resize([36, 60], rows)
        logs = {"size": np.log(assets / unit), "log10_assets": np.log10(assets / unit)}
        return pd.DataFrame({**logs, "term": term / months})

    encoder = Encoder.learn(loans(5000, 0))
    assert not reconcile(encoder, loans(300, 1))
    with pytest.raises(InputError, match=r"'size' seems.*'log10_assets' seems.*'term' seems"):
        reconcile(encoder, loans(300, 1, unit=1000, months=12))


def test_a_rise_in_interest_rates_is_only_warned_of():
    rates = pd.DataFrame({"rate": np.random.default_rng(0).normal(4, 1, 2000)})
    assert "differs" in reconcile(Encoder.learn(rates), rates + 3)[0]
