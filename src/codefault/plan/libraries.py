"""The versions of the software that makes the results."""

import platform
import re
from contextlib import suppress
from functools import cache
from importlib import metadata
from typing import Any


@cache
def library_versions() -> dict[str, str]:
    """The libraries that steps compute with: all that Codefault needs, apart from Snakemake."""
    versions = {}
    for requirement in metadata.requires("codefault") or []:
        name = re.split(r"[^\w.-]", requirement, maxsplit=1)[0]
        if "extra ==" not in requirement and name != "snakemake":
            # Some requirements are another platform's.
            with suppress(metadata.PackageNotFoundError):
                versions[name] = metadata.version(name)
    return versions


def software() -> dict[str, Any]:
    own = {name: metadata.version(name) for name in ("codefault", "snakemake")}
    return {
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        "packages": {**own, **library_versions()},
    }
