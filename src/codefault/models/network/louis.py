"""Louis's (1982) observed information under the mean field (Tosetti & Vinciotti, eq. 3.19).

With the effects replaced by cell averages a, the complete-data scores are X'(I - P)e for beta
and -a_g a_h for a link. The residuals e are independent under the mean field, so the variance of
the scores needs only the first four cumulants of each cell average.
"""

import numpy as np
from scipy.linalg import eigh

from codefault.arrays import FloatArray, IntArray
from codefault.models.network.cells import Cells
from codefault.models.network.mean_field import State, conditionals
from codefault.models.network.truncated import higher_moments, mean_and_variance

# Beyond this many free entries of the precision, only the diagonal ones are allowed for.
MAX_ENTRIES = 1500
# The mean field cannot tell a smaller observed share of the information from none, and dividing
# by it would only amplify noise, so such directions of the precision are held fixed.
LEAST_SHARE = 0.05


def louis_covariance(cells: Cells, state: State) -> FloatArray:
    """Sampling covariance of the coefficients, given which sectors are linked."""
    location, scale, _ = conditionals(cells, state)
    latent, variance = mean_and_variance(location, scale, cells.signs)
    third, fourth = higher_moments(location, scale, cells.signs)
    counts = np.maximum(cells.counts, 1)
    per_firm = (
        latent - cells.design @ state.coefficients,
        variance,
        third,
        fourth - 3 * variance**2,
    )
    cumulants = [cells.total(each) / counts ** (order + 1) for order, each in enumerate(per_firm)]

    averages = cells.column_totals(cells.design) / counts[..., np.newaxis]
    within = cells.design - averages.reshape(counts.size, -1)[cells.cell]
    information = cells.gram - (within.T * variance) @ within

    first, second = np.nonzero(np.triu(state.dependence.precision))
    if len(first) > MAX_ENTRIES:
        first = second = np.arange(cells.sectors)
    linear = cells.column_totals(within * variance[:, np.newaxis]) / counts[..., np.newaxis]
    skew = cells.column_totals(within * third[:, np.newaxis]) / counts[..., np.newaxis] ** 2
    products = np.einsum("rgk,rh->ghk", linear, cumulants[0])
    cross = products[first, second] + products[second, first]
    cross += (first == second)[:, np.newaxis] * skew.sum(axis=0)[first]

    sigma = state.dependence.covariance
    g, h, k, m = first[:, np.newaxis], second[:, np.newaxis], first, second
    complete = cells.regions * (sigma[g, k] * sigma[h, m] + sigma[g, m] * sigma[h, k])
    entries = complete - product_covariance(cumulants, first, second)
    shares, directions = eigh(entries, complete + 1e-8 * np.diag(complete.diagonal()))
    kept = shares > LEAST_SHARE
    coupling = cross.T @ directions[:, kept]
    adjusted = information - (coupling / shares[kept]) @ coupling.T
    # An early stop is not a maximum, so the adjustment can exceed what there is to adjust.
    return np.linalg.inv(adjusted if np.linalg.eigvalsh(adjusted)[0] > 0 else information)


def product_covariance(
    cumulants: list[FloatArray], first: IntArray, second: IntArray
) -> FloatArray:
    """Cov(a_g a_h, a_k a_m) summed over regions, for independent a with these four cumulants."""
    mean, variance, third, fourth = cumulants
    g, h, k, m = first[:, np.newaxis], second[:, np.newaxis], first, second
    shared = np.einsum("rg,rh,rk->ghk", variance, mean, mean, optimize=True)
    pairs, skews = variance.T @ variance, third.T @ mean
    total = (g == k) * shared[g, h, m] + (g == m) * shared[g, h, k]
    total += (h == k) * shared[h, g, m] + (h == m) * shared[h, g, k]
    total += ((g == k) * (h == m) * 1.0 + (g == m) * (h == k)) * pairs[g, h]
    skewed = (g == h) * ((g == k) * skews[g, m] + (g == m) * skews[g, k])
    total += skewed + skewed.T + (g == h) * (g == k) * (g == m) * fourth.sum(axis=0)[g]
    return np.asarray(total)
