"""The correlation matrix of the sectors' factors: its checks, and its square root."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from codefault.arrays import FloatArray
from codefault.errors import InputError, suggestion
from codefault.risk.sectors import sector_key

_ROUNDING = 1e-6


def checked_correlations(table: pd.DataFrame, place: str) -> pd.DataFrame:
    """A correlation matrix, with its columns in the order of its rows."""
    rows, columns = (
        _positions(table.index, "row", place),
        _positions(table.columns, "column", place),
    )
    for keys, others, labels, lacks in (
        (rows, columns, table.index, "a row but no column"),
        (columns, rows, table.columns, "a column but no row"),
    ):
        if lone := [labels[at] for key, at in keys.items() if key not in others]:
            raise InputError(
                f"{place}: the sector '{lone[0]}' has {lacks}. The table must be square, with the "
                "same names down its first column and along its header."
            )
    names = list(table.index)
    matrix = table.to_numpy(dtype=np.float64)[:, [columns[key] for key in rows]]
    percent = " If these are percentages, divide them by 100." * bool(
        (matrix.diagonal() == 100).all()
    )
    for bad, cause in (
        (np.isnan(matrix), "is missing. Fill in both halves of the table."),
        (np.abs(matrix) > 1 + _ROUNDING, "is {0:g}, outside -1 to 1. Correct it." + percent),
        (
            np.diag(np.abs(matrix.diagonal() - 1) > _ROUNDING),
            "is {0:g}, but the diagonal must be 1. The table holds the correlations of the "
            "sectors' factors; that of a sector's borrowers goes in the asset correlation.",
        ),
        (
            np.abs(matrix - matrix.T) > _ROUNDING,
            "is {0:g}, but {1:g} the other way round, so the matrix is not symmetric. Make the "
            "two equal.",
        ),
    ):
        if bad.any():
            row, column = np.argwhere(bad)[0]
            raise InputError(
                f"{place}: the correlation in row '{names[row]}', column '{names[column]}' "
                + cause.format(matrix[row, column], matrix[column, row])
            )
    matrix = (matrix + matrix.T) / 2
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -_ROUNDING * len(names):
        worst = ", ".join(f"'{names[at]}'" for at in np.argsort(-np.abs(vectors[:, 0]))[:3])
        factor = np.floor(1000 / (1 - values[0])) / 1000
        raise InputError(
            f"{place}: the matrix is not positive semi-definite (its smallest eigenvalue is "
            f"{values[0]:.3g}), so no factors can have these correlations. The conflict is mostly "
            f"between {worst}. Correct theirs, or multiply all off the diagonal by {factor:g}."
        )
    return pd.DataFrame(matrix, index=names, columns=names)


def _positions(labels: pd.Index, kind: str, place: str) -> dict[str, int]:
    positions: dict[str, int] = {}
    for at, label in enumerate(labels):
        if positions.setdefault(sector_key(label), at) != at:
            raise InputError(f"{place}: the sector '{label}' has a second {kind}. Remove one.")
    return positions


def among(table: pd.DataFrame, names: list[Any], place: str) -> FloatArray:
    """The part of a checked matrix that concerns these sectors, in their order."""
    positions = _positions(table.index, "row", place)
    if lacking := [name for name in names if sector_key(name) not in positions]:
        more = f" and {len(lacking) - 1} more" if len(lacking) > 1 else ""
        hint = suggestion(str(lacking[0]), map(str, table.index))
        raise InputError(
            f"{place}: the matrix lacks the book's sector '{lacking[0]}'{more}. Add a row and a "
            f"column for it, or rename it. {hint}"
        )
    chosen = [positions[sector_key(name)] for name in names]
    return table.to_numpy(dtype=np.float64)[np.ix_(chosen, chosen)]


def sector_loadings(correlation: pd.DataFrame | ArrayLike, names: list[Any]) -> FloatArray:
    """Each sector's (rows) loadings on independent normals, of which the first is their mean."""
    place = "sector_correlation"
    if not isinstance(correlation, pd.DataFrame):
        matrix = np.asarray(correlation, dtype=np.float64)
        if matrix.ndim == 0:
            matrix = np.where(np.eye(len(names)), 1.0, matrix)
        if matrix.shape != (len(names), len(names)):
            raise InputError(
                f"{place}: the shape is {matrix.shape}, for {len(names)} sectors. Give a square "
                "frame with the sectors' names as its index and columns."
            )
        correlation = pd.DataFrame(matrix, index=names, columns=names)
    own = among(checked_correlations(correlation, place), names, place)
    with_mean = own.sum(axis=1)
    common = with_mean / np.sqrt(with_mean.sum()) if with_mean.sum() > 1e-3 else 0 * with_mean
    values, vectors = np.linalg.eigh(own - np.outer(common, common))
    rest = (vectors * np.sqrt(values.clip(min=0)))[:, values > 1e-9][:, ::-1]
    loadings = np.column_stack([common, rest]) if common.any() else rest
    return np.asarray(loadings / np.linalg.norm(loadings, axis=1, keepdims=True))
