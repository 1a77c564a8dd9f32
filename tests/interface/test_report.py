"""The report, in a real browser."""

import shutil
from xml.etree import ElementTree

import networkx as nx
import pytest

import graphlode
from graphlode.jobs.subgraphs.drawing import draw
from tests.conftest import ROOT, graphlode_call
from tests.interface.conftest import HOSTILE

REPLAYS = {"placements": "placement", "dominators": "dominator", "facilities": "facility"}

SMALLEST_WORDS = """Math.min(99, ...[...document.querySelectorAll("svg text")]
    .filter((words) => words.getBoundingClientRect().width)
    .map((words) => words.getScreenCTM().a * parseFloat(getComputedStyle(words).fontSize)))"""


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("the report's tests need chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a run's report. It must raise no error or dialog, and ask for nothing but itself."""
    page, troubles = browser.new_page(offline=True), []
    for event in ("pageerror", "dialog", "console"):
        page.on(event, lambda what: troubles.append(str(what)))
    page.on("request", lambda asked: asked.url.endswith("page.html") or troubles.append(asked.url))

    def show(run, **options):
        page.goto(run.report(tmp_path / "page.html", **options).as_uri())
        return page

    yield show
    page.close()
    assert troubles == []


def headings(page, section):
    return page.locator(f"#{section} article:visible h3").all_inner_texts()


def test_rules_are_filtered_sorted_and_told_apart_by_more_than_colour(show, runs):
    run = runs["rules"]
    page, texts = show(run), run.rules["text"]
    assert "The run is complete" in page.inner_text("#status")
    assert set(headings(page, "rules")) == set(texts)

    page.fill("#rules input", "drop table")
    assert set(headings(page, "rules")) == {text for text in texts if "DROP" in text} != set(texts)
    page.fill("#rules input", "")
    page.select_option("#rules [name=change]", "delete")
    assert set(headings(page, "rules")) == {text for text in texts if "delete" in text}
    page.select_option("#rules [name=order]", "-support")
    support = dict(run.rules["text", "support"].rows())
    shown = [support[text] for text in headings(page, "rules")]
    assert shown == sorted(shown, reverse=True) != sorted(shown)

    card = page.locator("#rules article:visible", has_text=f"add vertex#2 -{HOSTILE[1]}").first
    assert card.locator("path.delete").first.get_attribute("stroke-dasharray")
    assert not card.locator("path.add").first.get_attribute("stroke-dasharray")
    assert {"+", "✕"} <= {label[0] for label in card.locator(".pictures text").all_text_contents()}
    assert "<b>" in card.locator(".example").inner_text()
    assert card.locator("[aria-label='when it occurs']").is_visible()


def test_a_finding_shows_its_record_over_time_and_its_cases_by_their_ids(show, runs):
    run = runs["findings"]
    page, best = show(run), run.findings.row(0, named=True)
    assert headings(page, "findings") == [f"1. {best['text']}"]
    assert page.locator("#rules").count() == 0
    bars = page.locator("[aria-label='hit rate and base rate over time'] title").all_text_contents()
    assert sum(int(bar.split()[0]) for bar in bars) == best["hits"]
    assert sum(int(bar.split()[2]) for bar in bars) == best["cases"]
    hits, misses, due = page.locator(".cases > div").all_inner_texts()
    assert hits.count("b = <b>") == misses.count("b = <b>") == 3
    assert run.open_cases.height == 3
    for src, dst in run.open_cases["src", "dst"].rows():
        assert f"a = {dst}, b = {src}" in due


def test_findings_lead_where_a_run_has_rules_too(show):
    options = {"step": "1d", "keep_edges": True, "min_support": 0.5, "max_edges": 3, "window": 3}
    page = show(graphlode.mine_rules(ROOT / "examples" / "calls.csv", **options, findings=2))
    assert len(headings(page, "findings")) == 2 and not headings(page, "rules")
    page.click("button:text('Rules')")
    assert headings(page, "rules") and not headings(page, "findings")


def test_an_anomaly_stands_beside_its_rule_and_says_how_it_differs(show, runs):
    page = show(runs["rules"])
    assert not headings(page, "anomalies")
    page.click("button:text('Anomalies')")
    assert not headings(page, "rules")
    page.fill("#anomalies input", "(31)")
    card = page.locator("#anomalies article:visible", has_text=f"{HOSTILE[1]}→").first
    assert f"-{HOSTILE[1]}→ vertex#" in card.locator("h3").inner_text().split("Instead:")[1]
    assert card.locator("h3").inner_text().endswith("does not come")
    assert card.locator(".instead path.missing").count() == card.locator("path.add").count() == 1


def test_a_telling_subgraph_is_drawn_with_its_labels_as_text(show):
    graphs = [nx.cycle_graph(3) if number % 2 else nx.path_graph(3) for number in range(30)]
    for number, graph in enumerate(graphs):
        nx.set_node_attributes(graph, dict(enumerate(HOSTILE[:3])), "label")
        graph.graph |= {"name": f"<b>{number}", "class": HOSTILE[(number or 1) % 2 * 3]}
    run = graphlode.subgraphs(graphs, quiet=True)
    page = show(run)
    assert headings(page, "telling") == [f"1. {run.telling_subgraphs['text'].item()}"]
    assert page.locator("#telling .pictures title").all_text_contents()[0] in HOSTILE
    assert len(headings(page, "subgraphs")) == run.summary["subgraphs"] == 7
    assert headings(page, "outliers")[0].startswith(f"Graph <b>0 is listed as {HOSTILE[3]}")
    assert "It lacks this, unlike 100% of its class" in page.inner_text("#outliers article")


@pytest.mark.parametrize(
    ("bond", "lines", "dashed"), [("single", 1, 0), ("aromatic", 2, 1), ("triple", 3, 0)]
)
def test_a_bond_is_drawn_as_its_lines(bond, lines, dashed):
    edge = {"src": 0, "dst": 1, "directed": False, "label": bond}
    picture = draw([{"label": "C"}, {"label": "N"}], [edge])
    assert (picture.count("<path"), picture.count("dasharray")) == (lines, dashed)
    assert bond not in picture


def test_a_clustering_is_a_graph_and_a_matrix_with_every_edit_marked(show, runs):
    page, actions = show(runs["clusters"]), runs["clusters"].cluster_edits["action"].to_list()
    for action in ("add", "delete"):
        assert page.locator(f"#graph > svg path.{action}").count() == actions.count(action) > 0
    page.click("button:text('Matrix')")
    assert page.is_hidden("#graph")
    assert page.get_attribute("#matrix path.add", "d").count("M") == 4 * actions.count("add")
    assert page.is_visible("#progress svg")
    while page.is_visible("#edits .more"):
        page.click("#edits .more")
    assert page.locator("#edits tbody tr:visible").count() == len(actions) > 30


def test_communities_are_bands_with_a_post_at_each_step(show, runs):
    run = runs["communities"]
    page, largest = show(run), run.community_members.filter(community=0)
    assert page.locator("#bands rect[data-band='0']").count() == largest["step"].n_unique()
    assert page.locator("#bands path.stays").count() > page.locator("#bands path.moves").count() > 0
    switches = run.community_costs.filter(kind="switch")
    page.fill("#switches input", who := switches["vertex"][0])
    assert page.locator("#switches tbody tr:visible").count() == len(switches.filter(vertex=who))


@pytest.mark.parametrize("name", REPLAYS)
def test_a_replay_plots_every_cost_and_lists_its_changes(show, runs, name):
    page, run, noun = show(runs[name], top=1000), runs[name], REPLAYS[name]
    line = page.locator("#costs svg").first.locator("path[stroke-width='2']").first
    assert line.get_attribute("d").count("H") == len(run.table(f"{noun}_costs")) > 50
    changes = page.locator(".list", has=page.locator("h2:text-is('Changes')"))
    assert changes.locator("tbody tr").count() == (run.table(f"{noun}_changes")["update"] > 0).sum()
    assert page.locator("#costs circle[r='7']").count() == 3 * (name == "facilities")


def test_streets_are_arrows_and_an_impossible_town_shows_why(show, runs):
    assert show(runs["streets"]).locator("#streets path.street").count() == 4
    page = show(graphlode.orient(nx.barbell_graph(3, 0)))
    assert "'2' to '3' is a bridge" in page.inner_text("h1")
    assert page.locator("tbody tr", has_text="side").count() == 3


def test_patterns_show_their_scores_in_both_classes(show, runs):
    page, patterns = show(runs["patterns"]), runs["patterns"].patterns
    assert headings(page, "patterns") == patterns["text"].to_list()
    cells = page.locator("#patterns article td").all_inner_texts()[:4]
    means = dict(zip(cells[::2], map(float, cells[1::2]), strict=True))
    expected = patterns["test_positive_score", "test_negative_score"].row(0)
    assert (means["positive"], means[HOSTILE[0]]) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    "name",
    [
        *REPLAYS,
        "streets",
        "sequences",
        "habits",
        "findings",
        "rules",
        "clusters",
        "patterns",
        "communities",
    ],
)
def test_hostile_text_stays_text_the_sql_shown_runs_and_a_phone_shows_it(show, runs, name):
    page = show(runs[name])
    page.set_viewport_size({"width": 380, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 380
    assert page.evaluate(SMALLEST_WORDS) > 7
    assert (page.locator("script").count(), page.locator("img").count()) == (1, 0)
    assert HOSTILE[0] in page.text_content("main")
    page.click("#about summary")
    assert "Read " in page.inner_text("#about")
    queries = page.locator(".sql pre").all_text_contents()
    assert len(queries) > 1
    assert all(len(runs[name].sql(query)) for query in queries)


def test_a_stopped_run_says_so_and_how_many_rules_are_left_out(show, data):
    run = graphlode.mine_rules(data / "rules" / "synth20.dgr", min_support=0.1, max_rules=500)
    page = show(run, top=40)
    assert "Not complete" in page.inner_text("#status")
    assert "The other 460 are left out" in page.inner_text("#rules .left-out")
    assert len(headings(page, "rules")) == 30
    page.click("#rules .more")
    assert len(headings(page, "rules")) == 40


def test_runs_with_next_to_nothing_and_with_much_are_drawn(show, write):
    none = graphlode.mine_rules([nx.Graph(), nx.Graph()], min_support=1, min_outlierness=1)
    assert "0 rules" in show(none).inner_text("h1")
    assert "cost 0" in show(graphlode.cluster_edit(write("a.gr", "p cep 0 0\n"))).inner_text("h1")
    page = show(graphlode.cluster_edit(nx.connected_caveman_graph(100, 5)))
    assert "for each 4 vertices" in page.inner_text("#matrix")


def test_runs_and_patterns_draw_themselves_in_a_notebook(browser, runs):
    rules, page = runs["rules"], browser.new_page(offline=True)
    page.set_content(rules._repr_html_())
    assert "rules and" in page.frame_locator("iframe").locator("h1").inner_text()
    graphs = rules.pattern(rules.anomalies["anomaly_id"][0]), runs["patterns"].pattern(0)
    for graph, pictures in zip(graphs, (2, 1), strict=True):
        drawn = ElementTree.fromstring(graph._repr_html_())
        assert len(drawn.findall(".//{*}svg")) == pictures
        assert drawn.find("p").text == graph.graph["text"]


def test_one_command_takes_public_contacts_and_mail_to_a_page(data, tmp_path):
    mail = data / "discriminative"
    for source, *flags in (
        (data / "contacts" / "hospital.tij.gz", "--step", "1h"),
        (mail / "enron-edges.csv.gz", "--vertices", mail / "enron-vertices.csv", "--step", "1d"),
    ):
        flags += ["--min-support", 0.3, "--max-edges", 3, "--report"]
        done = graphlode_call("rules", source, *flags, cwd=tmp_path)
        page = tmp_path / f"graphlode-{graphlode.open_run().run_id}.html"
        assert done.stderr.endswith(f"Open {page.as_uri()}\n")
        assert "<article" in page.read_text()
