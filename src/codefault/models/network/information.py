"""Standard errors from the EP likelihood's observed information, allowing for estimating Sigma.

The Hessian in all G(G + 1)/2 entries of Sigma would need as many passes over the data. Only a
few directions of Sigma trade off against beta, so the Hessian is taken in beta and those: the
way Sigma would move if each coefficient did, and Sigma's overall scale. The error of such a
projection is of second order in the error of the directions.
"""

import numpy as np

from codefault.arrays import BoolArray, FloatArray
from codefault.models.network.cells import Cells, Estimate
from codefault.models.network.gaussian import positive_inverse, raise_eigenvalues
from codefault.models.network.propagation import propagate

# Finite differences move this many standard errors.
STEP = 0.02


def observed_covariance(
    cells: Cells, estimate: Estimate, free: BoolArray | None = None
) -> FloatArray:
    """Sampling covariance of the coefficients, given which sectors are linked.

    Sectors that are not `free` share one variance, which varies only with Sigma's scale.
    """
    movable = 1 if free is None else np.outer(free, free)
    beta, sigma = estimate.coefficients, estimate.covariance
    centre = propagate(cells, beta, sigma, tolerance=1e-11)
    half_regions = cells.regions / 2

    def curvature(beta_move: FloatArray, sigma_move: FloatArray) -> tuple[FloatArray, FloatArray]:
        moved = propagate(
            cells, beta + STEP * beta_move, sigma + STEP * sigma_move, centre.sites, 1e-9
        )
        in_beta = centre.coefficient_gradient() - moved.coefficient_gradient()
        in_sigma = centre.covariance_gradient() - moved.covariance_gradient()
        return in_beta / STEP, half_regions * in_sigma / STEP

    # One firm's worth is added so that the step stays short where a covariate separates.
    information = centre.coefficient_information() + cells.gram / len(cells.signs)
    beta_moves = np.linalg.inv(np.linalg.cholesky(information))
    responses = [curvature(move, np.zeros_like(sigma)) for move in beta_moves]
    profile = beta_moves @ np.array([in_beta for in_beta, _ in responses]).T
    couplings = np.array([in_sigma for _, in_sigma in responses])

    metric = centre.covariance_metric()
    moves = [sigma, *(movable * _response(estimate, metric, force) for force in couplings)]
    directions = _orthonormal(np.array(moves), metric, half_regions)
    if len(directions):
        bends = np.array([curvature(np.zeros_like(beta), move)[1] for move in directions])
        within = np.einsum("igh,jgh->ij", directions, bends)
        cross = np.einsum("igh,jgh->ij", couplings, directions)
        adjusted = profile - cross @ positive_inverse((within + within.T) / 2) @ cross.T
        # Away from an interior maximum the adjustment can exceed what there is to adjust.
        if np.linalg.eigvalsh(adjusted + adjusted.T)[0] > 0:
            profile = adjusted
    profile = raise_eigenvalues((profile + profile.T) / 2, 1e-8)
    return np.asarray(beta_moves.T @ np.linalg.inv(profile) @ beta_moves)


def _response(estimate: Estimate, metric: FloatArray, force: FloatArray) -> FloatArray:
    """Sigma's scoring step under a gradient, keeping its range and its missing links."""
    root = np.linalg.cholesky(metric)
    values, vectors = np.linalg.eigh(root.T @ estimate.covariance @ root)
    basis = np.linalg.solve(root.T, vectors[:, values > 1e-3])
    inverse = basis @ basis.T
    step = inverse @ force @ inverse
    linked = (estimate.precision != 0).sum(axis=0) > 1
    if estimate.precision[np.ix_(linked, linked)].all():
        return np.asarray(step * (estimate.precision != 0))
    in_precision = (estimate.precision @ step @ estimate.precision) * (estimate.precision != 0)
    return np.asarray(estimate.covariance @ in_precision @ estimate.covariance)


def _orthonormal(moves: FloatArray, metric: FloatArray, half_regions: float) -> FloatArray:
    """A basis of the moves, each about one standard error long."""
    gram = half_regions * np.einsum("igh,jgh->ij", moves, metric @ moves @ metric)
    lengths = np.sqrt(np.maximum(gram.diagonal(), 1e-12))
    values, vectors = np.linalg.eigh(gram / np.outer(lengths, lengths))
    kept = values > 1e-4
    return np.tensordot((vectors[:, kept] / np.sqrt(values[kept])).T / lengths, moves, axes=1)
