"""A region's sector effects given Gaussian evidence on each cell, with G-by-G matrices only."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from codefault.arrays import FloatArray

# An empty cell is given this much precision, so that one formula serves all cells.
NO_EVIDENCE = 1e-8


@dataclass(frozen=True)
class Conditioning:
    """Prior N(0, Sigma) combined with diagonal precisions T, for a stack of regions."""

    weights: FloatArray  # W = (Sigma + 1/T)^-1, region by sector by sector
    variances: FloatArray  # the diagonal of V = (Sigma^-1 + T)^-1 = Sigma - Sigma W Sigma
    log_determinant: float  # of I + Sigma T, summed over regions


def condition(covariance: FloatArray, precisions: FloatArray) -> Conditioning:
    """Never inverts the covariance, which may therefore be singular."""
    precisions = np.maximum(precisions, NO_EVIDENCE)
    diagonal = np.arange(len(covariance))
    factors = np.repeat(covariance[np.newaxis], len(precisions), axis=0)
    factors[:, diagonal, diagonal] += 1 / precisions
    for factor in factors:
        # The transpose is Fortran-ordered, so LAPACK leaves the inverse Cholesky factor in place.
        if dpotrf(factor.T, lower=1, overwrite_a=1)[1]:
            raise np.linalg.LinAlgError("the sector covariance has a negative eigenvalue")
        dtrtri(factor.T, lower=1, overwrite_c=1)
    weights = factors @ factors.transpose(0, 2, 1)
    variances = (1 - weights[:, diagonal, diagonal] / precisions) / precisions
    # That shortcut cancels badly where a cell says next to nothing.
    faint = precisions < 1e-3
    if faint.any():
        regions = faint.any(axis=1)
        direct = covariance.diagonal() - ((covariance @ factors[regions]) ** 2).sum(axis=2)
        variances[faint] = direct[faint[regions]]
    log_determinant = -np.log(factors[:, diagonal, diagonal] ** 2 / precisions).sum()
    return Conditioning(weights, np.maximum(variances, 0), float(log_determinant))


def posterior_covariances(covariance: FloatArray, precisions: FloatArray) -> FloatArray:
    """V = (Sigma^-1 + T)^-1 in full, for each row of precisions."""
    return covariance - covariance @ condition(covariance, precisions).weights @ covariance


def multiply(matrices: FloatArray, vectors: FloatArray) -> FloatArray:
    """Each region's matrix times its vector."""
    return (matrices @ vectors[..., np.newaxis])[..., 0]


def raise_eigenvalues(matrix: FloatArray, floor: float) -> FloatArray:
    """The nearest symmetric matrix with no eigenvalue below the floor."""
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray((vectors * np.maximum(values, floor)) @ vectors.T)


def positive_inverse(matrix: FloatArray) -> FloatArray:
    """Invert a symmetric matrix on the directions in which it is clearly positive."""
    scale = np.sqrt(np.maximum(np.abs(matrix.diagonal()), 1e-300))
    values, vectors = np.linalg.eigh(matrix / np.outer(scale, scale))
    kept = values > 1e-8
    basis = vectors[:, kept] / scale[:, np.newaxis]
    return np.asarray((basis / values[kept]) @ basis.T)


def correlation(matrix: FloatArray) -> FloatArray:
    """Scale a matrix to a unit diagonal; a row of zeros stays zero off the diagonal."""
    scale = np.sqrt(np.maximum(matrix.diagonal(), 1e-300))
    scaled = np.asarray(matrix / np.outer(scale, scale))
    np.fill_diagonal(scaled, 1)
    return scaled
