import pytest
from numba import njit
from numba.core import caching

from codefault.models.compiling import cached_njit


def double(x):
    return 2 * x


def test_a_function_compiles_where_no_folder_can_hold_the_cache(monkeypatch):
    def refuse(locator):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    with pytest.raises(RuntimeError, match="no locator"):
        njit(cache=True)(double)
    assert cached_njit()(double)(4) == 8
