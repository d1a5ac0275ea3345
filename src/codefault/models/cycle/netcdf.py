"""Draws as a NetCDF file in ArviZ's layout."""

import json
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np

from codefault.arrays import FloatArray
from codefault.data.counts import Counts
from codefault.data.draws import Draws
from codefault.errors import InputError
from codefault.storage import FORMAT_VERSION, atomic_path, check_version

_FORMAT = "codefault.cycle_model"


def write_draws(
    named: dict[str, FloatArray], counts: Counts, record: dict[str, Any], path: Path | str
) -> None:
    """The groups `posterior` and `observed_data`; `record` is kept as JSON in an attribute."""
    chains, draws = named["mu"].shape[:2]
    labels = {"period": counts.periods, "sector": counts.sectors, "rating": counts.ratings}
    with atomic_path(path) as scratch, h5netcdf.File(scratch, "w") as file:
        file.attrs.update(format=_FORMAT, format_version=FORMAT_VERSION, record=json.dumps(record))
        posterior = _group(file, "posterior", {key: labels[key] for key in ("period", "rating")})
        for axis, size in (("chain", chains), ("draw", draws)):
            posterior.dimensions[axis] = size
            posterior.create_variable(axis, (axis,), data=np.arange(size))
        for name, values in named.items():
            axes = ("chain", "draw", "period" if name == "factor" else "rating")[: values.ndim]
            posterior.create_variable(name, axes, data=values)
        observed = _group(file, "observed_data", labels)
        for name in ("obligors", "defaults"):
            observed.create_variable(name, tuple(labels), data=getattr(counts, name))


def _group(file: h5netcdf.File, name: str, labels: dict[str, list[str]]) -> h5netcdf.Group:
    group = file.create_group(name)
    for axis, names in labels.items():
        group.dimensions[axis] = len(names)
        group.create_variable(axis, (axis,), h5py.string_dtype())[:] = np.array(names, object)
    return group


def read_draws(path: Path | str) -> tuple[Draws, dict[str, Any]]:
    try:
        file = h5py.File(path, "r")
    except OSError as error:
        raise InputError(f"{path}: cannot be read as NetCDF. Check the path.") from error
    with file:
        if file.attrs.get("format") != _FORMAT:
            raise InputError(f"{path}: is not a Codefault cycle model. Check the path.")
        check_version(int(np.ravel(file.attrs["format_version"])[0]), path)
        record = json.loads(file.attrs["record"])
        stored = {name: values[()] for name, values in file["posterior"].items()}
    mu = stored["mu"]
    zero = np.zeros(mu.shape[:2])
    phi, beta = stored.get("phi", zero), stored.get("beta", zero)
    draws = Draws(
        mu=mu,
        beta=np.broadcast_to(np.atleast_3d(beta), mu.shape),
        loading=phi if phi.ndim == 3 else np.ones(mu.shape),
        phi=zero + 1 if phi.ndim == 3 else phi,
        alpha=stored.get("alpha", zero),
        omega=stored.get("omega", zero),
        factor=stored.get("factor", np.zeros((*zero.shape, len(stored["period"])))),
    )
    return draws, record
