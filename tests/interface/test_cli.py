import io
import json
import os
import re
import shutil
import signal
import subprocess
import sys

import networkx as nx
import polars as pl
import pytest

from graphlode.cli import cli
from graphlode.commands.guide import USAGE
from graphlode.jobs import JOBS
from graphlode.kernels.cache import cache_folder
from tests.conftest import COMMAND, ROOT, graphlode_call, graphlode_command

EDGES = "src,dst,label,time\na,b,[red]x,1\nb,a,y,2\na,b,[red]x,3\n"


def test_a_job_prints_one_json_object_and_sql_answers_in_each_format(write):
    done = graphlode_command("rules", "-", "--min-support", 0.5, "--json", input=EDGES)
    summary = json.loads(done.stdout)
    assert (done.returncode, summary["job"], summary["status"], summary["rules"]) == (
        0,
        "rules",
        "complete",
        1,
    )
    assert set(summary["seconds"]) == {"read", "compile", "search", "total"}
    assert "Read standard input (timed-edges): 2 vertices, 3 edges" in done.stderr

    query = "SELECT label, new_label, directed, sum(age) AS ages FROM rule_edges GROUP BY ALL"
    row = {"label": "[red]x", "new_label": None, "directed": True, "ages": 0}
    assert (
        graphlode_call("sql", query, "--format", "csv").stdout
        == f"{','.join(row)}\n[red]x,,true,0\n"
    )
    assert json.loads(graphlode_call("sql", query, "--format", "json").stdout) == [row]
    assert "[red]x" in graphlode_call("sql", query, "--run", "latest").stdout
    parquet = subprocess.check_output([*COMMAND, "sql", query, "--format", "parquet"])
    assert pl.read_parquet(io.BytesIO(parquet)).to_dicts() == [row]
    assert re.search(f"{summary['run_id']} +rules +complete", graphlode_call("runs").stdout)


def test_import_suggests_a_command_that_works(write):
    path = write(
        "my calls.csv", (ROOT / "examples" / "calls.csv").read_text().replace("src", "caller")
    )
    said = graphlode_call("import", path, "--columns", "src=caller").stdout
    command = said.split("Try: graphlode")[1]
    done = subprocess.run(
        COMMAND[0] + command,
        shell=True,
        cwd=path.parent,
        capture_output=True,
        text=True,
        check=True,
    )
    assert "--min-support" not in command and "Where a complained to b 2 days ago" in done.stdout


def test_import_suggests_only_flags_that_the_job_takes(write):
    path = write("points.csv", "x,y\n0,1\n2,3\n")
    flags = "--input-format", "points", "--undirected", "--keep-edges"
    said = graphlode_call("import", path, *flags).stdout
    assert f"Try: graphlode facilities {path} --input-format points --k 5 --report" in said


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["rules", "bad.csv", "--min-support", 0.1], "bad.csv, line 5: time is empty"),
        (["rules", "bad.csv", "--min-support", 5000], "support is a share from 0 to 1"),
        (["cluster-edit", "absent.gr"], "absent.gr: No such file"),
        (["sql", "SELECT 1"], "there is no store here"),
    ],
)
def test_bad_input_exits_2_with_one_message(write, tmp_path, arguments, message):
    write("bad.csv", EDGES + "a,b,x,\n")
    done = graphlode_command(*arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert message in done.stderr


def test_help_imports_nothing_heavy():
    check = (
        "import sys; at_first = set(sys.modules); import graphlode.cli;"
        "print(*{name.split('.')[0] for name in sys.modules.keys() - at_first})"
    )
    loaded = subprocess.check_output([sys.executable, "-c", check], text=True).split()
    assert set(loaded) - sys.stdlib_module_names == {"click", "graphlode"}


@pytest.mark.parametrize("ray", ["off", "local"])
def test_ctrl_c_exits_130_and_keeps_the_best_clustering(write, ray):
    edges = "".join(f"{u} {v}\n" for u, v in nx.gnp_random_graph(120, 0.5, seed=0).edges)
    command = [*COMMAND, "cluster-edit", write("hard.txt", edges), "--json", "--ray", ray]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    terminal = os.environ | {"TTY_COMPATIBLE": "1", "TERM": "xterm", "COLUMNS": "200"}
    with subprocess.Popen(command, env=terminal, start_new_session=True, **pipes) as job:
        shown = b""
        while b"lower bound" not in shown and job.poll() is None:
            shown += job.stderr.read1()
        os.killpg(job.pid, signal.SIGINT)  # as a terminal does
        summary = json.loads(job.communicate()[0])
    assert (job.returncode, summary["status"], summary["optimal"]) == (130, "stopped", False)
    paid = graphlode_call("sql", "SELECT sum(cost) FROM cluster_edits", "--format", "csv")
    assert 0 < summary["lower_bound"] < summary["cost"] == float(paid.stdout.split()[1])


def test_the_demo_finds_its_planted_story_with_nothing_but_loopback(tmp_path):
    home, trace = tmp_path / "home", tmp_path / "trace"
    home.mkdir()
    environment = {k: v for k, v in os.environ.items() if not k.startswith("RAY_")}
    environment |= {"HOME": str(home), "GRAPHLODE_CACHE": str(cache_folder("rules").parent)}
    watch = ["strace", "-f", "--seccomp-bpf", "-qq", "-e", "trace=connect,bind,sendto", "-o", trace]
    can_watch = shutil.which("strace") and subprocess.call([*watch, "true"]) == 0
    command = [*(watch if can_watch else []), *COMMAND, "demo"]
    done = subprocess.run(
        command, env=environment, cwd=home, capture_output=True, text=True, check=True
    )
    findings = [line for line in done.stdout.splitlines() if "Where " in line][:3]
    for change in (
        "b escalated to any given Engineer c in",
        "c repaired for a in",
        "a thanked b in",
    ):
        assert sum(change in line for line in findings) == 1
    assert "proved optimal" in done.stderr
    assert done.stderr.count("on 2 Ray workers") == 2
    assert list(home.iterdir()) == []
    if can_watch:
        addresses = set(re.findall(r'(?:inet_addr\(|AF_INET6, )"([^"]+)"', trace.read_text()))
        assert {"127.0.0.1"} <= addresses <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}


@pytest.mark.parametrize(
    ("text", "jobs"),
    [
        ("src,dst,time / a,b,1", "forecast discriminate habits communities repartition dominate"),
        (
            "patient,ward,time / a,ER,2024-01-01 / a,ICU,2024-01-02 / b,ER,2024-01-03",
            "forecast discriminate sequences habits communities repartition dominate",
        ),
        ("step,change,element,id / 0,add,vertex,a / 1,add,vertex,b", "dominate"),
        (
            "graph,step,change,element,id / 1,1,add,vertex,a / 2,1,add,vertex,b",
            "subgraphs sequences",
        ),
    ],
)
def test_import_names_every_job_that_fits_and_the_main_one_last(write, text, jobs):
    said = graphlode_call("import", write("a.csv", text.replace(" / ", "\n"))).stdout
    assert re.findall(r" graphlode (\S+)", said) == [*jobs.split(), "rules"]
    assert ("--events FILE" in said) == ("--servers N" in said) == ("forecast" in jobs)


def test_import_gives_unix_times_as_dates_too(write):
    said = graphlode_call("import", write("a.txt", "1 2 1082040961\n2 3 1098777142\n")).stdout
    assert (
        "2 edges, 2 steps, directed, from 1082040961 to 1098777142 (2004-04-15 to 2004-10-26)"
        in said
    )


@pytest.mark.parametrize("job", JOBS)
def test_help_says_what_a_job_takes_with_examples_and_its_own_options_first(job):
    said = graphlode_call(job, "--help").stdout
    assert said.index("INPUT is") < said.index("--json") < said.index("Reading the input:")
    assert said.index("--encoding") < said.index("Running:") < said.index("--store")
    for example in USAGE[job][1:]:
        given = cli.commands[job].make_context(job, example.split()).params
        assert (ROOT / "examples" / given["source"]).is_file() and example in said
