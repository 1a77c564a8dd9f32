"""A run in a real Jupyter kernel, which has no ipywidgets."""

import html

import pytest

from tests.conftest import ROOT

CELL = f"""
import time
import graphlode, polars as pl
from graphlode.jobs.machinery.terminal import Terminal

with Terminal() as terminal:
    time.sleep(1.05)
    terminal.progress("half way")
customers = pl.read_csv({str(ROOT / "examples" / "customers.csv")!r})
graphlode.cluster_edit(customers.select(src="<img src=x>" + pl.col("id"), dst="city"), ray="off")
"""


def test_a_cell_shows_its_notes_as_plain_output_no_progress_and_then_the_report():
    kernels = pytest.importorskip("jupyter_client.manager")
    kernel, client = kernels.start_new_kernel()
    try:
        messages = []
        client.execute_interactive(CELL, output_hook=messages.append, timeout=200)
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)

    def of(kind):
        return [each["content"] for each in messages if each["msg_type"] == kind]

    assert not of("error") and {each["name"] for each in of("stream")} == {"stdout"}
    said = "".join(each["text"] for each in of("stream"))
    assert "Complete: " in said and "database" not in said and "half way" not in said
    progress = [each["data"]["text/plain"] for each in of("update_display_data")]
    assert progress[:2] == ["half way", ""] and progress[-1] == ""
    page = html.unescape(of("execute_result")[0]["data"]["text/html"])
    assert "&lt;img src=x&gt;c01" in page and "<img" not in page
