"""A generated graph, in any format and dialect, is read back the same or refused; never changed."""

import io
import random
from itertools import combinations

import networkx as nx
import pytest
import scipy.io

from graphlode.storage.errors import InputError
from tests.storage.formats import GEXF, PACKERS, TABLES, as_date, graphml, lines, zipped
from tests.storage.test_formats import edges, states, weights
from tests.storage.test_readers import EDGES, read

IDS = {
    "small numbers": lambda n: str(n + 1),
    "long numbers": lambda n: str(4_915_100_000 + 7919 * n),
    "words": lambda n: "".join("aeioubdkmt"[int(digit)] * 2 for digit in str(n + 10)),
    "codes": lambda n: f"P{n:03}",
    "addresses": lambda n: f"u{n}@example.org",
}
HEADERS = [None, ("src", "dst"), ("From", "To"), ("node1", "node2"), ("giver", "taker")]


def written(write_to, graph):
    write_to(graph, file := io.BytesIO())
    return file.getvalue()


def random_graph(rng):
    name, size = IDS[rng.choice(list(IDS))], rng.choice([4, 12, 60])
    pairs = rng.sample(list(combinations(range(size), 2)), rng.randint(size - 1, size + size // 2))
    return [(*(name(end) for end in rng.sample(pair, 2)),) for pair in pairs]


def in_some_dialect(rng, names, rows):
    ends = rng.choice(HEADERS)
    if ends and rng.random() < 0.3:
        return rng.choice(list(TABLES.values()))([*ends, *names], rows)
    separator = rng.choice([",", ";", "\t", " ", "|", ", "])
    rows = [[str(cell).replace(" ", "T") for cell in row] for row in rows]
    text = rng.choice(["", "", "# made here\n"]) + lines(
        [[*ends, *names], *rows] if ends else rows, separator
    )
    data = text.replace("\n", rng.choice(["\n", "\r\n"])).encode(rng.choice(["utf-8", "utf-16"]))
    return rng.choice([bytes, bytes, *PACKERS.values()])(data)


@pytest.mark.parametrize("seed", range(4))
def test_a_table_is_read_back_the_same_or_refused(write, seed):
    rng, refused, rounds = random.Random(seed), 0, 100
    for _ in range(rounds):
        pairs, timed = random_graph(rng), rng.random() < 0.5
        amounts = [rng.choice([-2, 1, 3, 0.25]) for _ in pairs]
        clock = rng.choice([int, as_date, lambda seconds: seconds - 1_600_000_000])
        moments = [clock(1_600_000_000 + rng.randrange(10**7)) for _ in pairs]
        moments = sorted(moments) if rng.random() < 0.5 else moments
        columns = {"weight": amounts} if rng.random() < 0.5 else {}
        columns |= {rng.choice(["time", "when"]): moments} if timed else {}
        rows = [(*pair, *rest) for pair, *rest in zip(pairs, *columns.values(), strict=True)]
        path = write("graph", in_some_dialect(rng, list(columns), rows))
        try:
            snapshot = read(path, timed)
        except InputError as error:
            assert "--" in str(error), rows[:3]  # it names a flag
            refused += 1
            continue
        if timed:
            assert edges(snapshot, "time") == [(*row[:2], row[-1]) for row in rows], snapshot.facts
        else:
            assert snapshot.kind == "pairs", rows[:3]
            assert weights(snapshot) == {frozenset(r[:2]): r[2] if columns else 1 for r in rows}
    assert refused < rounds / 8


def matrix_market(graph):
    return written(lambda _, file: scipy.io.mmwrite(file, nx.to_scipy_sparse_array(graph)), graph)


WRITERS = {
    "a.graphml": graphml,
    "a.gexf": lambda graph: written(nx.write_gexf, graph),
    "a.gml": lambda graph: written(nx.write_gml, graph),
    "a.net": lambda graph: written(nx.write_pajek, graph),
    "a.edgelist": lambda graph: written(nx.write_edgelist, graph),
    "a.mtx": matrix_market,
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_graph_file_is_read_back_the_same(write, name):
    rng = random.Random(name)
    for _ in range(8):
        graph = rng.choice([nx.Graph, nx.DiGraph])()
        graph.add_weighted_edges_from(
            (*pair, rng.choice([-2.5, 1.0, 7.0])) for pair in random_graph(rng)
        )
        if name != "a.edgelist":
            graph.add_node("alone")
        if name == "a.mtx":
            graph = nx.relabel_nodes(graph, {v: str(n) for n, v in enumerate(graph, 1)})
        snapshot = read(
            write("graph", rng.choice([bytes, *PACKERS.values()])(WRITERS[name](graph)))
        )
        assert weights(snapshot) == {frozenset(pair): w for *pair, w in graph.edges(data="weight")}
        assert set(snapshot.tables["vertices"]["id"]) == set(graph)


@pytest.mark.parametrize(
    ("name", "text", "vertices", "pairs"),
    [
        ("a", "%MatrixMarket matrix coordinate pattern symmetric\n% x\n4 4 2\n2 1\n3 1", 4, 2),
        ("a", "%%MatrixMarket matrix coordinate integer general\n2 3 2\n1 1 5\n2 3 1\n", 5, 2),
        ("a", "%%MatrixMarket matrix array real symmetric\n2 2\n0\n1.5\n0\n", 2, 1),
        ("a", '% x\n*Vertices 4\n1 "Red Fir"\n*Edgeslist\n1 2 3\n*Arcs\n3 4 2 c Red\n', 4, 3),
        ("a", "*Vertices 2\n*Matrix\n0 1\n0 0\n*Partition p\n*Vertices 2\n1\n2\n", 2, 1),
        (
            "a",
            'Creator "me"\ngraph [ node [ id 1 ] node [ id 2 ]\n'
            + "edge [ source 1 target 2 ]\n" * 2
            + "]",
            2,
            1,
        ),
        ("a", "%%MatrixMarket matrix coordinate pattern general\n% 3 3 2\n2 1\n% x\n3 1\n", 3, 2),
        ("a", "%%MatrixMarket matrix coordinate pattern general\n3 3 1\n2 1 1\n", 3, 1),
        ("a", "%%MatrixMarket matrix coordinate real general\n3 3 2\n2 1 +1\n3 1 1.5D+00\n", 3, 2),
        ("a", "*Vertices 5 2\n*Matrix\n1 0 1\n0 0 1\n", 5, 3),
        ("a", "#by me\nfir box {}\n", 2, 1),
        ("a.sif", "fir pp box bay\nteak\nbox pd bay\n", 4, 3),
        ("a.sif", "Red Fir\tbinds to\tSea Box\n", 2, 1),
        ("a", "fir box {}\n#bay box {'weight': np.float64(2.0)}\n", 3, 2),
    ],
)
def test_files_as_other_programs_write_them(write, name, text, vertices, pairs):
    snapshot = read(write(name, text))
    assert (snapshot.facts["vertices"], len(edges(snapshot))) == (vertices, pairs)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (
            "%%MatrixMarket matrix coordinate pattern general\n3 3 1\n1 2 7\n",
            3,
            "should be ROW COLUMN",
        ),
        ("%%MatrixMarket matrix coordinate real general\n3 3 1\n1 2 0,5\n", 3, "ROW COLUMN VALUE"),
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 1\n1 4\n", 3, "out of bounds"),
        ("*Vertices 2\n*Edges\n1 3\n", 3, "not a vertex from 1 to 2"),
        ("graph [\nnode [ id 1 ]\nedge [ = ]\n]", 3, "GML cannot be read"),
        ("a b {}\nb c {'when': datetime.date(2023, 5, 8)}\n", 2, "not a dictionary"),
        (GEXF.replace('target="2"', 'target="9"'), 6, "no node '9'"),
        (GEXF.replace('end="2023-05-03"', 'end="2023-04-03"', 1), 5, "ends before it starts"),
        ("<graphml>\n<graph/>\n<graph/></graphml>", 3, "a second graph"),
    ],
)
def test_a_bad_graph_file_names_its_line(write, text, line, cause):
    with pytest.raises(InputError, match=f"line {line}: .*{cause}"):
        read(write("a", text))


def test_the_edges_of_dynamic_gexf_come_and_go(write):
    first, second = ("fir", "box", ""), ("box", "bay", "")
    assert states(read(write("a", GEXF))) == [set(), {first}, {first, second}, set(), {second}]
    assert len(weights(read(write("a", GEXF), False))) == 2
    moments = GEXF.replace("start=", "timestamp=").replace(' end="2023-05-03"', "")
    assert [time.day for *_, time in edges(read(write("b", moments)), "time")] == [1, 2, 9]


def test_the_default_of_a_graphml_key_counts(write):
    graph = nx.Graph([("a", "b", {"weight": 3.0}), ("b", "c", {})], edge_default={"weight": -2.0})
    assert list(weights(read(write("a", graphml(graph)))).values()) == [3, -2]


def test_a_zip_archive_is_its_file_or_a_folder(write):
    one = read(write("a.zip", zipped({"readme.html": "<html>", "net/calls.csv": EDGES})))
    assert one.facts["edges"] == 2 and "readme.html" in one.notes[0]
    assert (
        read(write("b.zip", zipped({"log/1.csv": EDGES, "log/2.csv": EDGES}))).facts["edges"] == 4
    )


@pytest.mark.parametrize("scope", ['for="all"', "", 'for="edge"'])
def test_a_default_counts_for_all_elements_and_with_spaces_around_it(write, scope):
    text = f"""<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
    <key id="b" for="node" attr.name="old" attr.type="boolean"/>
    <key id="w" {scope} attr.name="Weight" attr.type="double"><default> -3 </default></key>
    <graph edgedefault="undirected"><node id="a"><data key="b"> true </data></node>
    <edge source="a" target="b"><data key="w">2</data></edge><edge source="b" target="c"/>
    </graph></graphml>"""
    assert list(weights(read(write("a", text))).values()) == [2, -3]


@pytest.mark.parametrize(
    ("name", "text", "what"),
    [
        ("a.lgl", "# a\nb 1\nc 2\n", "LGL"),
        ("a.tgf", "1 a\n2 b\n#\n1 2\n", "TGF"),
        ("a.adjlist", "1 2 3\n2 3 1\n", "an adjacency list"),
        ("a", '{"nodes": [{"id": 1}], "links": []}', "nested JSON"),
        ("a", "// mine\ndigraph {\na -> b\n}", "DOT"),
    ],
)
def test_a_graph_that_is_no_edge_list_is_named(write, name, text, what):
    with pytest.raises(InputError, match=f"this is .*{what}"):
        read(write(name, text))
