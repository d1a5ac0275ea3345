"""Where the package and its pipeline files are."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent

# A wheel carries the Snakefile, the rules and the templates inside the package.
PIPELINE = PACKAGE / "pipeline" if (PACKAGE / "pipeline").is_dir() else PACKAGE.parents[1]
