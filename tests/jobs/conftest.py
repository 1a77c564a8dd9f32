import pytest

from graphlode.kernels import cache

LOADED = set()


@pytest.fixture(autouse=True)
def merged_only_when_asked(monkeypatch):
    """These tests make a thousand runs, and a query brings the database up to date anyway."""
    monkeypatch.setattr("graphlode.jobs.machinery.runner._merge", lambda store, display: None)


@pytest.fixture(autouse=True)
def kernels_loaded_once(monkeypatch):
    """Each run would check the cache's files again, and call every kernel."""
    warm_up = cache.warm_up

    def unless_loaded(part, *arguments, **options):
        if part not in LOADED:
            warm_up(part, *arguments, **options)
            LOADED.add(part)

    monkeypatch.setattr(cache, "warm_up", unless_loaded)
