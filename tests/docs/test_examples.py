"""Every example of the README and the manual, in the order of its page, on the example files."""

import contextlib
import inspect
import io
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import click
import networkx as nx
import pytest

import graphlode
from graphlode.cli import cli
from graphlode.cluster import pool
from graphlode.jobs.machinery.job_file import read_job_file
from tests.conftest import ROOT, graphlode_command
from tests.released.making import copy_examples

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(
    r"^```(?P<language>\w+)\n(?P<block>(?s:.*?))^```"
    r"|^    graphlode (?P<line>(?:.*\\\n)*.*)"
    r"|\| `graphlode (?P<cell>[^`]*)` \|$",
    re.MULTILINE,
)
# The tests of clusters run these commands against a cluster and a bucket.
NEEDS_A_CLUSTER = re.compile(r"--address|s3://")


def run(command):
    words = shlex.split(command.replace("\\\n", ""), comments=True)
    words = words[: words.index(">")] if ">" in words else words
    if NEEDS_A_CLUSTER.search(command):
        cli.commands[words[0]].make_context(words[0], words[1:], click.Context(cli))
        return
    with contextlib.redirect_stdout(io.TextIOWrapper(printed := io.BytesIO())) as text:
        assert not cli.main(words, standalone_mode=False), command
        text.flush()
        assert printed.getvalue() or words[0] in ("report", "export"), command


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page_work_and_its_links_lead_somewhere(page, tmp_path, monkeypatch):
    copy_examples(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pool, "PROVED_LONG_SECONDS", math.inf)  # a busy machine starts no Ray
    if page.name in ("results.md", "cloud.md"):
        graphlode.mine_rules("calls.csv", step="1d", min_support=0.1, max_edges=2, quiet=True)
    for found in EXAMPLE.finditer(text := page.read_text()):
        if command := found["line"] or found["cell"]:
            run(command)
        elif found["language"] == "toml":
            Path("job.toml").write_text(found["block"])
            assert Path(read_job_file("job.toml", {}).input).is_file()
        elif found["language"] == "python" and not found["block"].startswith("# "):
            exec(found["block"], {})
    for file, heading in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        target = page.parent / (file or page.name)
        assert target.exists()
        assert not heading or f"# {heading.replace('-', ' ')}\n" in target.read_text().lower()


def add_the_documented_job(package):
    shutil.copytree(Path(graphlode.__file__).parent, package)
    page = (ROOT / "docs" / "architecture.md").read_text()
    for name, code in re.findall(r"(?s)```\w+\n\{?# (\S+)(?: #\})?\n(.*?)```", page):
        file = package / name.removeprefix("interface/")
        file.parent.mkdir(exist_ok=True)
        if file.exists():
            code = file.read_text().replace("# isort: on", f"{code}# isort: on")
        file.write_text(code)


def test_the_steps_for_adding_a_job_give_a_command_a_function_a_report_and_exports(tmp_path):
    add_the_documented_job(tmp_path / "graphlode")
    graph = nx.gnp_random_graph(80, 0.3, seed=0)
    nx.write_edgelist(graph, tmp_path / "edges.txt", data=False)
    how = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path)}}

    first = graphlode_command("triangles", "edges.txt", "--max-triangles", 500, **how)
    assert "--max-triangles N" in first.stderr and 0 < len(graphlode.open_run().triangles) <= 500
    graphlode_command("resume", "latest", "--max-triangles", 9999, "--ray", "local", **how)
    done = graphlode.open_run()
    found = [sorted(map(int, row)) for row in done.triangles["u", "v", "w"].rows()]
    assert sorted(found) == sorted(map(sorted, nx.all_triangles(graph)))
    assert done.status == "complete" and done.actors > 0

    program = """
        from graphlode import *
        run = triangles("edges.txt", max_triangles=9999, ray="off")
        run.report("page.html"), run.export("graph.graphml"), run.export("table.csv")"""
    subprocess.run([sys.executable, "-c", inspect.cleandoc(program)], check=True, **how)
    assert f">{max(nx.triangles(graph).values())}</td>" in (tmp_path / "page.html").read_text()
    assert nx.triangles(nx.read_graphml(tmp_path / "graph.graphml", int)) == nx.triangles(graph)
    assert len((tmp_path / "table.csv").read_text().splitlines()) == 1 + len(found)
