"""The source's shape: which way imports point, and how many modules a folder holds."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "src" / "codefault"
# Lowest first. A module may import from its own layer and from those before it.
LAYERS = [
    {"arrays", "compiling", "errors", "links", "locations", "storage"},
    {"config"},
    {"plan"},
    {"reading"},
    {"data"},
    {"simulate"},
    {"risk"},
    {"models"},
    {"exhibits"},
    {"steps", "starter", "terminal"},
    {"cli", "__init__"},
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names}


def imported_layers(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{file} has a relative import, which the source hash misses"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name.split(".")[1] for name in names if name.startswith("codefault."))


def test_no_import_points_upwards():
    upwards = [
        f"{file.relative_to(PACKAGE)} imports {layer}"
        for file in PACKAGE.rglob("*.py")
        for layer in imported_layers(file)
        if RANK[layer] > RANK[Path(file.relative_to(PACKAGE).parts[0]).stem]
    ]
    assert not upwards


@pytest.mark.parametrize("root", [PACKAGE, Path(__file__).parent], ids=["source", "tests"])
def test_no_folder_has_more_than_22_loose_modules(root):
    folders = {file.parent for file in root.rglob("*.py")}
    sizes = {folder: len(list(folder.glob("*.py"))) for folder in folders}
    assert not {folder: size for folder, size in sizes.items() if size > 22}
