"""What an editor or a type checker sees of the Python functions, without running them."""

import inspect
import re
import subprocess
import sys

import jedi

import graphlode
from tests.conftest import ROOT

FUNCTIONS = [name for name in graphlode.__all__ if name.islower()]
RIGHT = """
from datetime import timedelta
from pathlib import Path
import graphlode
from graphlode.jobs.rules.options import RuleOptions

graphlode.mine_rules(source="a.csv", min_support=1, step=timedelta(days=1), store=Path("s")).status
graphlode.facilities("a.csv", k=2, window=5, features=["x", "y"], columns={"id": "name"})
step: str | None = RuleOptions(step=timedelta(days=1)).step
"""
WRONG = {
    'graphlode.mine_rules("a.csv", minsupport=0.1)': "call-arg",
    'graphlode.mine_rules("a.csv", window=1.5)': "arg-type",
    'graphlode.cluster_edit("a.csv", algorithm="4k")': "arg-type",
    'graphlode.repartition("a.csv")': "call-arg",
    'graphlode.facilities("a.csv", undirected=True)': "call-arg",
    "RuleOptions().windows": "attr-defined",
    "RuleOptions().window + 1": "operator",
}


def test_mypy_sees_every_keyword_in_order_and_finds_only_the_wrong_uses(write):
    revealed = [f"reveal_type(graphlode.{name})" for name in FUNCTIONS]
    program = write("program.py", "\n".join([RIGHT, *WRONG, *revealed]))
    command = [sys.executable, "-m", "mypy", program]  # at the root, where `make lint` has a cache
    said = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False).stdout
    lines = program.read_text().split("\n")
    errors = re.findall(r"(?m):(\d+): error: .*\[([\w-]+)\]$", said)
    assert {lines[int(number) - 1]: code for number, code in errors} == WRONG
    for name, seen in zip(FUNCTIONS, re.findall(r"Revealed type is (.*)", said), strict=True):
        parameters = inspect.signature(getattr(graphlode, name)).parameters
        assert re.findall(r"(\w+): ", seen) == list(parameters)


def test_jedi_sees_every_keyword_and_the_docstring():
    environment = jedi.InterpreterEnvironment()
    for name in FUNCTIONS:
        function = getattr(graphlode, name)
        script = jedi.Script(f"import graphlode\ngraphlode.{name}(", environment=environment)
        (seen,) = script.get_signatures()
        assert {each.name for each in seen.params} == set(inspect.signature(function).parameters)
        assert seen.docstring(raw=True).split("\n")[0] == function.__doc__.split("\n")[0]
