"""`authors` as its user meets it."""

import json
import re
import sys

import numpy as np
import openpyxl
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import stats
from sklearn.metrics import roc_auc_score

import graphlode
from graphlode.jobs.authors import contest, verdicts
from graphlode.jobs.authors.verdicts import _chance_of_at_least
from graphlode.mining.authors.tokens import LONGEST
from graphlode.storage.readers import table_parts
from graphlode.storage.store import Store
from tests.conftest import ROOT, graphlode_command
from tests.essays import essays, misattributed, split
from tests.released.making import stopping_after

TABLES = "author_checks", "author_evidence", "style_profiles", "style_clusters"


def run(source, **options):
    return graphlode.authors(source, **{"ray": "off", "quiet": True} | options)


def said(found):
    manifest = Store().find(found.run_id)
    return " ".join([*manifest.reading, manifest.headline, *manifest.notes])


def checked(frame, new=1, **options):
    known, honest = split(frame, new)
    found = run(known, check=pl.concat([honest, misattributed(honest)]), **options)
    return found, found.author_checks.with_columns(honest=~pl.col("id").str.starts_with("x"))


def assert_same(one, other):
    for table in TABLES:
        rows = (each.table(table).drop("run_id") for each in (one, other))
        assert_frame_equal(*rows, check_row_order=False)


def test_false_texts_are_flagged_and_honest_ones_as_often_as_is_said():
    found, rows = checked(essays(120, 8, sentences=4), 2, false_alarms=0.1)
    shares = dict(rows.group_by("honest").agg(pl.mean("flagged")).rows())
    assert found.false_alarms == pytest.approx(0.1, abs=0.005)
    assert shares[True] == pytest.approx(0.1, abs=0.05)
    assert shares[False] > 0.9
    assert roc_auc_score(rows["honest"], rows["score"]) > found.delta_auc > 0.9
    assert (rows["flagged"] == (rows["score"] < found.threshold)).all()
    assert found.flagged == rows["flagged"].sum()
    assert "is more than chance" in said(found)


def test_texts_dealt_to_authors_at_random_score_as_noise_and_the_run_says_so():
    found, rows = checked(essays(30).with_columns(pl.col("text").shuffle(1)), 2)
    assert roc_auc_score(rows["honest"], rows["score"]) == pytest.approx(0.5, abs=0.12)
    assert found.auc == pytest.approx(0.5, abs=0.08)
    assert "do not act on the flags" in said(found)
    assert found.k == 1


def test_with_nothing_to_check_a_text_by_another_hand_scores_lowest():
    frame = essays(sentences=10)
    frame[5, "text"] = essays(1, 2, seed=5, sentences=10)["text"][0]
    found = run(frame.reverse())
    rows = found.author_checks.sort("score", nulls_last=True)
    assert rows.row(0, named=True) | {"id": "e0-5", "known_texts": 5} == rows.row(0, named=True)
    assert set(rows.filter(answer=verdicts.NO_KNOWN)["id"]) == {f"e{n}-0" for n in range(12)}
    shown = found.author_evidence.filter(id="e0-5")
    rare, habits = (shown.filter(pl.col("usual_times").is_null() == each) for each in (True, False))
    assert rare["alike"].to_list() == [False] * 3 + [True] * 3
    for sequence, alike, times, known in rare[
        "sequence", "alike", "times", "known_texts_with"
    ].rows():
        assert frame["text"][5].count(sequence) >= times > 0
        assert sum(sequence in text for text in frame["text"][:5]) >= known >= alike
    assert not habits["alike"].all()
    earlier = "".join(frame["text"][:5])
    for sequence, times, usual in habits["sequence", "times", "usual_times"].rows():
        here, there = (
            len(re.findall(f"(?={re.escape(sequence)})", t)) for t in (frame["text"][5], earlier)
        )
        assert (times, usual) == (
            here,
            pytest.approx(there * len(frame["text"][5]) / len(earlier), abs=1),
        )


def test_recent_texts_weigh_more():
    frame, other = essays(each=10), essays(1, 10, seed=3)
    old, new = frame.filter(author="s0"), other.with_columns(id="n" + pl.col("id"))
    known = pl.concat([frame.filter(pl.col("author") != "s0"), old[:4], new[4:8]])
    check = pl.concat([old[8:], new[8:]])
    leads = []
    for times in (pl.col("time").cast(int), -pl.col("time").cast(int)):
        scores = run(known.with_columns(time=times), check=check).author_checks["score"].log()
        leads.append(scores[2:].mean() - scores[:2].mean())
    assert leads[0] > leads[1]


def test_what_cannot_be_judged_gets_that_as_its_answer():
    known, new = split(essays())
    known = pl.concat(
        [known, known[:1].with_columns(id=pl.lit("z"), author=pl.lit("terse"), text=pl.lit("Hi."))]
    )
    authors, texts = ["s0", "s1", "s11 ", "terse", "s4"], ["Too short.", None, *new["text"][2:5]]
    found = run(known, check=pl.DataFrame({"author": authors, "text": texts}))
    rows = found.author_checks
    assert rows["answer"].to_list() == [
        *[verdicts.TOO_SHORT] * 2,
        *(verdicts.NO_KNOWN, verdicts.LITTLE_KNOWN, verdicts.PASSED),
    ]
    assert rows["score"].is_null().to_list() == [True] * 4 + [False]
    assert (found.flagged, found.checked) == (0, 1)
    assert "No known text is by 's11 '. Is that 's11'?" in said(found)
    assert "'s11' and 's11 ' count as two authors" in said(found)


@pytest.mark.parametrize(("authors", "each"), [(2, 2), (2, 12), (3, 3), (8, 2)])
def test_few_texts_give_scores_and_a_threshold_only_if_there_are_trials(authors, each, tmp_path):
    found, rows = checked(essays(authors, each, sentences=12))
    assert roc_auc_score(rows["honest"], rows["score"]) > 0.8
    assert (found.threshold is None) == (each < 12) == (verdicts.NO_THRESHOLD in rows["answer"])
    assert "<h2>All texts" in found.report(tmp_path / "page.html").read_text()


def test_a_file_with_nothing_to_judge_says_so():
    found = run(essays(3, 1))
    assert (found.checked, found.k, len(found.author_evidence)) == (0, 0, 0)
    assert "no text could be judged Not judged: 3 that are their author's first" in said(found)


@pytest.mark.parametrize("first", [0x430, 0x4E00, 0xE01, 0x1F600])
def test_any_script_works(first):
    table = {ord("a") + n: first + n for n in range(26)} | ({32: None} if first > 0x500 else {})
    frame = essays(8, 6)
    _, rows = checked(frame.with_columns(text=pl.Series(t.translate(table) for t in frame["text"])))
    assert roc_auc_score(rows["honest"], rows["score"]) > 0.9


def test_neither_a_signature_nor_line_ends_nor_repeats_change_a_score():
    frame = essays().with_columns(author="Writer " + pl.col("author"), text="é\n" + pl.col("text"))
    known, new = split(frame)
    plain = run(known, check=new).author_checks
    signed = new.with_columns(
        text=pl.col("author") + pl.col("text").str.replace("é\n", "e\u0301\r\n")
    )
    assert run(known, check=signed).author_checks["score"].equals(plain["score"])
    found = run(pl.concat([known, known[:1].with_columns(id=pl.lit("again"))]), check=new)
    assert "count once: 1 (first 'again')" in said(found)
    assert found.author_checks["known_texts"].equals(plain["known_texts"])
    assert "among the known ones: 1 (first 'e0-2')" in said(run(known, check=known[2:3]))
    frame[0, "text"] *= 100
    assert run(frame).author_checks["characters"].max() == LONGEST


def test_authors_who_drift_form_a_cluster():
    found = run(essays(20, 12, drifting=range(0, 20, 2), sentences=12))
    rows = found.style_profiles.with_columns(
        drifts=pl.col("author").str.slice(1).cast(int) % 2 == 0
    )
    ends = found.style_clusters.group_by("cluster").agg(end=pl.col("similarity").tail(8).mean())
    fallen = rows.join(ends, on="cluster").filter(pl.col("end") < 0.6)
    assert fallen["drifts"].mean() > 0.9
    assert fallen["author"].n_unique() >= 8
    assert "they differ in how they drift" in said(found)
    assert found.stranger_similarity < 0.3
    assert rows["elapsed"].min() == pytest.approx(45, abs=5)
    assert run(essays(), k=3).style_profiles["cluster"].n_unique() == 3


def test_other_names_folders_and_pieces_are_read_alike(tmp_path, write, monkeypatch):
    frame = essays(4, 5).with_columns(text='"Well,"\n' + pl.col("text"))
    expected = run(frame.drop("time")).author_checks["score"]
    for name, author, text in frame["id", "author", "text"].rows():
        write(f"tree/{author}/{name}.txt", text)
    assert run(tmp_path / "tree").author_checks["score"].equals(expected)
    frame.drop("time").rename({"author": "Student ID", "text": "Essay"}).write_csv(
        tmp_path / "a.csv"
    )
    assert run(tmp_path / "a.csv").author_checks["score"].equals(expected)
    frame.drop("time").rename({"author": "who"}).write_csv(tmp_path / "b.tsv", separator="\t")
    monkeypatch.setattr("graphlode.storage.source.LARGE_BYTES", 1000)
    monkeypatch.setattr(table_parts, "PIECE_BYTES", 2000)
    found = run(tmp_path / "b.tsv", columns="author=who")
    assert found.author_checks["score"].equals(expected)
    assert run(tmp_path / "b.tsv", columns="author=who", check=tmp_path / "b.tsv").checked == 20


@pytest.mark.parametrize(
    ("known", "new", "message"),
    [
        ("who,text\na,b\n", None, r"a.csv, line 1: no column is called author \(name it with"),
        ("author,text\n", None, "a.csv: the table has no texts"),
        ("author,text\na,b\n,c\n", None, "a.csv, line 3: author is empty"),
        ("author,text\na,b\na,c\n", None, "all texts are by 'a'"),
        ("author,text,time\na,b,2024-01-01\nb,c,soon\n", None, "a.csv, line 3: the time 'soon'"),
        (
            None,
            'id,author,text\n7,a,"b\nc"\n7,a,c\n',
            "b.csv, line 4: the id '7' is also on line 2",
        ),
        (None, "id,author,words\n7,a,b\n", "b.csv, line 1: .* --columns check.text=NAME"),
    ],
)
def test_bad_input_is_refused_with_its_line(write, known, new, message):
    with pytest.raises(graphlode.InputError, match=message):
        run(write("a.csv", known or "author,text\na,b\nb,c\n"), check=new and write("b.csv", new))


def test_texts_stay_text_and_a_report_quotes_only_fragments(tmp_path):
    known, new = split(essays())
    new = misattributed(new).with_columns(id="=1+<b>" + pl.col("id"))
    new = new.with_columns(text=pl.lit("=A1<i>\u202e" * 9) + pl.col("text"))
    known = pl.concat([known, new[:1].with_columns(author=pl.lit("<u>"))])
    found = run(known, check=new)
    page = found.report(tmp_path / "page.html").read_text()
    assert "=1+&lt;b&gt;xe3-7" in page
    assert not any(each in page for each in ("<i>", "<u>", "<b>x", "\u202e"))
    for text in new["text"]:
        assert not any(text[at : at + 25] in page.replace("␣", " ") for at in range(len(text) - 25))
    sheets = openpyxl.load_workbook(found.export(tmp_path / "all.xlsx"))
    assert {cell.data_type for sheet in sheets for row in sheet for cell in row} <= set("snb")


def test_ray_and_a_resumed_run_give_the_same(ray_cluster):
    frame = essays(10, 6)
    whole = run(frame)
    assert_same(whole, run(frame, ray="local"))
    with stopping_after(5):
        stopped = run(frame)
    assert 0 < stopped.checked < whole.checked
    assert verdicts.WAITING in stopped.author_checks["answer"]
    assert_same(whole, stopped.resume())


def test_the_example_has_two_texts_by_other_hands():
    examples = ROOT / "examples"
    done = graphlode_command(
        "authors", "essays.csv", "--check", "new-essays.csv", "--json", cwd=examples
    )
    assert json.loads(done.stdout)["flagged"] == 2
    assert "% of honest ones would be" in done.stderr
    assert "      graphlode authors" in graphlode_command("import", examples / "essays.csv").stdout


def test_the_network_needs_its_library_and_enough_authors(monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda name: name in sys.modules or None)
    monkeypatch.setitem(sys.modules, "torch", sys.modules.get("torch", sys))
    with pytest.raises(graphlode.InputError, match=r"needs 12 authors .* there are 4"):
        run(essays(4, 3), network=True)
    monkeypatch.delitem(sys.modules, "torch")
    with pytest.raises(graphlode.InputError, match="pip install torch"):
        run(essays(), network=True)


def test_the_network_learns_resumes_and_is_used_only_where_it_wins(monkeypatch):
    pytest.importorskip("torch")
    from graphlode.mining.authors import network

    monkeypatch.setattr(network, "MOST_ROUNDS", 2)
    monkeypatch.setattr(network, "_FILTERS", {8: 60, 4: 40})
    monkeypatch.setattr(network, "_HIDDEN", 50)
    monkeypatch.setattr(network, "_LEARNING_RATE", 5e-3)
    frame = essays(30, 5, sentences=4)
    lost, rows = checked(frame, network=True)
    assert (lost.method, "network is not used" in said(lost)) == ("sequences", True)
    assert rows["score"].equals(checked(frame)[1]["score"])

    monkeypatch.setattr(
        contest, "sequence_scores", lambda _, trials, measures: np.zeros(len(trials))
    )
    won, rows = checked(frame, network=True)
    assert won.method == "network"
    assert 0.7 < roc_auc_score(rows["honest"], rows["score"]) < 0.99
    with stopping_after(1):
        stopped, _ = checked(frame, network=True)
    assert stopped.checked == 0
    assert_same(won, stopped.resume())


def test_the_chance_of_so_many_flags_is_scipys():
    for count, among, a, b in [(0, 9, 1, 20), (3, 40, 5, 95), (40, 40, 2, 1), (90, 1000, 11, 214)]:
        wanted = stats.betabinom.sf(count - 1, among, a, b)
        assert _chance_of_at_least(count, among, a, b) == pytest.approx(wanted)
