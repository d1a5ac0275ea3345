"""The frailty's integrals and quantiles against SciPy's."""

import json

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import expit, ndtr

from codefault.errors import InputError
from codefault.risk.frailty import Frailty


@pytest.mark.parametrize("sigma", [0.001, 0.2, 1.0, 3.0])
def test_marginal_pd_matches_adaptive_quadrature(sigma):
    logits = np.array([-14.0, -5.03, -0.4, 2.7])
    frailty = Frailty([0.3], [0.6 * sigma], sector_sd=0.8 * sigma)

    def integrand(z, score):
        return expit(score + 0.3 + sigma * z) * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)

    expected = [quad(integrand, -12, 12, (score,), epsabs=0, epsrel=1e-12)[0] for score in logits]
    assert frailty.marginal_pd(logits) == pytest.approx(expected, rel=1e-8)


def test_a_large_mixture_has_the_mean_pd_of_its_components():
    rng = np.random.default_rng(1)
    means, sds = rng.normal(0, 0.5, 300), rng.lognormal(-1.5, 1, 300)
    logits = np.array([-6.0, 0.5])
    each = [Frailty([m], [s]).marginal_pd(logits) for m, s in zip(means, sds, strict=True)]
    assert Frailty(means, sds).marginal_pd(logits) == pytest.approx(np.mean(each, axis=0), rel=1e-7)


@pytest.mark.parametrize("sigma", [0.0, 0.2, 5.0])
def test_conditional_logits_give_the_pds_back(sigma):
    pds = np.array([0.0, 1e-9, 0.0003, 0.02, 0.5, 0.999, 1.0])
    frailty = Frailty.normal(sigma)
    assert frailty.marginal_pd(frailty.conditional_logits(pds)) == pytest.approx(
        pds, rel=1e-8, abs=0
    )


def test_quantiles():
    assert Frailty.normal(0.2).quantile(0.975) == pytest.approx(0.2 * 1.959963984540054)
    assert Frailty([-1, 0, 2], [0, 0, 0]).quantile(0.9) == pytest.approx(2)
    mixture = Frailty([-0.5, 0.4], [0.1, 0.7])
    found = mixture.quantile(0.3)
    assert ndtr((found - mixture.means) / mixture.sds).mean() == pytest.approx(0.3)


def test_a_frailty_survives_json():
    stored = json.loads(json.dumps(Frailty([0.1, 0.2], [0.3, 0.0], 0.25).to_dict()))
    frailty = Frailty.from_dict(stored)
    assert (*frailty.means, *frailty.sds, frailty.sector_sd) == (0.1, 0.2, 0.3, 0.0, 0.25)


@pytest.mark.parametrize(
    "parts", [([], []), ([0], [1, 2]), ([0], [-1]), ([np.nan], [1]), ([0], [1], -1)]
)
def test_impossible_frailties_are_refused(parts):
    with pytest.raises(InputError):
        Frailty(*parts)
