import importlib
import importlib.util
import sys

import pytest

from graphlode.cluster.lean import do_without_pandas


def test_pandas_cannot_be_imported_but_a_library_may_ask_for_it(monkeypatch):
    monkeypatch.setattr(sys, "meta_path", sys.meta_path[:])
    monkeypatch.delitem(sys.modules, "pandas", raising=False)
    do_without_pandas()
    assert importlib.util.find_spec("pandas").origin is None
    with pytest.raises(ModuleNotFoundError, match="does not use pandas"):
        importlib.import_module("pandas")
    assert "pandas" not in sys.modules
