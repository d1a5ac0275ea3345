"""A fingerprint of the source that a step runs, since Snakemake does not watch imports."""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from codefault.locations import PACKAGE, PIPELINE

_IMPORT = re.compile(r"^\s*from (codefault[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_TYPING_ONLY = re.compile(r"^if TYPE_CHECKING:\n(?:(?: .*)?\n)*", re.MULTILINE)


def source_files(roots: Iterable[str]) -> list[Path]:
    """The named modules with all that they import from the package, and any named files.

    A root is a module (`models.firm.gam`), or a file or folder under the package or the pipeline
    (`exhibits/published/cycle.csv`, `report/`). Settings are left out: their values are params.
    """
    found: set[Path] = set()
    waiting = [file for root in roots for file in _resolve(root)]
    while waiting:
        file = waiting.pop()
        if file not in found:
            found.add(file)
            waiting.extend(_imports(file))
    return sorted(found)


@cache
def source_hash(roots: tuple[str, ...]) -> str:
    digests = sorted(_digest(file) for file in source_files(roots))
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]


def _resolve(root: str) -> list[Path]:
    if "/" not in root:
        if file := _module_file(f"codefault.{root}"):
            return [file]
    else:
        for place in (PIPELINE / root, PACKAGE / root):
            if place.exists():
                return [file for file in (place, *place.rglob("*")) if file.is_file()]
    raise LookupError(f"A rule depends on '{root}', which is not part of Codefault.")


@cache
def _module_file(module: str) -> Path | None:
    file = PACKAGE.parent / f"{module.replace('.', '/')}.py"
    return file if file.is_file() else None


@cache
def _imports(file: Path) -> list[Path]:
    if file.suffix != ".py":
        return []
    modules = []
    for module, names in _IMPORT.findall(_TYPING_ONLY.sub("", file.read_text(encoding="utf-8"))):
        if not module.startswith("codefault.config"):
            modules += [module, *(f"{module}.{name}" for name in re.findall(r"\w+", names))]
    return [found for module in modules if (found := _module_file(module))]


@cache
def _digest(file: Path) -> bytes:
    return hashlib.sha256(file.read_bytes()).digest()
