"""The Newton step of an L1-penalised precision matrix, by ADMM (Boyd et al. 2011).

A common factor makes the curvature too ill-conditioned for coordinate descent. Its Kronecker
form can be inverted exactly, which is all that ADMM needs.
"""

import numpy as np

from codefault.arrays import FloatArray

MAX_ROUNDS = 400
RELAXATION = 1.7


def lasso_step(
    precision: FloatArray, slope: FloatArray, curvature: FloatArray, strength: FloatArray | float
) -> FloatArray:
    """The D that minimises tr(slope D) + tr(H D H D) / 2 + strength * |off-diagonal(P + D)|."""
    scale = np.sqrt(np.outer(curvature.diagonal(), curvature.diagonal()))
    start, slope, bounds = precision * scale, slope / scale, strength / scale
    np.fill_diagonal(bounds, 0)
    values, vectors = np.linalg.eigh(curvature / scale)
    products = np.outer(values, values)
    stiffness = float(np.median(products))
    bounds /= stiffness
    rotated_slope = vectors.T @ slope @ vectors
    # Starting the dual at the optimality condition makes the error proportional to the step.
    dual = np.where(
        start != 0, bounds * np.sign(start), np.clip(-slope / stiffness, -bounds, bounds)
    )
    step = np.zeros_like(start)
    for rounds in range(1, MAX_ROUNDS + 1):
        pulled = stiffness * vectors.T @ (step - dual) @ vectors
        rotated = (pulled - rotated_slope) / (products + stiffness)
        previous = step
        free = start + dual + RELAXATION * vectors @ rotated @ vectors.T + (1 - RELAXATION) * step
        dual = np.minimum(np.maximum(free, -bounds), bounds)
        step = free - dual - start
        if rounds % 5 == 0:
            gap = vectors.T @ step @ vectors - rotated
            error = (products * gap**2).sum() + stiffness * ((step - previous) ** 2).sum()
            if error <= 3e-4 * (products * rotated**2).sum():
                break
    moved = (free - dual) / scale
    return np.asarray((moved + moved.T) / 2 - precision)
