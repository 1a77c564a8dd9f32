import pytest


@pytest.fixture(autouse=True)
def merged_only_when_asked(monkeypatch):
    """These tests make a thousand runs, and a query brings the database up to date anyway."""
    monkeypatch.setattr("graphlode.jobs.machinery.runner._merge", lambda store, display: None)
