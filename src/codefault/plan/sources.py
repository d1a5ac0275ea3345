"""A fingerprint of the source that a step runs, since Snakemake does not watch imports."""

import hashlib
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

from codefault.config.models import MODELS
from codefault.locations import PACKAGE, PIPELINE

_IMPORT = re.compile(r"^\s*from (codefault[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_MODULE_NAME = re.compile(r'"(\w+(?:\.\w+)+)"')
_TYPING_ONLY = re.compile(r"^if TYPE_CHECKING:\n(?:(?: .*)?\n)*", re.MULTILINE)


def source_files(roots: Iterable[str]) -> list[Path]:
    """The named modules with all that they import from the package, and any named files.

    A root is a module (`models.firm.gam`), or a file or folder under the package or the pipeline
    (`exhibits/published/cycle.csv`, `report/`). A module that imports others by name, as the
    registry of models does, reaches all that it names, unless the roots have chosen among them.
    """
    found: set[Path] = set()
    waiting = [file for root in roots for file in _resolve(root)]
    chosen = set(waiting)
    while waiting:
        file = waiting.pop()
        if file not in found:
            found.add(file)
            imported, named = _imports(file)
            waiting += imported + (named if chosen.isdisjoint(named) else [])
    return sorted(found)


@cache
def source_hash(roots: tuple[str, ...]) -> str:
    digests = sorted(_digest(file) for file in source_files(roots))
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]


def read_source() -> None:
    """Take the source as it is now, so that an edit during a run counts against its results."""
    for file in (*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.csv"), *PIPELINE.glob("report/*.*")):
        with suppress(OSError):
            _digest(file)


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
def _imports(file: Path) -> tuple[list[Path], list[Path]]:
    """The package's modules that a file imports, and those that it may import by name."""
    if file.suffix != ".py":
        return [], []
    text = _TYPING_ONLY.sub("", file.read_text(encoding="utf-8"))
    imported = []
    for module, names in _IMPORT.findall(text):
        imported += [module, *(f"{module}.{name}" for name in re.findall(r"\w+", names))]
    named = _MODULE_NAME.findall(text) if "import_module(" in text else []
    if "import_module(" in text and "codefault.config.models" in imported:
        named += [module for module, _ in MODELS.values()]
    return _with_code(imported), _with_code(f"codefault.{name}" for name in named)


def _with_code(modules: Iterable[str]) -> list[Path]:
    files = filter(None, map(_module_file, modules))
    # Settings that compute nothing reach a step through its arguments alone.
    return [f for f in files if f.parent.name != "config" or b"def " in f.read_bytes()]


@cache
def _digest(file: Path) -> bytes:
    return hashlib.sha256(file.read_bytes()).digest()
