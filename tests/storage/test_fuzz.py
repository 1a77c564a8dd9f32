"""Any bytes give a result or the clear error, and no file gets past the limits."""

import bz2
import gzip
import io
import lzma
import os
import random
import resource
import subprocess
import sys
import zipfile

import networkx as nx
import openpyxl
import pytest

import graphlode
from graphlode.jobs.machinery.job_file import read_job_file
from graphlode.storage.errors import InputError
from tests.storage import formats
from tests.storage.formats import TABLES
from tests.storage.test_readers import DGR, EDGES, LOG, read

PIECES = [b"", b"", b"9" * 25, b"inf", b"\xff", b"\xc3", *(bytes([c]) for c in b'\n\r\t ",;-{[0#%')]
ROWS = ["src", "dst", "time"], [("a", "b", 1), ("b", "c", 2)]
SAMPLES = {
    "timed edges": EDGES,
    "dgrminer": DGR + "t # 2\nde 1\nend\n",
    "change log": LOG + "1,add,vertex,b,,\n1,add,edge,e,a,b\n",
    "pace": "p cep 3 2\n1 2\n2 3\n",
    "cost matrix": "3\na\nb\nc\n1 -2\n3\n",
    "similarities": "a b 0.5\nb c -1\n",
    "features": "id,x,y\na,1,2\nb,3,4\n",
    "documents": "id,text\na,red fox\nb,red hen\n",
    "snap": "# list\n1 2 1700000000\n2  3 1700000900\n",
    "sociopatterns": "1700000000\t1\t2\tA\tB\n1700000020\t2\t3\tB\tA\n",
    "konect": "% bip positive\n1 2 1 5\n2 3 2 6\n",
    "graphml": formats.graphml(nx.Graph([("a", "b", {"time": 1})])),
    "gexf": formats.GEXF,
    "gml": "\n".join(nx.generate_gml(nx.Graph([("a", "b", {"time": 1, "weight": 0.5})]))),
    "pajek": '*Vertices 3\n1 "a"\n*Arcs\n1 2 0.5\n*Edgeslist\n1 2 3\n*Matrix\n0 1 0\n0 0 2\n',
    "matrix market": "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 0.5\n3 1 -1\n",
    "networkx": "a b {'weight': 1.5, 'time': 3}\nb c {'weight': -1, 'time': 4}\n",
    "sif": "a pp b\nb pp c\nc pp a\n",
    "unknown names": "caller,callee,when,note\na,b,24/01/30,x\nb,a,24/01/31,y\n",
    "four bare": "# 3 3\n71 1\t10 1400000000\n43 1\t-2 1400090000\n1 43\t3 1400180000\n",
    "date and time": "src;dst;date;time;weight\na;b;31.01.2024;930;1.200\nb;c;1.2.2024;1415;950\n",
    **{name: pack(EDGES.encode()) for name, pack in formats.PACKERS.items() if name != "gzip"},
    "gzip": gzip.compress(EDGES.encode(), mtime=0),
    **{form: TABLES[form](*ROWS) for form in ("jsonl", "json", "parquet", "xlsx")},
}
ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 40))


def mangle(rng, sample):
    data = bytearray(sample.encode() if isinstance(sample, str) else sample)
    for _ in range(rng.randint(1, 3)):
        at, piece = rng.randrange(len(data) + 1), rng.choice(PIECES)
        data[at : at + rng.choice([0, 1, len(piece), len(piece), 8, 40])] = piece
    return bytes(data)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_mangled_file_gives_a_result_or_an_error_that_names_it(write, name):
    rng, refused = random.Random(name), 0
    for _ in range(ROUNDS):
        try:
            read(write("mangled", mangle(rng, SAMPLES[name])), rng.choice([None, True, False]))
        except InputError as error:
            assert "mangled" in str(error)
            refused += 1
    assert refused


@pytest.mark.parametrize("name", [*list(SAMPLES)[:11], "gexf", "pajek", "matrix market"])
def test_what_a_reader_lets_through_no_kernel_trips_on(write, monkeypatch, name):
    monkeypatch.setattr("graphlode.storage.database.merge", lambda store: [])
    rng, ran = random.Random(name), 0
    for _ in range(ROUNDS * 5):
        if ran == ROUNDS // 15:  # a strict format lets few through
            break
        path, how = write("mangled", mangle(rng, SAMPLES[name])), {"ray": "off", "quiet": True}
        try:
            kind = read(path, None if name != "similarities" else False).kind
            if kind in ("changes", "timed-edges"):
                run = graphlode.mine_rules(path, min_support=0.1, min_outlierness=0, **how)
            else:
                run = graphlode.cluster_edit(
                    path, threshold=None if kind == "pairs" else 0.5, **how
                )
            ran += run.status == "complete"
        except InputError:
            continue
    assert ran


def test_a_mangled_job_file_gives_a_job_or_an_error_that_names_it(write):
    rng, sample = random.Random(0), 'job = "rules"\ninput = "a\\b"\nmin_support = [0.1, 1]\n'
    for _ in range(5 * ROUNDS):
        try:
            assert read_job_file(write("mangled", mangle(rng, sample)), {}).settings()
        except InputError as error:
            assert "mangled" in str(error)


def far_corner():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD1048576"] = "src", 1
    book.save(file)
    return file.getvalue()


def zip_bomb():
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(80 << 20))
    return file.getvalue()


MATRIX = b"%%MatrixMarket matrix coordinate pattern general\n"
MONSTERS = {
    "more than the 20,000,000 allowed": lambda: b"p cep 9000000000 1\n1 2\n",
    "need 499,999,998,500,000,001 weights": lambda: b"999999999\n1 2 3\n",
    "line 2: the line is longer than": lambda: b"src,dst\n" + b"a" * (200 << 20),
    "unpacks to over 64 MiB; unpack": lambda: gzip.compress(b"1 2\n" * (1 << 20)) * 5000,
    "unpacks to over 64 MiB; save": zip_bomb,
    "stray cells stretch a sheet out to XFD1048576": far_corner,
    "20,000 columns at most": lambda: b",".join(b"c%d" % i for i in range(30_000)),
    "far shorter": lambda: b",".join(b"c%d" % i for i in range(9000)) + b"\n1,2" * 200_000,
    "different keys": lambda: b"".join(b'{"k%d": 1}\n' % i for i in range(19_000)),
    "nested too deeply": lambda: b'{"src": ' + b"[" * 1_000_000,
    "unpacks to over 64 MiB; unpack it": lambda: bz2.compress(bytes(1 << 24)) * 50,
    "64 MiB; unpack it first": lambda: lzma.compress(bytes(1 << 24), preset=0) * 50,
    "over 64 MiB; unpack it first": lambda: formats.PACKERS["zst"](bytes(1 << 24)) * 50,
    "to over 64 MiB; unpack it": lambda: formats.PACKERS["zip"](bytes(80 << 20)),
    "from 1 to 20,000,000 rows": lambda: MATRIX + b"9000000000 2 1\n1 2\n",
    "cannot hold the": lambda: MATRIX + b"9000 9000 80000000000\n1 2\n",
    "a count from 1 to 20,000,000": lambda: b"*Vertices 9000000000\n*Edges\n1 2\n",
    "GML cannot be read": lambda: b"graph [ " + b"a [ " * 100_000,
    "not a dictionary": lambda: b"a b {'w': " + b"[" * 50_000 + b"}",
    "XML may not declare": lambda: '<!DOCTYPE g [<!ENTITY a "aa">]><gexf>&a;</gexf>'.encode(
        "utf-16"
    ),
    "may not declare entities": lambda: b'<!DOCTYPE g [<!ENTITY a "aa">]><graphml>&a;</graphml>',
}
REFUSE_EACH = """
import sys
from graphlode.storage.errors import InputError
from tests.storage.test_readers import read
for path in sys.argv[1:]:
    try:
        read(path)
    except InputError as error:
        print(error)
"""


def test_files_past_the_limits_are_refused_within_a_cap_on_memory_and_time(write):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (2 << 30,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (30,) * 2)

    paths = [write(f"monster-{number}", make()) for number, make in enumerate(MONSTERS.values())]
    command = [sys.executable, "-c", REFUSE_EACH, *paths]
    said = subprocess.check_output(command, preexec_fn=cap, text=True).splitlines()
    for cause, path, line in zip(MONSTERS, paths, said, strict=True):
        assert line.startswith(str(path))
        assert cause in line
        path.unlink()


def test_a_zipped_file_with_no_name_is_no_data(write):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("name", EDGES)
    with pytest.raises(InputError, match="no data"):
        read(write("a.zip", file.getvalue().replace(b"name", b"\0ame")))
