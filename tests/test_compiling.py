import pytest
from numba import njit
from numba.core import caching

from codefault.compiling import cached_njit
from codefault.locations import PACKAGE


def double(x):
    return 2 * x


def test_a_function_compiles_where_no_folder_can_hold_the_cache(monkeypatch):
    def refuse(locator):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    with pytest.raises(RuntimeError, match="no locator"):
        njit(cache=True)(double)
    assert cached_njit()(double)(4) == 8


def test_nothing_else_asks_numba_for_a_cache():
    files = [file for file in PACKAGE.rglob("*.py") if "cache=True" in file.read_text("utf-8")]
    assert [file.name for file in files] == ["compiling.py"]
