"""The record of a run's config, input files and packages."""

from pathlib import Path
from typing import Any

from codefault.plan.provenance import write_provenance


def record(
    inputs: list[str], config: dict[str, Any], software: dict[str, Any], provenance: Path
) -> None:
    write_provenance(config, inputs, software, provenance)
