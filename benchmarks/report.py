"""A report of 100,000 rules, written and opened in Chromium: `python -m benchmarks.report`."""

import shutil
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.measure import DATA, GRAPHLODE, measure, require_data, row


def main() -> None:
    require_data()
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        store, path = ("--store", folder), Path(folder, "report.html")
        search = DATA / "rules" / "enron-del.dgr", "--min-support", 0.007, "--max-rules", 100_000
        measure(GRAPHLODE, "rules", *search, *store, "--ray", "off", "--quiet")
        written = measure(GRAPHLODE, "report", "latest", "-o", path, *store, pinned=False)
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        began = time.perf_counter()
        page.goto(path.as_uri())
        page.screenshot()  # so that it has been painted
        opened = time.perf_counter() - began
        row("run", "command s", "size", "opens in s")
        row(page.inner_text("h1"), written.seconds, f"{path.stat().st_size / 1e6:.1f} MB", opened)


if __name__ == "__main__":
    main()
